import type { Transaction } from "../../mysql/transaction.js";
import { insertStatement, selectStatement } from "../../sql/statements.js";
import { isExactKey, type KeyColumn } from "../../support/key-column.js";
import { groupBy, type Stored, type StoredRow } from "../../support/values.js";
import { type Call, traced } from "../call.js";
import type { Definition } from "../definition.js";
import { selectByKeys } from "../read/select-by-keys.js";
import type { Snapshot } from "../row-state.js";
import type { Entry } from "../validation/validate.js";
import { dropTables, inTransaction, invalidationOf, sideEffectsOf } from "./commit.js";
import { explained } from "./constraints.js";
import { InsertTarget } from "./insert-target.js";
import { sameValues } from "./row-match.js";

const MAX_ROWS_PER_STATEMENT = 5000;
const MAX_STATEMENT_BYTES = 4 * 2 ** 20;

interface NewRow {
  readonly values: Snapshot;
  readonly tuple: string;
  generatedId?: Stored;
  stored?: Snapshot;
}

/** Inserts all of the rows or none, and gives each as it was stored. */
export function insertRows(
  definition: Definition,
  call: Call,
  rows: readonly (readonly Entry[])[],
): Promise<Snapshot[]> {
  const { context } = definition;
  const work = (transaction: Transaction): Promise<Snapshot[]> => insertAll(definition, { ...call, transaction }, rows);
  // Even one row takes a transaction: its id must be known, and fenced, before anyone can see the row.
  const write =
    rows.length > 1
      ? context.database.atomically(call.transaction, work)
      : inTransaction(context, call.transaction, work);
  return explained(definition, call, write);
}

async function insertAll(
  definition: Definition,
  call: Call & { transaction: Transaction },
  entries: readonly (readonly Entry[])[],
): Promise<Snapshot[]> {
  const { transaction } = call;
  const { context } = definition;
  const facts = await context.database.primary.facts();
  const target = new InsertTarget(definition, await context.database.catalog.table(definition.ref, transaction), facts);
  const rows = entries.map((each): NewRow => {
    const values = target.valuesOf(each);
    return { values, tuple: target.tuple(values) };
  });
  if (context.hasCaches)
    dropTables(
      context,
      invalidationOf(transaction),
      await sideEffectsOf(context, transaction, [target.info], undefined),
    );

  // The ids of one statement are evenly spaced only if the server makes every one of them.
  const byGeneration = groupBy(rows, ({ values }) => target.generatesId(values));
  for (const generates of [false, true]) {
    // Half, since reading the rows back by a long key can take a longer statement than inserting them.
    for (const chunk of chunksOf(
      byGeneration.get(generates) ?? [],
      Math.min(facts.maxPacketBytes / 2, MAX_STATEMENT_BYTES),
    )) {
      const tuples = chunk.map(({ tuple }) => tuple);
      const { insertId, warningStatus } = await transaction.write(
        traced(call, insertStatement(definition.quoted, definition.columns, tuples)),
      );
      if (generates) {
        for (const [at, row] of chunk.entries())
          row.generatedId = String(BigInt(insertId) + BigInt(at * facts.autoIncrementStep));
      }
      invalidateAbsence(target, transaction, chunk, warningStatus > 0);
      await readBack(target, transaction, chunk, rows.length === 1);
    }
  }
  return rows.map(({ stored, values }) => stored ?? values);
}

function* chunksOf(rows: readonly NewRow[], maxBytes: number): Generator<NewRow[]> {
  let chunk: NewRow[] = [];
  let bytes = 0;
  for (const row of rows) {
    const size = Buffer.byteLength(row.tuple) + 2;
    if (chunk.length === MAX_ROWS_PER_STATEMENT || (chunk.length > 0 && bytes + size > maxBytes)) {
      yield chunk;
      chunk = [];
      bytes = 0;
    }
    chunk.push(row);
    bytes += size;
  }
  if (chunk.length > 0) yield chunk;
}

/** A new row can make only one kind of entry stale, "no such row", and only exact keys have those. */
function invalidateAbsence(
  target: InsertTarget,
  transaction: Transaction,
  rows: readonly NewRow[],
  wasCoerced: boolean,
): void {
  const { info, definition } = target;
  const caches = definition.context.cachesOf(info);
  const columns = info.cacheKey;
  if (caches.length === 0 || !columns || columns.some(({ kind }) => kind === "text")) return;
  const invalidation = invalidationOf(transaction);
  for (const { values, generatedId } of rows) {
    const key = target.keyIn(columns, values, generatedId);
    const isKnown =
      key && isExactKey(columns, key) && (!wasCoerced || (generatedId !== undefined && columns.length === 1));
    if (isKnown) invalidation.addRow(caches, info, columns, key);
    else invalidation.addTable(caches, info);
  }
}

async function readBack(
  target: InsertTarget,
  transaction: Transaction,
  rows: readonly NewRow[],
  isAlone: boolean,
): Promise<void> {
  const { definition, locators } = target;
  const locatorOf = ({ values, generatedId }: NewRow): readonly KeyColumn[] | undefined =>
    locators.find((columns) => target.keyIn(columns, values, generatedId));
  for (const [columns, group] of groupBy(rows, locatorOf)) {
    if (columns) {
      const keys = group.map(({ values, generatedId }) => target.keyIn(columns, values, generatedId) as StoredRow);
      const { rows: stored } = await selectByKeys(definition, transaction, columns, keys);
      if (stored.includes(null)) throw target.lost();
      for (const [at, row] of group.entries()) row.stored = stored[at] as StoredRow;
    } else if (isAlone || definition.key.length > 0) {
      // Without a key each look is a scan, so many rows that need no key are left as they were given.
      for (const row of group) row.stored = await findByValues(target, transaction, row.values);
    }
  }
}

/** For a table with no key, or with one that a default or a trigger makes. */
async function findByValues(target: InsertTarget, transaction: Transaction, values: Snapshot): Promise<Snapshot> {
  const { definition } = target;
  const clauses = { table: definition.quoted, where: sameValues(definition, values), range: { skip: 0, limit: 2 } };
  const [only, another] = await transaction.rows(selectStatement(definition.columns, clauses));
  if (only && !another) return only;
  if (definition.key.length > 0) throw target.lost();
  return only && JSON.stringify(only) === JSON.stringify(another) ? only : values;
}
