// What goes into a model: keys, and the data of writes.
import type { Fragment, Literal } from "../../sql/fragment.js";
import type { AllFields, Row, RowOf } from "./rows.js";
import type { IfFieldsKnown, InputAt, RelationAt, RelationName, Schema, TargetAt } from "./schema.js";
import type { Simplify } from "./tools.js";

/** A value, bare or marked by `literal`. */
export type Given<Value> = Value | Literal<Readonly<Value> | Value>;

type KeyValue<S extends Schema, K> = Given<NonNullable<InputAt<S, K>>>;
type IsSingle<Key, All = Key> = Key extends unknown ? ([All] extends [Key] ? true : false) : never;

/** A key: its value, or an object holding every key field. */
export type Id<S extends Schema> = [S["key"]] extends [never]
  ? never
  : { [K in S["key"]]: KeyValue<S, K> } | (IsSingle<S["key"]> extends true ? KeyValue<S, S["key"]> : never);

/** What `build` takes. */
export type Data<S extends Schema> = { [K in keyof S["inputs"]]?: Given<S["inputs"][K]> | undefined };

/** `"{{…}}"` is an expression only with `inlineSql`. */
export type UpdateData<S extends Schema> =
  Data<S> | { [K in keyof S["inputs"]]?: Given<S["inputs"][K]> | Fragment | `{{${string}}}` | undefined };

type Nested<S extends Schema> = CreateData<S> | RowOf<S>;

type NestedData<S extends Schema> = {
  [K in keyof S["relations"]]?:
    | (RelationAt<S, K>["many"] extends true ? readonly Nested<TargetAt<S, K>>[] : Nested<TargetAt<S, K>> | null)
    | undefined;
};

export type CreateData<S extends Schema> = Data<S> | (Data<S> & IfFieldsKnown<S, NestedData<S>, unknown>);

type ItemOf<Input> = Input extends readonly (infer Item)[] ? Item : NonNullable<Input>;

/** The relations that every one of the inputs names. */
type Created<S extends Schema, Input, Name extends keyof Input = keyof Input & RelationName<S>> = [Input] extends [
  never,
]
  ? unknown
  : Simplify<{
        [K in Name as undefined extends Input[K] ? never : K]: {
          picked: AllFields<TargetAt<S, K>>;
          loaded: Created<TargetAt<S, K>, ItemOf<Input[K]>>;
        };
      }> extends infer Loaded
    ? [keyof Loaded] extends [never]
      ? unknown
      : Loaded
    : never;

/** What `create` gives: the row, with the relations that were given loaded. */
export type CreatedRow<S extends Schema, Input> = Row<S, AllFields<S>, IfFieldsKnown<S, Created<S, Input>, unknown>>;
