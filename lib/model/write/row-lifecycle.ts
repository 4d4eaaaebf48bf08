import { QueryError, RowNotFoundError } from "../../errors.js";
import { runInside } from "../../mysql/ambient.js";
import { selectStatement } from "../../sql/statements.js";
import type { Stored } from "../../support/values.js";
import { type Call, traced } from "../call.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import type { HookName } from "../hooks.js";
import {
  type AnyRow,
  DEFINITION,
  describeKey,
  hasChanged,
  parseColumn,
  type Snapshot,
  setSnapshot,
  snapshotOf,
} from "../row-state.js";
import { type Draft, draftOf, type Entry, refuseFailures, rescoped, validate } from "../validation/validate.js";
import { draftOfNewRow } from "./build.js";
import { changeRows } from "./change-rows.js";
import { tracked } from "./commit.js";
import { insertRows } from "./insert.js";
import { locateRow } from "./row-match.js";
import { updateStamps } from "./stamps.js";

export type RowAction = "create" | "update" | "delete";

/** Runs a write. The queries of its hooks and validators join its transaction, even one that was passed by hand. */
export function runWrite<Value>(
  definition: Definition,
  { transaction }: Call,
  write: () => Promise<Value>,
): Promise<Value> {
  const { context, hooks, fields } = definition;
  const callsOut = transaction && (!hooks.isEmpty || fields.some(({ validators }) => validators.length > 0));
  return tracked(context, transaction, callsOut ? runInside(transaction, write) : write());
}

function storedSnapshot(row: AnyRow, action: string): Snapshot {
  const snapshot = snapshotOf(row);
  if (snapshot) return snapshot;
  throw new QueryError(`${row[DEFINITION].name}: cannot ${action} a row that has not been saved`);
}

function gone(definition: Definition, snapshot: Snapshot): RowNotFoundError {
  return new RowNotFoundError(`${definition.name}: ${describeKey(definition, snapshot)} no longer exists`);
}

/** Validates, between the hooks that come before a save. Gives the values as the last of those has left them. */
async function beforeSave(row: AnyRow, call: Call, hook: HookName, draftNow: () => Draft): Promise<Entry[]> {
  const definition = row[DEFINITION];
  const { hooks, context } = definition;
  const snapshot = hook === "beforeUpdate" ? snapshotOf(row) : undefined;
  if (!hooks.isEmpty) await hooks.run("beforeValidate", row);
  const draft = draftNow();
  const others = snapshot
    ? rescoped(
        definition,
        draft.entries.map(({ field }) => field),
      )
    : [];
  const entries = [...draft.entries, ...draftOf(others.map((field) => [field, row[field.name]])).entries];
  await validate(
    definition,
    { ...draft, entries },
    {
      reader: call.transaction ?? context.database.primary,
      snapshot,
      self: () => (snapshot ? locateRow(definition, snapshot).clauses.where : "FALSE"),
    },
  );
  if (hooks.isEmpty) return draft.entries;

  for (const name of ["afterValidate", "beforeSave", hook] as const) await hooks.run(name, row);
  const final = draftNow();
  refuseFailures(definition, final.failures);
  return final.entries;
}

async function afterWrite(
  row: AnyRow,
  { transaction }: Call,
  action: RowAction,
  names: readonly HookName[],
): Promise<void> {
  const { hooks, context } = row[DEFINITION];
  // The write stands whatever this hook does, so its failure must not look like the write's.
  const afterCommit = (): Promise<void> => hooks.run("afterCommit", row, action).catch(context.events.onHookError);
  if (transaction && hooks.has("afterCommit")) transaction.afterCommit(afterCommit);
  try {
    for (const name of names) await hooks.run(name, row);
  } finally {
    if (!transaction) await afterCommit();
  }
}

/**
 * Makes the row show what is now stored in `fields`. A value that was changed during the write stays, and so does
 * an object that still says the same, since the program may go on editing it. A rollback undoes all this, so that
 * the row can be saved again.
 */
function adopt(
  row: AnyRow,
  { transaction }: Call,
  snapshot: Snapshot,
  fields: readonly Field[],
  written: readonly Entry[],
): void {
  const definition = row[DEFINITION];
  const before = snapshotOf(row);
  const replaced: [name: string, was: unknown, is: unknown][] = [];
  for (const field of fields) {
    const stored = snapshot[field.position];
    const value = row[field.name];
    const entry = written.find((each) => each.field === field);
    if (stored === undefined || (entry ? entry.input !== value : value !== undefined)) continue;
    const isEditable = !field.isScalar && entry && typeof value === "object" && value !== null;
    if (isEditable && (field.differs(entry.stored, value) || !field.differs(stored, value))) continue;
    row[field.name] = parseColumn(definition, field, snapshot);
    replaced.push([field.name, value, row[field.name]]);
  }
  setSnapshot(row, snapshot);
  transaction?.onRollback(() => {
    setSnapshot(row, before);
    for (const [name, was, is] of replaced) {
      if (row[name] === is && was === undefined) delete row[name];
      else if (row[name] === is) row[name] = was;
    }
  });
}

export async function insertAll(definition: Definition, rows: readonly AnyRow[], call: Call): Promise<void> {
  if (rows.length === 0) return;
  const now = Date.now();
  const entries: Entry[][] = [];
  for (const row of rows) entries.push(await beforeSave(row, call, "beforeCreate", () => draftOfNewRow(row, now)));
  const stored = await insertRows(definition, call, entries);
  for (const [at, row] of rows.entries())
    adopt(row, call, stored[at] as Snapshot, definition.fields, entries[at] as Entry[]);
  if (!definition.hooks.isEmpty)
    for (const row of rows) await afterWrite(row, call, "create", ["afterCreate", "afterSave"]);
}

/** Writes those of `fields` that have changed. With none, it does nothing, and runs no hook. */
export async function updateRow(row: AnyRow, call: Call, fields = row[DEFINITION].fields): Promise<void> {
  const definition = row[DEFINITION];
  const snapshot = storedSnapshot(row, "update");
  const left = definition.fields.filter((field) => !fields.includes(field) && hasChanged(row, field));
  const changed = (): Field[] => definition.fields.filter((field) => !left.includes(field) && hasChanged(row, field));
  if (changed().length === 0) return;

  const own = await beforeSave(row, call, "beforeUpdate", () =>
    draftOf(changed().map((field) => [field, row[field.name]])),
  );
  if (own.length === 0) return;
  const stamps = draftOf(
    updateStamps(
      definition,
      own.map(({ field }) => field),
    ),
  );
  refuseFailures(definition, stamps.failures);
  const entries = [...own, ...stamps.entries.map((entry) => ({ ...entry, input: row[entry.field.name] }))];
  const assignments = entries.map(({ field, stored }) => ({ field, stored, sql: field.quote(stored) }));
  const { affectedRows, info } = await changeRows(definition, call, {
    ...locateRow(definition, snapshot),
    assignments,
  });
  // Without the driver's FOUND_ROWS flag, a row that already held the values is matched and not affected.
  if (affectedRows === 0 && !/^\D*[1-9]/.test(info)) throw gone(definition, snapshot);

  const updated: (Stored | undefined)[] = [...(snapshotOf(row) ?? snapshot)];
  for (const { field, stored } of entries) updated[field.position] = stored;
  adopt(
    row,
    call,
    updated,
    entries.map(({ field }) => field),
    entries,
  );
  if (!definition.hooks.isEmpty) await afterWrite(row, call, "update", ["afterUpdate", "afterSave"]);
}

export async function deleteRow(row: AnyRow, call: Call): Promise<number> {
  const definition = row[DEFINITION];
  const change = locateRow(definition, storedSnapshot(row, "delete"));
  await definition.hooks.run("beforeDelete", row);
  const { affectedRows } = await changeRows(definition, call, change);
  if (affectedRows > 0) await afterWrite(row, call, "delete", ["afterDelete"]);
  return affectedRows;
}

/** Reads the primary, and drops any unsaved change. */
export async function reloadRow(row: AnyRow, call: Call): Promise<void> {
  const definition = row[DEFINITION];
  const snapshot = storedSnapshot(row, "reload");
  const sql = traced(call, selectStatement(definition.columns, locateRow(definition, snapshot).clauses));
  const [stored] = await (call.transaction ?? definition.context.database.primary).rows(sql);
  if (!stored) throw gone(definition, snapshot);
  Object.assign(
    row,
    Object.fromEntries(definition.fields.map((field) => [field.name, parseColumn(definition, field, stored)])),
  );
  setSnapshot(row, stored);
  await definition.hooks.run("afterFind", [row]);
}
