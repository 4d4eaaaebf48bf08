import { createConnection } from "mysql2";
import { ignore, type StoredRow } from "../support/values.js";
import { isConnectionLost } from "./connection.js";
import type { Reader } from "./executor.js";
import { Pool, type PoolSettings } from "./pool.js";

/** How long a read may run before its replica is checked, how long a check may take, and the pause between checks. */
const PATIENCE_MS = 1000;

// Too many connections; access denied (twice); no such database, table or column, as before a migration has arrived.
const REPLICA_FAULTS = new Set([1040, 1044, 1045, 1049, 1054, 1146]);

class Replica {
  readonly pool: Pool;
  isUp = true;
  readonly #settings: PoolSettings;
  readonly #onDown = new Set<() => void>();
  #check: (() => void) | undefined;
  #retry: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(settings: PoolSettings) {
    this.#settings = settings;
    this.pool = new Pool(settings);
  }

  /** Gives undefined when the replica, not the statement, is at fault. */
  attempt<Answer>(work: (pool: Pool) => Promise<Answer>): Promise<Answer | undefined> {
    return new Promise((resolve, reject) => {
      // A frozen server looks like a slow query, until it fails to greet a new connection.
      const watchdog = setInterval(() => this.#verify(), PATIENCE_MS).unref();
      const settle = (): void => {
        clearInterval(watchdog);
        this.#onDown.delete(giveUp);
      };
      const giveUp = (): void => {
        settle();
        resolve(undefined);
      };
      this.#onDown.add(giveUp);
      work(this.pool)
        .then(resolve, (error) => {
          if (isConnectionLost(error)) this.#markDown();
          if (isConnectionLost(error) || REPLICA_FAULTS.has(error.errno)) giveUp();
          else reject(error);
        })
        .then(settle);
    });
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    this.#check?.();
    return this.pool.close();
  }

  #markDown(): void {
    if (this.#isClosed) return;
    this.isUp = false;
    for (const giveUp of this.#onDown) giveUp();
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => this.#verify(), PATIENCE_MS).unref();
  }

  #verify(): void {
    if (this.#check || this.#isClosed) return;
    const probe = createConnection({ ...this.#settings.driver, connectTimeout: PATIENCE_MS }).on("error", ignore);
    this.#check = () => (probe as unknown as { stream: { destroy(): void } }).stream.destroy();
    probe.connect((error) => {
      this.#check = undefined;
      if (error) {
        this.#markDown();
        this.pool.dropConnections("The replica stopped answering");
      } else {
        this.isUp = true;
        probe.end(ignore);
      }
    });
  }
}

/** Spreads reads over the replicas that are up. With none up, the primary reads. */
export class Replicas implements Reader {
  readonly #primary: Pool;
  readonly #replicas: readonly Replica[];
  #turn = 0;

  constructor(primary: Pool, settings: readonly PoolSettings[]) {
    this.#primary = primary;
    this.#replicas = settings.map((each) => new Replica(each));
  }

  rows(sql: string): Promise<StoredRow[]> {
    return this.#replicas.length === 0 ? this.#primary.rows(sql) : this.use((pool) => pool.rows(sql));
  }

  /** `work` may run again elsewhere, and must not give undefined. */
  async use<Answer>(work: (pool: Pool) => Promise<Answer>): Promise<Answer> {
    const up = this.#replicas.filter((replica) => replica.isUp);
    const first = this.#turn++;
    for (let step = 0; step < up.length; step++) {
      const replica = up[(first + step) % up.length] as Replica;
      const answer = replica.isUp ? await replica.attempt(work) : undefined;
      if (answer !== undefined) return answer;
    }
    return work(this.#primary);
  }

  async close(): Promise<void> {
    await Promise.all(this.#replicas.map((replica) => replica.close()));
  }
}
