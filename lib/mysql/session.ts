import { TransactionError } from "../errors.js";
import { Activity } from "../support/activity.js";
import { ignore, messageOf } from "../support/values.js";
import { type Connection, isConnectionLost } from "./connection.js";
import type { WriteResult } from "./executor.js";
import type { Pool } from "./pool.js";

/** `unknown`: the connection was lost after COMMIT was sent. */
export type Outcome = "written" | "undone" | "unknown";

/** Work that has to surround a commit. */
export interface Participant {
  /** Runs before COMMIT. If it throws, the transaction is rolled back. */
  prepare(): Promise<void>;
  /** Runs once the connection is given back. It must not throw. */
  finish(outcome: Outcome): Promise<void>;
}

const DEADLOCK = 1213;
const LOCK_WAIT_TIMEOUT = 1205;
// Under snapshot isolation, MariaDB rolls the transaction back when a row has changed since its snapshot.
const ROW_CHANGED = 1020;

export function isDeadlock(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { errno } = error as { errno?: number };
  return errno === DEADLOCK || errno === ROW_CHANGED || (error instanceof TransactionError && isDeadlock(error.cause));
}

/** The connection under a transaction and all of its savepoints. */
export class Session {
  readonly writes = new Activity();
  participant: Participant | undefined;
  readonly #pool: Pool;
  readonly #connection: Connection;
  #queue: Promise<unknown> = Promise.resolve();
  #failure: { readonly cause: unknown } | undefined;
  #ending: Promise<void> | undefined;

  constructor(pool: Pool, connection: Connection) {
    this.#pool = pool;
    this.#connection = connection;
  }

  /**
   * Statements go one at a time. Were one already sent when the one before it deadlocks, it would run outside any
   * transaction and be committed at once.
   */
  run<Answer>(statement: (connection: Connection) => Promise<Answer>): Promise<Answer> {
    const answer = this.#queue.then(async () => {
      this.#refuseIfFailed();
      try {
        return await statement(this.#connection);
      } catch (error) {
        if (await this.#endsTransaction(error)) this.fail(error);
        throw error;
      }
    });
    this.#queue = answer.catch(ignore);
    return answer;
  }

  /** Rolls back and gives the connection back now. Every later statement, and the commit, is refused. */
  fail(cause: unknown): void {
    this.#failure ??= { cause };
    void this.rollback();
  }

  async commit(): Promise<void> {
    let wasSent = false;
    try {
      await this.run(async () => this.participant?.prepare());
      await this.run((connection) => {
        wasSent = true;
        const committed = connection.write("COMMIT");
        this.#ending = committed.then(
          () => this.#finish("written"),
          () => {
            connection.destroy();
            return this.#finish("unknown");
          },
        );
        return committed;
      });
    } finally {
      await (wasSent ? this.#ending : this.rollback());
    }
  }

  /** Never fails: if ROLLBACK does, closing the connection does the same. */
  rollback(): Promise<void> {
    this.#ending ??= this.#queue.then(async () => {
      const answer: WriteResult | undefined = await this.#connection.write("ROLLBACK").catch(() => undefined);
      if (!answer) this.#connection.destroy();
      // A warning says that a table without transactions has kept its changes.
      await this.#finish(answer?.warningStatus ? "written" : "undone");
    });
    return this.#ending;
  }

  async #finish(outcome: Outcome): Promise<void> {
    this.#pool.release(this.#connection);
    await this.participant?.finish(outcome);
  }

  #refuseIfFailed(): void {
    if (this.#failure) {
      const { cause } = this.#failure;
      throw new TransactionError(`The transaction was rolled back after an error: ${messageOf(cause)}`, { cause });
    }
    if (this.#ending) throw new TransactionError("The transaction has ended");
  }

  async #endsTransaction(error: unknown): Promise<boolean> {
    if (isConnectionLost(error) || isDeadlock(error) || !this.#connection.isOpen) return true;
    if ((error as { errno?: number }).errno !== LOCK_WAIT_TIMEOUT) return false;
    // That depends on innodb_rollback_on_timeout, and only an answer that is not an error tells.
    await this.#connection.quietly("DO 0").catch(ignore);
    return !this.#connection.isOpen || !this.#connection.isInTransaction;
  }
}
