import { Invalidation } from "../../cache/invalidation.js";
import { TransactionError } from "../../errors.js";
import type { Context } from "../context.js";
import type { Definition } from "../definition.js";
import { commitAlone, dropTables } from "../write/commit.js";
import { createTableStatement, localReferences } from "./create-table.js";
import { describeTable } from "./describe.js";
import { type Difference, differencesOf } from "./differences.js";

export interface SyncReport {
  /** The tables that were missing, in the order in which they were made. */
  readonly created: string[];
  /** Where a table that already existed differs from its model. */
  readonly differences: Difference[];
}

/** The models, and those that they refer to, each after its parents where no cycle prevents that. */
function parentsFirst(definitions: Iterable<Definition>): Definition[] {
  const seen = new Set<Definition>();
  const ordered: Definition[] = [];
  const visit = (definition: Definition): void => {
    if (seen.has(definition)) return;
    seen.add(definition);
    for (const { parent } of localReferences(definition)) visit(parent);
    ordered.push(definition);
  };
  for (const definition of definitions) visit(definition);
  return ordered;
}

/** Creates the missing tables. It changes no other. */
export async function syncTables(context: Context, definitions: Iterable<Definition>): Promise<SyncReport> {
  const { catalog } = context.database;
  if (context.database.transactionFor(undefined))
    throw new TransactionError("sync: a table cannot be created inside a transaction");
  catalog.forget();
  const spell = await catalog.naming();
  const present = new Set((await catalog.tables("")).map(({ table }) => table));
  const ordered = parentsFirst(definitions);
  const existing = ordered.filter(({ ref }) => present.has(spell(ref).table));
  const report: SyncReport = { created: [], differences: [] };

  for (const definition of ordered) {
    const ref = spell(definition.ref);
    if (present.has(ref.table)) continue;
    present.add(ref.table);
    const sql = createTableStatement(definition);
    const isInCycle = localReferences(definition).some(({ parent }) => !present.has(spell(parent.ref).table));
    // A table of this name may have been dropped by another program, with its rows still cached.
    const invalidation = new Invalidation();
    dropTables(context, invalidation, [ref]);
    await commitAlone(context, invalidation, async (connection) => {
      if (!isInCycle) return connection.raw(sql);
      await connection.raw("SET foreign_key_checks = 0");
      return connection.raw(sql).finally(() => connection.destroy());
    }).finally(() => catalog.forget());
    report.created.push(definition.name);
  }
  for (const definition of existing)
    report.differences.push(...differencesOf(definition, await describeTable(definition)));
  return report;
}
