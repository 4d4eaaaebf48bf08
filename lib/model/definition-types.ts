// What `define` takes, and how a Schema is inferred from it. Nothing here exists at run time.
import type { FieldSize, TypeKind, WritableValue } from "../../field-types/field-type.js";
import type { CacheOption } from "../cache/config.js";
import type { Model } from "./model.js";
import type { Query } from "./query.js";
import type { FieldName, NoRelations, Row, Schema, Simplify } from "./types.js";
import type { UniqueRule } from "./validation/rules.js";
import type { StandardSchema } from "./validation/standard-schema.js";

/** Any field type. `parse` may declare whichever of text, a number or a Buffer its column holds. */
export interface SomeFieldType {
  parse(stored: never, context: never): unknown;
  restore(value: never, context: never): WritableValue;
}

type ValueOf<T> = T extends { parse(...args: never[]): infer Value } ? Value : string;
type InputOf<T> = T extends { restore(value: infer Input, ...rest: never[]): unknown }
  ? unknown extends Input
    ? ValueOf<T>
    : Input | ValueOf<T>
  : string | number;
type JsonOf<T> = T extends { toJSON(...args: never[]): infer Json } ? Json : ValueOf<T>;

/** It fails by giving a message, by throwing, through its promise, or through `done` if it declares that. */
export type Validator<Value> =
  | ((this: Model, value: Value, done: (failure?: Error | string | null) => void) => unknown)
  | StandardSchema
  | UniqueRule;

type Produced<T> = DeepReadonly<InputOf<T>> | null | (() => InputOf<T> | null);
type DeepReadonly<T> = T extends Date | Uint8Array | ((...args: never[]) => unknown)
  ? T
  : { readonly [K in keyof T]: DeepReadonly<T[K]> };

export interface FieldDefinition<T = SomeFieldType> {
  readonly name: string;
  /** By default, the field's name. */
  readonly column?: string;
  /** By default, `Type.String`. */
  readonly type?: T & SomeFieldType;
  readonly primaryKey?: boolean;
  readonly autoIncrement?: boolean;
  readonly allowNull?: boolean;
  /** A value, which each row gets a copy of, or a function that makes one. */
  readonly defaultValue?: Produced<NoInfer<T>>;
  readonly default?: Produced<NoInfer<T>>;
  /** Set by every update that does not set the field itself. */
  readonly onUpdate?: Produced<NoInfer<T>>;
  readonly validators?: Validator<ValueOf<NoInfer<T>>> | readonly Validator<ValueOf<NoInfer<T>>>[];
  /** Fields that share a name form one index. */
  readonly unique?: boolean | string;
  readonly index?: boolean | string;
  readonly size?: FieldSize;
  /** Keeps the field out of `toJSON`. */
  readonly hidden?: boolean;
  readonly groups?: readonly string[];
}

/** Inferring the types apart from the fields is what gives a validator's parameter its type. */
export type FieldDefinitions<Fields, Types extends readonly unknown[]> = [Fields] extends [never]
  ? Fields
  : { [K in keyof Types]: FieldDefinition<Types[K]> };

export type Timestamps = boolean | { readonly createdAt?: string | false; readonly updatedAt?: string | false };

type StampName<Option, Role extends string> = Option extends false
  ? never
  : Option extends { readonly [K in Role]: infer Name }
    ? Extract<Name, string>
    : Role;
type StampField<Name> = Name extends string
  ? { name: Name; type: typeof import("../../field-types/datetime.js").DatetimeType }
  : never;

type TypeOf<Field> = Field extends { readonly type: infer T } ? T : undefined;
type NameOf<Field> = Field extends { readonly name: infer Name extends string } ? Name : never;
type NullOf<Field> = Field extends { readonly allowNull: infer Allows } ? (true extends Allows ? null : never) : never;
type Having<Field, Option extends string> = Field extends { readonly [K in Option]: infer Is }
  ? true extends Is
    ? Field
    : never
  : never;
type GroupsOf<Field> = Field extends { readonly groups: readonly (infer Group extends string)[] } ? Group : never;
type ScalarOf<Field> = Field extends unknown
  ? TypeOf<Field> extends undefined | { readonly kind: Exclude<TypeKind, "json"> }
    ? Field
    : never
  : never;
type InGroup<Field, Group> = Field extends unknown ? (Group extends GroupsOf<Field> ? NameOf<Field> : never) : never;

type SchemaOfFields<Name extends string, Field, Methods> = {
  readonly name: Name;
  readonly values: Simplify<{ [F in Field as NameOf<F>]: ValueOf<TypeOf<F>> | NullOf<F> }>;
  readonly inputs: Simplify<{ [F in Field as NameOf<F>]: InputOf<TypeOf<F>> | NullOf<F> }>;
  readonly json: Simplify<{
    [F in Exclude<Field, Having<Field, "hidden">> as NameOf<F>]: JsonOf<TypeOf<F>> | NullOf<F>;
  }>;
  readonly key: NameOf<Having<Field, "primaryKey">>;
  readonly scalars: NameOf<ScalarOf<Field>>;
  readonly groups: { [Group in GroupsOf<Field>]: InGroup<Field, Group> };
  readonly methods: Methods & object;
  readonly relations: NoRelations;
};

type ItemOf<Fields> = Fields extends readonly (infer Field)[] ? Field : never;
type Stamps<Fields, Option> = StampField<
  Exclude<StampName<Option, "createdAt"> | StampName<Option, "updatedAt">, NameOf<ItemOf<Fields>>>
>;

export type SchemaOf<Name extends string, Fields, Option = false, Methods = NoRelations> = SchemaOfFields<
  Name,
  ItemOf<Fields> | Stamps<Fields, Option>,
  Methods
>;

type Hook<S extends Schema, Args extends unknown[]> =
  ((this: Model<S>, ...args: Args) => unknown) | readonly ((this: Model<S>, ...args: Args) => unknown)[];

type RowHookName = `${"before" | "after"}${"Validate" | "Save" | "Create" | "Update" | "Delete"}`;

export type Hooks<S extends Schema> = { readonly [Name in RowHookName]?: Hook<S, [row: Row<S>]> } & {
  /** May change the query. */
  readonly beforeFind?: Hook<S, [query: Query<S>]>;
  readonly afterFind?: Hook<S, [rows: Row<S>[]]>;
  readonly afterCommit?: Hook<S, [row: Row<S>, action: "create" | "update" | "delete"]>;
};

export interface ModelOptions<S extends Schema, Option = Timestamps, Methods = object> {
  /** `null` reads from no cache. By default, the instance's. */
  readonly cache?: CacheOption | null | false | undefined;
  /** The classic spelling of `cache`. */
  readonly memcached?: CacheOption | null;
  readonly timestamps?: Option;
  /** Added to every row. */
  readonly methods?: Methods & ThisType<Row<S> & Methods>;
  readonly hooks?: Hooks<S>;
  readonly indexes?: readonly {
    readonly fields: readonly FieldName<S>[];
    readonly unique?: boolean;
    readonly name?: string;
  }[];
  /** The message of a ConstraintError, by the name of the index or foreign key. */
  readonly messages?: Readonly<Record<string, string>>;
}
