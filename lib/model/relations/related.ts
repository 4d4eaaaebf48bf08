import { type Callback, callbackAmong, type Result, respond } from "../../result.js";
import { type Call, callOn, startCall } from "../call.js";
import { matchFields } from "../keys.js";
import type { Query } from "../query.js";
import { type QueryState, WHOLE_TABLE, withCondition } from "../query-state.js";
import { total } from "../read/aggregate.js";
import type { AnyRow } from "../row-state.js";
import type { FieldName, Id, NoRelations, RelationSchema, Row, RowOf, Schema } from "../types.js";
import { tracked } from "../write/commit.js";
import { refined } from "./include.js";
import { Links, savedValues, targetKeys } from "./links.js";
import { loadRelated } from "./load.js";
import type { Relation } from "./relation.js";

type Targets<S extends Schema> = Id<S> | RowOf<S> | readonly (Id<S> | RowOf<S>)[];

/** One row's side of a relation. Where it takes rows, it takes their keys as well. */
export class Related<S extends Schema, R extends RelationSchema> {
  readonly #relation: Relation;
  readonly #row: AnyRow;

  /** @internal */
  constructor(relation: Relation, row: AnyRow) {
    this.#relation = relation;
    this.#row = row;
  }

  /** The related rows, or for `belongsTo` and `hasOne` the row or `null`. */
  find<Picked extends FieldName<S> = FieldName<S>, Loaded = NoRelations>(
    refine?: (query: Query<S>) => Query<S, Picked, Loaded>,
    callback?: Callback<Found<Row<S, Picked, Loaded>, R>>,
  ): Result<Found<Row<S, Picked, Loaded>, R>>;
  find(callback: Callback<Found<Row<S>, R>>): Result<Found<Row<S>, R>>;
  find(...args: unknown[]): Result<unknown> {
    // A callback takes the error and the result; a refinement takes only the query.
    const isCallback = args.length === 1 && typeof args[0] === "function" && args[0].length > 1;
    return respond(isCallback ? args[0] : args[1], async () => {
      const { source, target, sourceFields } = this.#relation;
      const state = refined(target, WHOLE_TABLE, isCallback ? undefined : args[0]);
      const call = startCall(source, source.context === target.context ? state.conn : undefined);
      const [loaded] = await loadRelated(this.#relation, state, [savedValues(this.#row, sourceFields)], call);
      return loaded;
    });
  }

  count(callback?: Callback<number>): Result<number> {
    return respond(callback, () => this.#count(this.#state()));
  }

  /** Whether every one of the given rows is related. */
  has(targets: Targets<S>, callback?: Callback<boolean>): Result<boolean> {
    return respond(callback, async () => {
      const keys = targetKeys(this.#relation, targets);
      const count = await this.#count(withCondition(this.#state(), matchFields(this.#relation.target.key, keys)));
      return count === keys.length && targets !== null;
    });
  }

  /** `link` gives the link model's own fields. A link that exists is updated with them. */
  add(targets: Targets<S>, link?: R["link"] | Callback<void>, callback?: Callback<void>): Result<void> {
    return this.#change([link, callback], (links, call) =>
      links.add(call, targets, typeof link === "function" ? undefined : link),
    );
  }

  /** Takes away the links. It deletes no related row. */
  remove(targets: Targets<S>, callback?: Callback<void>): Result<void> {
    return this.#change([callback], (links, call) => links.remove(call, targets));
  }

  /** Makes these the only related rows. */
  set(targets: Targets<S> | null, link?: R["link"] | Callback<void>, callback?: Callback<void>): Result<void> {
    return this.#change([link, callback], (links, call) =>
      links.set(call, targets, typeof link === "function" ? undefined : link),
    );
  }

  /** Matches the related rows. */
  #state(): QueryState {
    const { sourceFields, target, targetFields, link } = this.#relation;
    const own = [savedValues(this.#row, sourceFields)];
    if (!link) return withCondition(WHOLE_TABLE, matchFields(targetFields, own));
    const toLink: Relation = {
      ...this.#relation,
      source: target,
      sourceFields: targetFields,
      target: link.definition,
      targetFields: link.targetFields,
      link: undefined,
    };
    return { ...WHOLE_TABLE, filters: [{ path: [toLink], conditions: [matchFields(link.sourceFields, own)] }] };
  }

  async #count(state: QueryState): Promise<number> {
    const { source, target } = this.#relation;
    return (await total(target, state, callOn(target, source, startCall(source, undefined)), "count", "*")) as number;
  }

  #change(args: readonly unknown[], change: (links: Links, call: Call) => Promise<void>): Result<void> {
    return respond(callbackAmong(args), () => {
      const links = new Links(this.#relation, this.#row);
      const { context } = links.holder;
      const { transaction } = startCall(links.holder, undefined);
      const write = context.database.transaction(transaction, (inner) => change(links, { transaction: inner }));
      return tracked(context, transaction, write);
    });
  }
}

type Found<RelatedRow, R extends RelationSchema> = R["many"] extends true ? RelatedRow[] : RelatedRow | null;
