import type { Socket } from "node:net";
import type { PoolConnection } from "mysql2";
import { type QueryMessage, queryChannel } from "../diagnostics.js";
import { ConnectionError } from "../errors.js";
import { ignore, type StoredRow } from "../support/values.js";
import type { Executor, WriteResult } from "./executor.js";
import { PreparedReads, type Send } from "./prepared-reads.js";
import { AS_STORED_ROWS } from "./row-format.js";

const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;
// The server is read-only, as the old primary is after a failover. A new connection may reach the new one.
const READ_ONLY = new Set([1290, 1836]);

/** What mysql2's connection has and its declarations leave out. */
interface Internals {
  readonly stream: Socket;
  readonly serverStatus?: number;
  readonly state: string;
}

export interface Observer {
  readonly server: QueryMessage["server"];
  readonly log: ((sql: string) => void) | undefined;
}

/** Whether the error means that the connection is gone, so that nobody knows if the statement ran. */
export function isConnectionLost(error: unknown): boolean {
  const { fatal, errno } = error as { fatal?: boolean; errno?: number };
  // Server shutdown; connection killed (MariaDB); closed for being idle (MySQL 8).
  return fatal === true || errno === 1053 || errno === 1927 || errno === 4031;
}

/** One of the pool's connections. */
export class Connection implements Executor {
  /** Whether it has been set up and lent before, and so may have been closed while idle. */
  wasUsed = false;
  /** When it was last given back, or zero if it has been in doubt since. */
  releasedAt = 0;
  readonly #driver: PoolConnection & Internals;
  readonly #observer: Observer;
  readonly #waiting = new Set<(error: Error) => void>();
  /** The program's own values for the options that `AS_STORED_ROWS` overrides. */
  readonly #asConfigured: object;
  readonly #preparedReads: PreparedReads | undefined;
  #format: object | undefined;
  #isReadOnly = false;

  constructor(driver: PoolConnection, observer: Observer, maxPrepared: number) {
    this.#driver = driver as PoolConnection & Internals;
    this.#observer = observer;
    this.#asConfigured = Object.fromEntries(
      Object.keys(AS_STORED_ROWS).map((key) => [key, Reflect.get(driver.config, key)]),
    );
    this.#preparedReads = maxPrepared > 0 ? new PreparedReads(driver, this.#send, maxPrepared) : undefined;
    // The statement under way gets the error. Without a listener, a second one would end the process.
    driver.on("error", ignore);
  }

  get isOpen(): boolean {
    return this.#driver.state === "authenticated" && this.#driver.stream.readable;
  }

  get isInTransaction(): boolean {
    return ((this.#driver.serverStatus ?? 0) & IN_TRANSACTION) !== 0;
  }

  rows(sql: string): Promise<StoredRow[]> {
    return this.#run(sql, () => this.#send(sql, AS_STORED_ROWS));
  }

  /** What `rows` gives, for a read that may be repeated. */
  repeatableRows(sql: string): Promise<StoredRow[]> {
    return this.#run(sql, () => this.#preparedReads?.rows(sql) ?? this.#send(sql, AS_STORED_ROWS));
  }

  write(sql: string): Promise<WriteResult> {
    return this.#run(sql, () => this.#send(sql, AS_STORED_ROWS));
  }

  raw(sql: string): Promise<unknown> {
    this.#preparedReads?.beforeRaw(sql);
    return this.#run(sql, () => this.#send(sql, this.#asConfigured));
  }

  /** For the library's own questions to the server, which `showSql` leaves out. */
  quietly(sql: string): Promise<StoredRow[]> {
    return this.#send(sql, AS_STORED_ROWS);
  }

  /** An error does not say whether a transaction is open, so this asks again. If it cannot, it closes the connection. */
  async refreshStatus(): Promise<void> {
    await this.quietly("DO 0").catch(() => this.destroy());
  }

  /** Yields the rows in chunks, and reads no further until the chunk is taken. */
  async *stream(sql: string, chunkSize: number): AsyncGenerator<StoredRow[]> {
    const report = this.#announce(sql);
    let chunk: StoredRow[] = [];
    let hasEnded = false;
    let failure: Error | undefined;
    let wake = ignore;
    const end = (error?: Error): void => {
      hasEnded = true;
      failure ??= error;
      wake();
    };
    this.#waiting.add(end);
    this.#driver.on("error", end);
    this.#formatAs(AS_STORED_ROWS);
    this.#driver
      .query(sql)
      .on("result", (row) => {
        if (chunk.push(row as unknown as StoredRow) < chunkSize) return;
        this.#driver.pause();
        wake();
      })
      .on("error", end)
      .on("end", end);
    try {
      while (!hasEnded || chunk.length > 0) {
        if (!hasEnded && chunk.length < chunkSize) await new Promise<void>((resolve) => (wake = resolve));
        if (failure) throw failure;
        const ready = chunk;
        chunk = [];
        if (ready.length > 0) yield ready;
        this.#driver.resume();
      }
      if (failure) throw failure;
    } finally {
      this.#waiting.delete(end);
      this.#driver.off("error", end);
      // The protocol cannot stop a result half way.
      if (!hasEnded) this.destroy();
      report?.(failure);
    }
  }

  /** Gives it back, unless a statement has left it in a state that the next borrower must not inherit. */
  release(): void {
    const status = (this.#driver.serverStatus ?? AUTOCOMMIT) & (IN_TRANSACTION | AUTOCOMMIT);
    this.wasUsed = true;
    this.releasedAt = performance.now();
    if (this.isOpen && status === AUTOCOMMIT && !this.#isReadOnly) this.#driver.release();
    else this.destroy();
  }

  destroy(reason = "The connection was closed"): void {
    this.#driver.destroy();
    this.#driver.stream.destroy();
    // The driver never calls back once it has been destroyed.
    for (const fail of this.#waiting) fail(Object.assign(new ConnectionError(reason), { fatal: true }));
    this.#waiting.clear();
  }

  #run<Answer>(sql: string, send: () => Promise<Answer>): Promise<Answer> {
    try {
      const report = this.#announce(sql);
      const answer = send();
      if (report) answer.then(() => report(undefined), report);
      return answer;
    } catch (error) {
      // From the program's `showSql`.
      return Promise.reject(error);
    }
  }

  #announce(sql: string): ((error: unknown) => void) | undefined {
    const { server, log } = this.#observer;
    log?.(sql);
    if (!queryChannel.hasSubscribers) return undefined;
    const start = performance.now();
    return (error) => queryChannel.publish({ sql, server, durationMs: performance.now() - start, error });
  }

  /** A connection runs one statement at a time, and passing options with each costs a tenth of a short query. */
  #formatAs(format: object): void {
    if (format !== this.#format) Object.assign(this.#driver.config, format);
    this.#format = format;
  }

  readonly #send: Send = (sql, format, command = (done) => this.#driver.query(sql, done)) =>
    new Promise((resolve, reject) => {
      this.#waiting.add(reject);
      this.#formatAs(format);
      command((error, answer) => {
        this.#waiting.delete(reject);
        if (!error) return resolve(answer as never);
        this.#isReadOnly ||= READ_ONLY.has(error.errno ?? 0);
        // The driver's copy of the statement holds every value, a new password included, and errors get logged.
        Reflect.defineProperty(error, "sql", { value: sql, enumerable: false });
        reject(error);
      });
    });
}
