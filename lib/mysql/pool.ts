import { createPool, type Pool as DriverPool, type PoolConnection } from "mysql2";
import { ConnectionError } from "../errors.js";
import { settleWithin } from "../support/activity.js";
import type { StoredRow } from "../support/values.js";
import { Connection, isConnectionLost, type Observer } from "./connection.js";
import type { Executor, Reader, WriteResult } from "./executor.js";
import type { DriverOptions } from "./options.js";
import { readServerFacts, SERVER_FACTS_SQL, type ServerFacts } from "./server-facts.js";

export interface PoolSettings extends Observer {
  readonly driver: DriverOptions;
  readonly timezone: string;
  readonly acquireTimeoutMs: number;
}

/** A connection idle for longer than this is asked whether it is alive before it is trusted with a write. */
const TRUSTED_IDLE_MS = 1000;
const GOODBYE_MS = 1000;

/** The connections to one server. */
export class Pool implements Executor {
  /** Runs statements that `showSql` leaves out. */
  readonly quiet: Reader = { rows: (sql) => this.#read((connection) => connection.quietly(sql)) };
  readonly #settings: PoolSettings;
  readonly #driver: DriverPool;
  readonly #connections = new Map<PoolConnection, Connection>();
  readonly #lastUsed = new WeakMap<Connection, number>();
  #facts: ServerFacts | undefined;
  #isClosed = false;

  constructor(settings: PoolSettings) {
    this.#settings = settings;
    // By default the driver captures a stack trace for every query.
    this.#driver = createPool({ trace: false, ...settings.driver, timezone: settings.timezone });
  }

  /** Known once any connection has been made, so inside a transaction it never waits for another. */
  async facts(): Promise<ServerFacts> {
    if (!this.#facts) this.release(await this.acquire());
    return this.#facts as ServerFacts;
  }

  rows(sql: string): Promise<StoredRow[]> {
    return this.#read((connection) => connection.rows(sql));
  }

  write(sql: string): Promise<WriteResult> {
    return this.once((connection) => connection.write(sql));
  }

  raw(sql: string): Promise<unknown> {
    return this.once((connection) => connection.raw(sql));
  }

  /** Runs work that must never be repeated, since a lost connection does not say whether it ran. */
  async once<Answer>(work: (connection: Connection) => Promise<Answer>): Promise<Answer> {
    const connection = await this.acquireLive();
    try {
      return await work(connection);
    } catch (error) {
      if (isConnectionLost(error)) this.#distrustIdle(connection);
      throw error;
    } finally {
      this.release(connection);
    }
  }

  /** Starts with a statement that is safe to repeat, on another connection if the server had closed this one. */
  async acquireWith<Answer>(first: (connection: Connection) => Promise<Answer>): Promise<[Connection, Answer]> {
    for (let attempt = 0; ; attempt++) {
      const connection = await this.acquire();
      try {
        return [connection, await first(connection)];
      } catch (error) {
        const isLost = isConnectionLost(error);
        if (isLost) this.#distrustIdle(connection);
        else this.release(connection);
        if (!isLost || !connection.wasUsed || attempt > this.#connections.size + 10) throw error;
      }
    }
  }

  async acquireLive(): Promise<Connection> {
    const [connection] = await this.acquireWith(async (candidate) => {
      const idleMs = performance.now() - (this.#lastUsed.get(candidate) ?? Number.NEGATIVE_INFINITY);
      if (candidate.wasUsed && idleMs > TRUSTED_IDLE_MS) await candidate.quietly("DO 0");
    });
    return connection;
  }

  async acquire(): Promise<Connection> {
    const connection = await this.#borrow();
    if (connection.wasUsed && !this.#settings.driver.resetOnRelease) return connection;
    try {
      await this.#setUp(connection);
      return connection;
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  release(connection: Connection): void {
    connection.wasUsed = true;
    this.#lastUsed.set(connection, performance.now());
    connection.release();
  }

  /** Fails the statements under way. Later ones get new connections. */
  dropConnections(reason: string): void {
    for (const connection of this.#connections.values()) connection.destroy(reason);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await settleWithin(new Promise((resolve) => this.#driver.end(resolve)), GOODBYE_MS);
    this.dropConnections("The instance was closed");
  }

  async #read(read: (connection: Connection) => Promise<StoredRow[]>): Promise<StoredRow[]> {
    const [connection, rows] = await this.acquireWith(read);
    this.release(connection);
    return rows;
  }

  /** What ended one connection has often ended them all. */
  #distrustIdle(lost: Connection): void {
    lost.destroy();
    for (const connection of this.#connections.values()) this.#lastUsed.delete(connection);
  }

  #borrow(): Promise<Connection> {
    const { acquireTimeoutMs, driver } = this.#settings;
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ConnectionError("The instance is closed");
      let isLate = false;
      const timer = setTimeout(() => {
        isLate = true;
        const limits = `connectionLimit: ${driver.connectionLimit ?? 10}, acquireTimeout: ${acquireTimeoutMs}`;
        reject(new ConnectionError(`Could not get a MySQL connection within ${acquireTimeoutMs} ms (${limits})`));
      }, acquireTimeoutMs);
      this.#driver.getConnection((error, borrowed) => {
        clearTimeout(timer);
        if (error) reject(this.#isClosed ? new ConnectionError("The instance is closed") : error);
        else if (isLate) borrowed.release();
        else resolve(this.#connections.get(borrowed) ?? this.#adopt(borrowed));
      });
    });
  }

  #adopt(borrowed: PoolConnection): Connection {
    for (const [driver, known] of this.#connections) if (!known.isOpen) this.#connections.delete(driver);
    const connection = new Connection(borrowed, this.#settings);
    this.#connections.set(borrowed, connection);
    return connection;
  }

  async #setUp(connection: Connection): Promise<void> {
    const { timezone } = this.#settings;
    // The server converts a TIMESTAMP to the session's zone, which must then be the zone in which it is parsed.
    const zone = timezone === "local" ? "" : `, time_zone = '${timezone === "Z" ? "+00:00" : timezone}'`;
    await connection.quietly(`SET autocommit = 1${zone}`);
    this.#facts = readServerFacts(await connection.quietly(SERVER_FACTS_SQL));
    // A dirty read would put an uncommitted row in the cache.
    if (this.#facts.readsUncommitted)
      await connection.quietly("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
  }
}
