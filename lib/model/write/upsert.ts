import { QueryError } from "../../errors.js";
import { sameColumn } from "../../mysql/table-info.js";
import type { Transaction } from "../../mysql/transaction.js";
import { joinConditions } from "../../sql/conditions.js";
import { quoteName } from "../../sql/escape.js";
import { insertStatement, matchAny, nameList, selectStatement } from "../../sql/statements.js";
import type { StoredRow } from "../../support/values.js";
import { type Call, traced } from "../call.js";
import type { Definition } from "../definition.js";
import { type AnyRow, hydrate } from "../row-state.js";
import { draftOf, type Entry, refuseFailures, validate } from "../validation/validate.js";
import { buildRow, checkData, draftOfNewRow } from "./build.js";
import { dropTables, inTransaction, invalidationOf, sideEffectsOf } from "./commit.js";
import { explained } from "./constraints.js";
import { InsertTarget } from "./insert-target.js";
import { updateStamps } from "./stamps.js";

/** Inserts the row. If its key or a unique value is taken, updates the given fields of the row that has it. */
export async function upsertRow(definition: Definition, call: Call, input: unknown): Promise<AnyRow> {
  const { context, fields } = definition;
  const data = checkData(definition, "upsert", input, { withRelations: false });
  const draft = draftOfNewRow(buildRow(definition, data), Date.now());
  const given = fields.filter(({ name }) => data[name] !== undefined);
  const stamps = draftOf(updateStamps(definition, given));
  refuseFailures(definition, stamps.failures);
  // A clash is what an upsert is for, so the uniqueness validators have nothing to say.
  await validate(definition, draft, { reader: context.database.primary, self: () => undefined });

  const updates = [...draft.entries.filter(({ field }) => given.includes(field)), ...stamps.entries];
  const write = inTransaction(context, call.transaction, (transaction) =>
    upsert(definition, { ...call, transaction }, draft.entries, updates),
  );
  return hydrate(definition, await explained(definition, call, write), false);
}

async function upsert(
  definition: Definition,
  call: Call & { transaction: Transaction },
  entries: readonly Entry[],
  given: readonly Entry[],
): Promise<StoredRow> {
  const { transaction } = call;
  const { context, fields } = definition;
  const info = await context.database.catalog.table(definition.ref, transaction);
  const target = new InsertTarget(definition, info, await context.database.primary.facts());
  const values = target.valuesOf(entries);
  const auto = target.autoColumn && quoteName(target.autoColumn.name);
  const { uniques } = target;
  const matches = uniques.flatMap((columns) => {
    const key = target.keyIn(columns, values);
    return key ? matchAny(columns, [key]) : [];
  });
  if (matches.length === 0 && !auto)
    throw new QueryError(`${definition.name}: upsert needs a value for the primary key or for a unique index`);

  // The row that is found keeps its key.
  const kept = [...(info.indexes.find(({ name }) => name === "PRIMARY")?.columns ?? []), target.autoColumn?.name ?? ""];
  const updates = given.filter(({ field }) => !kept.some((name) => sameColumn(name, field.column)));
  const newValues = target.valuesOf(updates);
  const assignments = updates.map(({ field }) => `${field.quoted} = ${field.quote(newValues[field.position] ?? null)}`);
  // This makes the server report the id of the row that it found, as it does that of a row that it inserts.
  const anyColumn = fields[0]?.quoted;
  assignments.push(auto ? `${auto} = LAST_INSERT_ID(${auto})` : `${anyColumn} = ${anyColumn}`);
  const insert = insertStatement(definition.quoted, definition.columns, [target.tuple(values)]);
  const { insertId } = await transaction.write(
    traced(call, `${insert} ON DUPLICATE KEY UPDATE ${assignments.join(", ")}`),
  );

  const isIdUnique = uniques.some((columns) => columns.length === 1 && columns[0]?.name === target.autoColumn?.name);
  const byId = auto && insertId && (isIdUnique || matches.length === 0) ? `${auto} = ${BigInt(insertId)}` : undefined;
  const keyColumns = info.cacheKey ?? [];
  const list = keyColumns.length > 0 ? `${definition.columns}, ${nameList(keyColumns)}` : definition.columns;
  const clauses = { table: definition.quoted, where: byId ?? joinConditions("OR", matches), lock: true };
  const [row, another] = await transaction.rows(selectStatement(list, clauses));

  if (context.hasCaches) {
    const invalidation = invalidationOf(transaction);
    const change = { deletes: false, updates: updates.map(({ field }) => field.column) };
    dropTables(context, invalidation, await sideEffectsOf(context, transaction, [info], change));
    if (!row || another) dropTables(context, invalidation, [info]);
    else if (info.cacheKey) invalidation.addRow(context.cachesOf(info), info, keyColumns, row.slice(fields.length));
  }
  if (!row || another) throw target.lost();
  return row.slice(0, fields.length);
}
