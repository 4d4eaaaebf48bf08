// The types that are inferred from a model's definition. Nothing here exists at run time.
import type { Fragment, Literal } from "../sql/fragment.js";
import type { Yukari } from "./yukari.js";

/** What the type system knows of a model. */
export interface Schema {
  readonly name: string;
  /** Each field as a row holds it. */
  readonly values: object;
  /** Each field as it may be given: `"42"` will do for an Integer. */
  readonly inputs: object;
  /** Each field as `toJSON` gives it. Hidden fields are absent. */
  readonly json: object;
  readonly key: PropertyKey;
  /** The fields whose values are never lists, so that a list means IN. */
  readonly scalars: PropertyKey;
  /** The fields of each group. */
  readonly groups: object;
  readonly methods: object;
  readonly relations: object;
}

export interface RelationSchema {
  readonly many: boolean;
  /** `"self"` keeps a model's relation to itself as wide as the model later grows. */
  readonly target: Schema | "self";
  /** What may be given for the link model's own fields. */
  readonly link: unknown;
}

/** The schema of a model whose fields are not known. */
export interface AnySchema extends Schema {
  readonly values: Record<string, unknown>;
  readonly inputs: Record<string, unknown>;
  readonly json: Record<string, unknown>;
  readonly key: string;
  readonly scalars: string;
  readonly groups: Record<string, string>;
}

export type NoRelations = Record<never, never>;
export type Simplify<T> = { [K in keyof T]: T[K] } & {};
type At<T, K> = T[K & keyof T];

export type FieldName<S extends Schema> = keyof S["values"] & string;
export type RelationName<S extends Schema> = keyof S["relations"] & string;
export type GroupName<S extends Schema> = keyof S["groups"] & string;
export type ValueAt<S extends Schema, K> = At<S["values"], K>;
export type InputAt<S extends Schema, K> = At<S["inputs"], K>;
export type RelationAt<S extends Schema, K> = Extract<At<S["relations"], K>, RelationSchema>;
export type TargetAt<S extends Schema, K> = RelationAt<S, K>["target"] extends Schema
  ? Extract<RelationAt<S, K>["target"], Schema>
  : S;

// ---- Rows

/** What `with` has loaded under one name. */
interface Branch {
  readonly picked: PropertyKey;
  readonly loaded: unknown;
}

type OneOrMany<S extends Schema, K, Item> = RelationAt<S, K>["many"] extends true ? Item[] : Item | null;

type LoadedRows<S extends Schema, Loaded> = {
  [K in keyof Loaded]: Loaded[K] extends Branch
    ? OneOrMany<S, K, Row<TargetAt<S, K>, Loaded[K]["picked"] & FieldName<TargetAt<S, K>>, Loaded[K]["loaded"]>>
    : never;
};

type LoadedJson<S extends Schema, Loaded> = {
  [K in keyof Loaded]: Loaded[K] extends Branch
    ? OneOrMany<S, K, Json<TargetAt<S, K>, Loaded[K]["picked"], Loaded[K]["loaded"]>>
    : never;
};

/** A row: its methods, the fields that were read, and the relations that were loaded. */
export type Row<
  S extends Schema = AnySchema,
  Picked extends FieldName<S> = FieldName<S>,
  Loaded = NoRelations,
> = Yukari<S, Picked, Loaded> & Pick<S["values"], Picked> & S["methods"] & LoadedRows<S, Loaded>;

export type Json<S extends Schema, Picked = FieldName<S>, Loaded = NoRelations> = Simplify<
  Pick<S["json"], Picked & keyof S["json"]> & LoadedJson<S, Loaded>
>;

/** Any row of the model, whatever was read with it. */
export type RowOf<S extends Schema> = { readonly $fromCache: boolean } & Pick<
  S["values"],
  S["key"] & keyof S["values"]
>;

// ---- Values going in

type KeyObject<S extends Schema> = { readonly [K in S["key"]]: Given<NonNullable<InputAt<S, K>>> };
type IsSingle<Key, All = Key> = Key extends unknown ? ([All] extends [Key] ? true : false) : never;
type Given<Value> = Value | Literal<Readonly<Value> | Value>;

/** A key: its value, or an object holding every key field. */
export type Id<S extends Schema> = [S["key"]] extends [never]
  ? never
  : KeyObject<S> | (IsSingle<S["key"]> extends true ? Given<NonNullable<InputAt<S, S["key"]>>> : never);

export type Data<S extends Schema> = { readonly [K in keyof S["inputs"]]?: Given<S["inputs"][K]> | undefined };

/** `"{{…}}"` is an expression only with `inlineSql`. */
export type UpdateData<S extends Schema> = {
  readonly [K in keyof S["inputs"]]?: Given<S["inputs"][K]> | Fragment | `{{${string}}}` | undefined;
};

type Nested<S extends Schema> = CreateData<S> | RowOf<S>;

export type CreateData<S extends Schema> = Data<S> & {
  readonly [K in keyof S["relations"]]?: RelationAt<S, K>["many"] extends true
    ? readonly Nested<TargetAt<S, K>>[]
    : Nested<TargetAt<S, K>> | null;
};

/** What `create` has loaded: the relations that its data names. */
export type Created<S extends Schema, Given> = {
  [K in keyof Given & RelationName<S>]: {
    picked: FieldName<TargetAt<S, K>>;
    loaded: Created<TargetAt<S, K>, ItemOf<Given[K]>>;
  };
};
type ItemOf<Given> = Given extends readonly (infer Item)[] ? Item : NonNullable<Given>;

export type NumericField<S extends Schema> = {
  [K in FieldName<S>]: unknown extends ValueAt<S, K>
    ? K
    : [Extract<InputAt<S, K>, number | bigint>] extends [never]
      ? never
      : IsNumeric<S, K>;
}[FieldName<S>];
// A Decimal is a string that takes a bigint. A String takes a number too, and a Datetime a timestamp.
type IsNumeric<S extends Schema, K> =
  NonNullable<ValueAt<S, K>> extends number | bigint | boolean ? K : bigint extends InputAt<S, K> ? K : never;

// ---- Conditions

type Operand<Value> = Given<Value> | Fragment;
type Spread<Value> =
  | Operand<Value>
  | readonly Operand<Value>[]
  | { readonly $or?: readonly Operand<Value>[]; readonly $and?: readonly Operand<Value>[] };

type Operators<Value, IsScalar> = {
  readonly [Op in "$eq" | "===" | "$neq" | "$ne" | "!=="]?: IsScalar extends true
    ? Spread<Value | null>
    : Operand<Value | null>;
} & { readonly [Op in "$gt" | ">" | "$gte" | ">=" | "$lt" | "<" | "$lte" | "<="]?: Spread<NonNullable<Value>> } & {
  readonly [Op in "$in" | "$nin"]?: readonly Operand<Value | null>[] | Fragment;
} & {
  readonly [Op in "$between" | "$notBetween"]?: readonly [Operand<NonNullable<Value>>, Operand<NonNullable<Value>>];
} & {
  readonly [Op in "$like" | "$notLike" | "$regexp"]?: Spread<string>;
} & Junctions<Value, IsScalar>;

interface Junctions<Value, IsScalar> {
  readonly $not?: Test<Value, IsScalar>;
  readonly $or?: Operators<Value, IsScalar> | readonly Test<Value, IsScalar>[];
  readonly $and?: Operators<Value, IsScalar> | readonly Test<Value, IsScalar>[];
}

type Test<Value, IsScalar> =
  | Operand<Value | null>
  | (IsScalar extends true ? readonly Operand<Value | null>[] : never)
  | Operators<Value, IsScalar>;

type FieldTests<S extends Schema> = {
  readonly [K in keyof S["inputs"]]?: Test<S["inputs"][K], K extends S["scalars"] ? true : false>;
};

export type Condition<S extends Schema> =
  | Fragment
  | readonly Condition<S>[]
  | (FieldTests<S> & { readonly $or?: Condition<S>; readonly $and?: Condition<S>; readonly $not?: Condition<S> });

// ---- Names in text

type Trim<Text extends string> = Text extends ` ${infer Rest}` | `${infer Rest} ` ? Trim<Rest> : Text;

/** The names in `"a, b"`. */
export type Split<Text extends string> = Text extends `${infer First},${infer Rest}`
  ? Trim<First> | Split<Rest>
  : Trim<Text>;

/** `Text`, if it lists only what is allowed. Text that is not a literal is checked when the query runs. */
export type Listing<Text extends string, Allowed extends string> = string extends Text
  ? Text
  : [Split<Text>] extends [Allowed]
    ? Text
    : Allowed;

/** The fields that a listing names. */
export type Listed<S extends Schema, Text extends string> = string extends Text
  ? FieldName<S>
  : Split<Text> & FieldName<S>;

type DirectionWord = "asc" | "desc" | "ASC" | "DESC";
export type Direction = DirectionWord | 1 | -1;
export type OrderTerm<Name extends string> = Name | `${Name} ${DirectionWord}`;
export type OrderItem<Name extends string, Text extends string> =
  Listing<Text, OrderTerm<Name>> | { readonly [K in Name]?: Direction } | Fragment;
export type Order<Name extends string, Text extends string> = OrderItem<Name, Text> | readonly OrderItem<Name, Text>[];

export type Count = number | string;
export type Limit = Count | readonly Count[] | { readonly skip?: Count; readonly limit?: Count };

// ---- Relation paths

/** `Path`, if each of its steps is a relation. Otherwise, what could have stood there. */
export type RelationPath<S extends Schema, Path extends string> =
  Path extends ValidPath<S, Path> ? Path : ValidPath<S, Path>;

type ValidPath<
  S extends Schema,
  Path extends string,
> = Path extends `${infer First extends RelationName<S>}.${infer Rest}`
  ? `${First}.${ValidPath<TargetAt<S, First>, Rest>}`
  : RelationName<S>;

export type PathTarget<S extends Schema, Path extends string> = Path extends `${infer First}.${infer Rest}`
  ? PathTarget<TargetAt<S, First>, Rest>
  : TargetAt<S, Path>;

export type PathTree<Path extends string, Picked, Loaded> = Path extends `${infer First}.${infer Rest}`
  ? { [K in First]: { picked: string; loaded: PathTree<Rest, Picked, Loaded> } }
  : { [K in Path]: { picked: Picked; loaded: Loaded } };

export type WithRelation<
  S extends Schema,
  Name extends string,
  Target extends Schema,
  Many extends boolean,
  Link = never,
> = {
  readonly [Part in keyof Schema]: Part extends "relations"
    ? S["relations"] & {
        [K in Name]: { many: Many; target: IsSameModel<S, Target> extends true ? "self" : Target; link: Link };
      }
    : S[Part];
};
type IsSameModel<A extends Schema, B extends Schema> = [A["name"], A["values"]] extends [B["name"], B["values"]]
  ? [B["name"], B["values"]] extends [A["name"], A["values"]]
    ? true
    : false
  : false;

// ---- Aggregates

export type Sum<S extends Schema, K> = NonNullable<ValueAt<S, K>> extends boolean ? number : NonNullable<ValueAt<S, K>>;
export type Average<S extends Schema, K> = (NonNullable<ValueAt<S, K>> extends string ? string : number) | null;

export type Measure<S extends Schema> =
  | { readonly count: FieldName<S> | "*" }
  | { readonly sum: NumericField<S> }
  | { readonly avg: NumericField<S> }
  | { readonly min: FieldName<S> }
  | { readonly max: FieldName<S> };

export type Measured<S extends Schema, M> = M extends { readonly sum: infer K }
  ? Sum<S, K>
  : M extends { readonly avg: infer K }
    ? Average<S, K>
    : M extends { readonly min: infer K } | { readonly max: infer K }
      ? ValueAt<S, K> | null
      : number;
