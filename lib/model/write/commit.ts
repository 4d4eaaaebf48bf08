import { Invalidation } from "../../cache/invalidation.js";
import { type Connection, isConnectionLost } from "../../mysql/connection.js";
import type { RowChange } from "../../mysql/foreign-keys.js";
import type { Outcome, Participant } from "../../mysql/session.js";
import type { Transaction } from "../../mysql/transaction.js";
import type { TableRef } from "../../support/values.js";
import type { Context } from "../context.js";

const LONGEST_LOCK_WAIT_MS = 600_000;

/** Puts an invalidation around a commit. */
class FencedCommit implements Participant {
  readonly invalidation: Invalidation;
  /** Whether rows may have changed whatever becomes of the transaction. */
  outlivesRollback = false;

  constructor(invalidation = new Invalidation()) {
    this.invalidation = invalidation;
  }

  prepare(): Promise<void> {
    return this.invalidation.fence();
  }

  async finish(outcome: Outcome): Promise<void> {
    if (outcome === "unknown") await this.invalidation.leaveStanding();
    else if (outcome === "written" || this.outlivesRollback) await this.invalidation.lift();
    else await this.invalidation.abandon();
  }
}

/** What the transaction will invalidate when it commits. */
export function invalidationOf(transaction: Transaction): Invalidation {
  return transaction.participant(() => new FencedCommit()).invalidation;
}

/** Makes the transaction invalidate even if it is rolled back. */
export function invalidateEitherWay(transaction: Transaction): void {
  transaction.participant(() => new FencedCommit()).outlivesRollback = true;
}

/** Runs a statement that commits by itself, between the fence and the lift. */
export async function commitAlone<Answer>(
  { database }: Context,
  invalidation: Invalidation,
  statement: (connection: Connection) => Promise<Answer>,
): Promise<Answer> {
  // If this process dies while the statement waits for a lock, the server still runs it once it has the lock.
  const { lockWaitMs } = await database.primary.facts();
  let outcome: Outcome = "undone";
  try {
    await invalidation.fence(Math.min(lockWaitMs, LONGEST_LOCK_WAIT_MS));
    return await database.primary.once((connection) => {
      // A statement that fails may still have changed rows: in a table without transactions, or in a procedure.
      outcome = "written";
      return statement(connection).catch((error) => {
        if (isConnectionLost(error)) outcome = "unknown";
        throw error;
      });
    });
  } finally {
    await new FencedCommit(invalidation).finish(outcome);
  }
}

/** Runs `work` in the caller's transaction, or in one of its own. */
export function inTransaction<Value>(
  { database }: Context,
  outer: Transaction | undefined,
  work: (transaction: Transaction) => Promise<Value>,
): Promise<Value> {
  return outer ? work(outer) : database.atomically(undefined, work);
}

/** Keeps both the commit and `close()` waiting for a write. */
export function tracked<Value>(
  context: Context,
  transaction: Transaction | undefined,
  write: Promise<Value>,
): Promise<Value> {
  return context.writes.track(transaction ? transaction.hold(write) : write);
}

/** The tables that the server changes on its own account when these are written. */
export async function sideEffectsOf(
  { database: { catalog } }: Context,
  transaction: Transaction | undefined,
  tables: readonly TableRef[],
  change: RowChange | undefined,
): Promise<TableRef[]> {
  const reached: TableRef[] = [];
  for (const table of tables) reached.push(...(await catalog.behind(table, transaction)));
  if (!change) return reached;
  const foreignKeys = await catalog.foreignKeys(transaction);
  return reached.concat([...tables, ...reached].flatMap((table) => foreignKeys.cascadesFrom(table, change)));
}

export function dropTables(context: Context, invalidation: Invalidation, tables: readonly TableRef[]): void {
  for (const table of tables) invalidation.addTable(context.cachesOf(table), table);
}
