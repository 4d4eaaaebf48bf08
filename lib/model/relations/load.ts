import { sliceRange } from "../../sql/range.js";
import { fingerprint, groupBy, type StoredRow } from "../../support/values.js";
import { type Call, callOn } from "../call.js";
import type { Definition } from "../definition.js";
import { valuesAt } from "../keys.js";
import { type QueryState, rangeOf, shownFields } from "../query-state.js";
import { prepareRead } from "../read/prepare.js";
import { type AnyRow, hydrate, snapshotOf } from "../row-state.js";
import { distinct, fetchRelated } from "./fetch.js";
import { type Relation, relationNamed } from "./relation.js";

export type Loaded = AnyRow | AnyRow[] | null;

/** Only fields are enumerable. */
export function attach(row: AnyRow, { name }: Relation, value: Loaded): void {
  Object.defineProperty(row, name, { value, writable: true, configurable: true, enumerable: false });
}

/** What is left to do once rows have been read, from wherever: their relations, then `afterFind`. */
export async function finishRows(definition: Definition, state: QueryState, rows: AnyRow[], call: Call): Promise<void> {
  const load = async ([name, nested]: [string, QueryState]): Promise<void> => {
    const relation = relationNamed(definition, name);
    const owners = rows.map((row) => valuesAt(relation.sourceFields, snapshotOf(row) ?? []));
    const loaded = await loadRelated(relation, { ...nested, primary: nested.primary || state.primary }, owners, call);
    for (const [at, row] of rows.entries()) attach(row, relation, loaded[at] ?? null);
  };
  await Promise.all(Array.from(state.includes, load));
  await definition.hooks.run("afterFind", rows);
}

/** What each owner is related to. Two owners of one row each get an object of their own. */
export async function loadRelated(
  relation: Relation,
  asked: QueryState,
  owners: readonly StoredRow[],
  call: Call,
): Promise<Loaded[]> {
  const { source, target, isMany } = relation;
  const targetCall = callOn(target, source, call);
  const state = await prepareRead(target, asked, targetCall);
  const shown = shownFields(target, state);
  const range = rangeOf(target, state);
  const matches = groupBy(await fetchRelated(relation, state, distinct(owners), call), ({ owner }) => owner);
  const lists = owners.map((owner) => {
    const own = sliceRange(matches.get(fingerprint(owner)) ?? [], range);
    return (isMany ? own : own.slice(0, 1)).map(({ snapshot, fromCache }) =>
      hydrate(target, snapshot, fromCache, shown),
    );
  });
  await finishRows(target, state, lists.flat(), targetCall);
  return isMany ? lists : lists.map(([row]) => row ?? null);
}
