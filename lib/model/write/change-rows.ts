import { Invalidation, MAX_ROWS_PER_TABLE } from "../../cache/invalidation.js";
import type { WriteResult } from "../../mysql/executor.js";
import { columnNamed, sameColumn, type TableInfo } from "../../mysql/table-info.js";
import type { Transaction } from "../../mysql/transaction.js";
import { ALL_ROWS, atMost } from "../../sql/range.js";
import {
  andWhere,
  type Clauses,
  deleteStatement,
  matchAny,
  nameList,
  selectStatement,
  updateStatement,
} from "../../sql/statements.js";
import { isExactKey, type KeyColumn } from "../../support/key-column.js";
import type { Stored, StoredRow } from "../../support/values.js";
import { type Call, traced } from "../call.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import { cacheKeyFields } from "../keys.js";
import { commitAlone, dropTables, inTransaction, invalidationOf, sideEffectsOf } from "./commit.js";
import { explained } from "./constraints.js";

export interface Assignment {
  readonly field: Field;
  readonly sql: string;
  /** Undefined if the server computes the value. */
  readonly stored?: Stored;
}

/** An UPDATE, or without assignments a DELETE. */
export interface Change {
  readonly clauses: Clauses;
  readonly assignments?: readonly Assignment[];
  /** The values of the model's key fields, if the condition is just those. */
  readonly key?: StoredRow | undefined;
}

export function changeStatement({ assignments, clauses }: Change): string {
  if (!assignments) return deleteStatement(clauses);
  return updateStatement(assignments.map(({ field, sql }) => `${field.quoted} = ${sql}`).join(", "), clauses);
}

/** Runs the change, and invalidates the rows that it touches. */
export function changeRows(definition: Definition, call: Call, change: Change): Promise<WriteResult> {
  const sql = traced(call, changeStatement(change));
  const { context } = definition;
  const write = context.hasCaches
    ? invalidating(definition, call, change, sql)
    : (call.transaction ?? context.database.primary).write(sql);
  return explained(definition, call, write);
}

async function invalidating(
  definition: Definition,
  { transaction }: Call,
  change: Change,
  sql: string,
): Promise<WriteResult> {
  const { context } = definition;
  const { assignments } = change;
  const info = await context.database.catalog.table(definition.ref, transaction);
  const updates = assignments?.map(({ field }) => field.column) ?? [];
  const others = await sideEffectsOf(context, transaction, [info], { deletes: !assignments, updates });
  const caches = context.cachesOf(info);
  const columns = caches.length > 0 ? info.cacheKey : undefined;
  const key = columns && exactKey(definition, info, change);

  if (columns && !key) {
    return inTransaction(context, transaction, (inner) => {
      dropTables(context, invalidationOf(inner), others);
      return changeLockedRows(definition, inner, info, columns, change);
    });
  }
  const invalidation = transaction ? invalidationOf(transaction) : new Invalidation();
  dropTables(context, invalidation, others);
  if (columns && key) invalidation.addRow(caches, info, columns, key);
  return transaction
    ? transaction.write(sql)
    : commitAlone(context, invalidation, (connection) => connection.write(sql));
}

/** What the change may set a key column to. Any update may move a generated one. */
function moveOf({ assignments }: Change, info: TableInfo, { name }: KeyColumn): Pick<Assignment, "stored"> | undefined {
  if (assignments && columnNamed(info, name)?.generated) return {};
  return assignments?.find(({ field }) => sameColumn(field.column, name));
}

/** The one cache key that the change can touch, if that is known without asking the server. */
function exactKey(definition: Definition, info: TableInfo, change: Change): StoredRow | undefined {
  const { cacheKey: columns = [] } = info;
  const fields = cacheKeyFields(definition, info);
  if (!change.key || !fields || columns.some((column) => moveOf(change, info, column))) return undefined;
  // Compared with a number, bytes are read as a number too, and many keys equal 0.
  if (fields.some((field, at) => field.isNumeric && columns[at]?.kind !== "integer")) return undefined;
  const key = fields.map((field) => change.key?.[definition.key.indexOf(field)] ?? null);
  return isExactKey(columns, key) ? key : undefined;
}

/** Locks the rows to learn their keys, then changes those alone: a row that starts to match meanwhile is left. */
async function changeLockedRows(
  { context }: Definition,
  transaction: Transaction,
  info: TableInfo,
  columns: readonly KeyColumn[],
  change: Change,
): Promise<WriteResult> {
  const { clauses } = change;
  const invalidation = invalidationOf(transaction);
  const caches = context.cachesOf(info);
  const range = atMost(clauses.range ?? ALL_ROWS, MAX_ROWS_PER_TABLE + 1);
  const keys = await transaction.rows(selectStatement(nameList(columns), { ...clauses, range, lock: true }));
  if (keys.length > MAX_ROWS_PER_TABLE) {
    invalidation.addTable(caches, info);
    return transaction.write(changeStatement(change));
  }

  for (const key of keys) invalidation.addRow(caches, info, columns, key);
  const result = await transaction.write(
    changeStatement({ ...change, clauses: andWhere(clauses, matchAny(columns, keys)) }),
  );

  // A row that has moved may be cached as absent under its new key.
  const moves = columns.map((column) => moveOf(change, info, column));
  if (moves.some(Boolean) && columns.every(({ kind }) => kind !== "text")) {
    for (const key of keys) {
      const moved = moves.map((move, at) => (move ? move.stored : key[at]) ?? null);
      // The server pads bytes, and with a warning it may have stored another number.
      const isKnown = result.warningStatus === 0 && moves.every((move, at) => !move || columns[at]?.kind === "integer");
      if (isKnown && isExactKey(columns, moved)) invalidation.addRow(caches, info, columns, moved);
      else invalidation.addTable(caches, info);
    }
  }
  return result;
}
