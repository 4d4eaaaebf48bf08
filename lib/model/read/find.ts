import { QueryError } from "../../errors.js";
import { checkValueCount } from "../../sql/limits.js";
import { ALL_ROWS, atMost } from "../../sql/range.js";
import { andWhere, selectStatement } from "../../sql/statements.js";
import { describeValue } from "../../support/values.js";
import { type Call, readerFor, traced } from "../call.js";
import type { Definition } from "../definition.js";
import { keyFromId, matchFields } from "../keys.js";
import { clausesOf, type QueryState, shownFields } from "../query-state.js";
import { finishRows, needsFinishing } from "../relations/load.js";
import { type AnyRow, hydrate } from "../row-state.js";
import { findByCondition } from "./cached-find.js";
import { needsPreparing, prepareRead } from "./prepare.js";
import { readByKeys } from "./read-by-keys.js";
import { Selection } from "./selection.js";

export interface FindMode {
  readonly noCache?: boolean;
  readonly single?: boolean;
}

export async function findRows(
  definition: Definition,
  asked: QueryState,
  call: Call,
  { noCache, single }: FindMode,
): Promise<AnyRow[]> {
  const state = needsPreparing(definition, asked) ? await prepareRead(definition, asked, call) : asked;
  const whole = clausesOf(definition, state);
  const clauses = single ? { ...whole, range: atMost(whole.range, 1) } : whole;
  const selection = new Selection(definition, state);
  const reader = readerFor(definition, noCache ? { ...state, primary: true } : state, call);
  const sql = traced(call, selectStatement(selection.columns, clauses));

  const mayUseCache = !noCache && !call.transaction && !clauses.index;
  const pending = mayUseCache ? findByCondition(definition, state.conditions, clauses) : undefined;
  const rows =
    (pending && (await pending))?.map(({ row, fromCache }) => hydrate(definition, row, fromCache, selection.shown)) ??
    (await reader.rows(sql)).map((row) => hydrate(definition, selection.snapshot(row), false, selection.shown));
  if (needsFinishing(definition, state)) await finishRows(definition, state, rows, call);
  return rows;
}

export async function findByIds(
  definition: Definition,
  asked: QueryState,
  ids: unknown,
  call: Call,
  noCache = false,
): Promise<(AnyRow | null)[]> {
  if (!Array.isArray(ids))
    throw new QueryError(`${definition.name}: findByIds takes a list, got ${describeValue(ids)}`);
  checkValueCount(definition.name, ids.length);
  const keys = [...ids].map((id) => keyFromId(definition, id));
  const state = needsPreparing(definition, asked) ? await prepareRead(definition, asked, call) : asked;
  const shown = shownFields(definition, state);
  if (call.trace) {
    const clauses = andWhere(clausesOf(definition, state), matchFields(definition.key, keys).sql);
    traced(call, selectStatement(definition.columns, { ...clauses, order: "", range: ALL_ROWS }));
  }
  const rows = (await readByKeys(definition, state, keys, call, { inOneQuery: noCache })).map(
    ({ row, fromCache }) => row && hydrate(definition, row, fromCache, shown),
  );
  if (needsFinishing(definition, state)) {
    const present = rows.filter((row) => row !== null);
    await finishRows(definition, state, present, call);
  }
  return rows;
}
