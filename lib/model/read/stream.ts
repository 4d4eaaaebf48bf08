import type { Connection } from "../../mysql/connection.js";
import type { Pool } from "../../mysql/pool.js";
import type { Transaction } from "../../mysql/transaction.js";
import { joinConditions } from "../../sql/conditions.js";
import type { Range } from "../../sql/range.js";
import { andWhere, type Clauses, selectStatement } from "../../sql/statements.js";
import type { StoredRow } from "../../support/values.js";
import { type Call, readerFor } from "../call.js";
import type { Definition } from "../definition.js";
import { clausesOf, type QueryState } from "../query-state.js";
import { finishRows } from "../relations/load.js";
import { type AnyRow, hydrate, type Snapshot } from "../row-state.js";
import { prepareRead } from "./prepare.js";
import { Selection } from "./selection.js";

const CHUNK_ROWS = 500;

export async function* streamRows(definition: Definition, asked: QueryState, call: Call): AsyncGenerator<AnyRow> {
  const state = await prepareRead(definition, asked, call);
  const clauses = clausesOf(definition, state);
  const selection = new Selection(definition, state);
  const isPrimary = readerFor(definition, state, call) === definition.context.database.primary;
  const chunks = call.transaction
    ? inPages(definition, call.transaction, selection, clauses)
    : onOwnConnection(definition, isPrimary, selectStatement(selection.columns, clauses));
  for await (const chunk of chunks) {
    const rows = chunk.map((row) => hydrate(definition, selection.snapshot(row), false, selection.shown));
    await finishRows(definition, state, rows, call);
    yield* rows;
  }
}

async function* onOwnConnection({ context }: Definition, isPrimary: boolean, sql: string): AsyncGenerator<StoredRow[]> {
  const { primary, replicas } = context.database;
  const borrow = async (from: Pool): Promise<[Pool, Connection]> => [from, await from.acquireLive()];
  const [pool, connection] = await (isPrimary ? borrow(primary) : replicas.use(borrow));
  try {
    yield* connection.stream(sql, CHUNK_ROWS);
  } finally {
    pool.release(connection);
  }
}

/**
 * A transaction has one connection, which the loop's body may need too, so no result can be left open on it. Rows in
 * key order are read a page at a time. Any other order is read whole.
 */
async function* inPages(
  definition: Definition,
  transaction: Transaction,
  selection: Selection,
  clauses: Clauses & { readonly range: Range },
): AsyncGenerator<StoredRow[]> {
  const { key } = definition;
  const keyOrder = key.map(({ quoted }) => `${quoted} ASC`).join(", ");
  // An ENUM sorts by its members' positions, and compares by their text.
  const canPage =
    key.length > 0 && (!clauses.order || clauses.order === keyOrder) && !key.some(({ type }) => "members" in type);
  if (!canPage) return yield await transaction.rows(selectStatement(selection.columns, clauses));

  const after = (last: Snapshot): string => {
    const compare = (at: number, sign: string): string =>
      key
        .slice(at, at + 1)
        .map((field) => `${field.quoted} ${sign} ${field.quote(last[field.position] ?? null)}`)
        .join();
    const ties = (count: number): string[] => Array.from({ length: count }, (_, at) => compare(at, "="));
    return joinConditions(
      "OR",
      key.map((_, at) => joinConditions("AND", [...ties(at), compare(at, ">")])),
    );
  };
  let page: Clauses = clauses;
  let { skip, limit: left = Number.POSITIVE_INFINITY } = clauses.range;
  while (left > 0) {
    const range = { skip, limit: Math.min(left, CHUNK_ROWS) };
    const rows = await transaction.rows(selectStatement(selection.columns, { ...page, order: keyOrder, range }));
    yield rows;
    if (rows.length < range.limit) return;
    page = andWhere(clauses, after(selection.snapshot(rows.at(-1) as StoredRow)));
    skip = 0;
    left -= rows.length;
  }
}
