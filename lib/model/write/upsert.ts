import { QueryError } from "../../errors.js";
import { sameColumn } from "../../mysql/table-info.js";
import { joinConditions } from "../../sql/conditions.js";
import { quoteName } from "../../sql/escape.js";
import { matchAny, nameList, selectStatement } from "../../sql/statements.js";
import type { StoredRow } from "../../support/values.js";
import { type Call, traced } from "../call.js";
import type { Definition } from "../definition.js";
import { type AnyRow, hydrate, type Snapshot } from "../row-state.js";
import { draftOf, type Entry, refuseFailures, validate } from "../validation/validate.js";
import { buildRow, checkData, draftOfNewRow } from "./build.js";
import { dropTables, inTransaction, invalidationOf, sideEffectsOf } from "./commit.js";
import { explained } from "./constraints.js";
import { InsertTarget, type WriteCall } from "./insert-target.js";
import { updateStamps } from "./stamps.js";

const DEADLOCK_RETRIES = 5;

/** The values for a new row, and the fewer values for one that is there already. */
interface Upsert {
  readonly inserts: readonly Entry[];
  readonly updates: readonly Entry[];
}

/** Inserts the row. If its key or a unique value is taken, updates the given fields of the row that has it. */
export async function upsertRow(definition: Definition, call: Call, input: unknown): Promise<AnyRow> {
  const upsert = await readUpsert(definition, call, input);
  const attempt = (retries: number): Promise<StoredRow> =>
    inTransaction(definition.context, call.transaction, (transaction) =>
      runUpsert(definition, { ...call, transaction }, upsert),
    ).catch((error) => {
      // Upserts of different rows can deadlock on the gaps of a unique index.
      if (call.transaction || retries === 0 || error?.code !== "ER_LOCK_DEADLOCK") throw error;
      return attempt(retries - 1);
    });
  return hydrate(definition, await explained(definition, call, attempt(DEADLOCK_RETRIES)), false);
}

async function readUpsert(definition: Definition, call: Call, input: unknown): Promise<Upsert> {
  const data = checkData(definition, "upsert", input, { withRelations: false });
  const draft = draftOfNewRow(buildRow(definition, data), Date.now());
  const given = definition.fields.filter(({ name }) => data[name] !== undefined);
  const stamps = draftOf(updateStamps(definition, given));
  refuseFailures(definition, stamps.failures);
  // A clash is what an upsert is for, so the uniqueness validators have nothing to say.
  await validate(definition, call, draft);
  const updates = [...draft.entries.filter(({ field }) => given.includes(field)), ...stamps.entries];
  return { inserts: draft.entries, updates };
}

async function runUpsert(definition: Definition, call: WriteCall, { inserts, updates }: Upsert): Promise<StoredRow> {
  const { transaction } = call;
  const { context, fields } = definition;
  const target = await InsertTarget.of(definition, transaction);
  const { info } = target;
  const values = target.valuesOf(inserts);
  const matches = uniqueMatches(target, values);
  const sql = `${target.statement([values])} ON DUPLICATE KEY UPDATE ${assignmentsOf(target, updates)}`;

  if (context.hasCaches) {
    const change = { deletes: false, updates: updates.map(({ field }) => field.column) };
    dropTables(context, invalidationOf(transaction), await sideEffectsOf(context, transaction, [info], change));
  }
  const { insertId } = await transaction.write(traced(call, sql));

  // The cache key's columns need not be among the model's.
  const keyColumns = info.cacheKey ?? [];
  const list = keyColumns.length > 0 ? `${definition.columns}, ${nameList(keyColumns)}` : definition.columns;
  const clauses = { table: definition.quoted, where: writtenRow(target, matches, insertId), lock: true };
  const [row, another] = await transaction.rows(selectStatement(list, clauses));
  if (!row || another) {
    dropTables(context, invalidationOf(transaction), [info]);
    throw target.lost();
  }
  if (context.hasCaches && info.cacheKey) {
    invalidationOf(transaction).addRow(context.cachesOf(info), info, keyColumns, row.slice(fields.length));
  }
  return row.slice(0, fields.length);
}

/** A condition for each unique index that the row has the values of. */
function uniqueMatches(target: InsertTarget, values: Snapshot): string[] {
  const matches = target.uniques.flatMap((columns) => {
    const key = target.keyIn(columns, values);
    return key ? matchAny(columns, [key]) : [];
  });
  if (matches.length > 0 || target.autoColumn) return matches;
  throw new QueryError(`${target.definition.name}: upsert needs a value for the primary key or for a unique index`);
}

/** The row that is found keeps its key. */
function assignmentsOf(target: InsertTarget, updates: readonly Entry[]): string {
  const { info, autoColumn, definition } = target;
  const primary = info.indexes.find(({ name }) => name === "PRIMARY")?.columns ?? [];
  const kept = autoColumn ? [...primary, autoColumn.name] : primary;
  const values = target.valuesOf(updates);
  const assignments = definition.fields.flatMap((field) => {
    const stored = values[field.position];
    const isKept = stored === undefined || kept.some((name) => sameColumn(name, field.column));
    return isKept ? [] : `${field.quoted} = ${field.quote(stored)}`;
  });
  // One assignment changes nothing, for when there is no other. Its call makes the server report the id of the row
  // that it found, and is not the value itself because it is unsigned.
  const column = quoteName(autoColumn?.name ?? target.uniques[0]?.[0]?.name ?? "");
  const same = autoColumn ? `IF(LAST_INSERT_ID(${column}), ${column}, ${column})` : column;
  return [...assignments, `${column} = ${same}`].join(", ");
}

function writtenRow(target: InsertTarget, matches: readonly string[], insertId: number): string {
  const name = target.autoColumn?.name;
  const isIdUnique = target.uniques.some((columns) => columns.length === 1 && columns[0]?.name === name);
  const goesById = name && insertId && (isIdUnique || matches.length === 0);
  return goesById ? `${quoteName(name)} = ${target.idFrom(insertId)}` : joinConditions("OR", matches);
}
