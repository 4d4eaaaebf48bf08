// These files are compiled and never run: `npx tsc -p test/types`.

/** Unlike mutual assignability, this tells `any`, `readonly` and `?` apart. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>()` compiles only if the value's type is exactly `T`. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...mismatch: Same<Actual, Expected> extends true ? [] : [actual: Actual]): void;
};

/** A row's fields and loaded relations, without the methods that every row has. */
export declare function fieldsOf<Row>(row: Row): {
  [K in keyof NonNullable<Row> as Exclude<K, keyof import("yukari-orm").Yukari>]: NonNullable<Row>[K];
};

export declare function first<Item>(items: readonly Item[] | null): NonNullable<Item>;
export declare function present<Value>(value: Value): NonNullable<Value>;
