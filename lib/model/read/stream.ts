import type { Pool } from "../../mysql/pool.js";
import type { Watch } from "../../mysql/replicas.js";
import { selectStatement } from "../../sql/statements.js";
import { ignore, type StoredRow } from "../../support/values.js";
import { type Call, readerFor } from "../call.js";
import type { Definition } from "../definition.js";
import { clausesOf, type QueryState } from "../query-state.js";
import { finishRows } from "../relations/load.js";
import { type AnyRow, hydrate } from "../row-state.js";
import { keyOrderOf, pagesByKey } from "./pages.js";
import { prepareRead } from "./prepare.js";
import { Selection } from "./selection.js";

const CHUNK_ROWS = 500;
/** By default, the server drops a client that has taken no bytes for a minute, as a slow loop does. */
const SLOWEST_LOOP_S = 86_400;

export async function* streamRows(definition: Definition, asked: QueryState, call: Call): AsyncGenerator<AnyRow> {
  const state = await prepareRead(definition, asked, call);
  const selection = new Selection(definition, state);
  for await (const chunk of chunksOf(definition, state, selection, call)) {
    const rows = chunk.map((row) => hydrate(definition, selection.snapshot(row), false, selection.shown));
    await finishRows(definition, state, rows, call);
    yield* rows;
  }
}

/** An open result blocks its connection. Where other queries have to run meanwhile, pages are better. */
async function* chunksOf(
  definition: Definition,
  state: QueryState,
  selection: Selection,
  call: Call,
): AsyncGenerator<StoredRow[]> {
  const clauses = clausesOf(definition, state);
  const reader = readerFor(definition, state, call);
  const sql = selectStatement(selection.columns, clauses);
  const order = (call.transaction || state.includes.size > 0) && (await keyOrderOf(definition, call, clauses));
  if (order) yield* pagesByKey(reader, selection, clauses, order, CHUNK_ROWS);
  else if (call.transaction) yield await reader.rows(sql);
  else yield* onOwnConnection(definition, reader === definition.context.database.primary, sql);
}

async function* onOwnConnection({ context }: Definition, isPrimary: boolean, sql: string): AsyncGenerator<StoredRow[]> {
  const { primary, replicas } = context.database;
  if (isPrimary) return yield* streamFrom(primary, sql);
  // Until the first chunk has come, another server can still take over.
  const start = async (pool: Pool, watch: Watch) => {
    const chunks = streamFrom(pool, sql);
    return { chunks, watch, first: await chunks.next() };
  };
  const { chunks, watch, first } = await replicas.use(start, (late) => void late.chunks.return(undefined));
  try {
    for (let next = first; !next.done; next = await watch(chunks.next())) yield next.value;
  } finally {
    await watch(chunks.return(undefined));
  }
}

async function* streamFrom(pool: Pool, sql: string): AsyncGenerator<StoredRow[]> {
  const [connection] = await pool.acquireWith((each) => each.quietly(`SET net_write_timeout = ${SLOWEST_LOOP_S}`));
  try {
    yield* connection.stream(sql, CHUNK_ROWS);
  } finally {
    if (connection.isOpen) await connection.quietly("SET net_write_timeout = DEFAULT").catch(ignore);
    connection.release();
  }
}
