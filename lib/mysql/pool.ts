import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { createPool, type Pool as DriverPool, type PoolConnection } from "mysql2";
import { ConnectionError } from "../errors.js";
import { settleWithin } from "../support/activity.js";
import { ignore, type StoredRow } from "../support/values.js";
import { Connection, isConnectionLost, type Observer } from "./connection.js";
import type { Executor, Reader, WriteResult } from "./executor.js";
import type { DriverOptions } from "./options.js";
import { readServerFacts, SERVER_FACTS_SQL, type ServerFacts } from "./server-facts.js";

export interface PoolSettings extends Observer {
  readonly driver: DriverOptions;
  readonly timezone: string;
  readonly acquireTimeoutMs: number;
  /** For each connection. */
  readonly maxPrepared: number;
}

/** What mysql2's pool has and its declarations leave out. */
interface Internals {
  readonly _allConnections: { toArray(): (PoolConnection & { readonly stream: Socket })[] };
}

/** After this long a connection may have been dropped without a word, so it is asked before it is given a write. */
const TRUSTED_IDLE_MS = 500;
/** How long `close()` waits for the reads under way. */
const GOODBYE_MS = 1000;
const CLOSED = "The instance is closed";

/** The connections to one server. */
export class Pool implements Executor {
  /** Runs statements that `showSql` leaves out. */
  readonly quiet: Reader = { rows: (sql) => this.#read((connection) => connection.quietly(sql)) };
  readonly #settings: PoolSettings;
  readonly #driver: DriverPool & Internals;
  readonly #connections = new Map<PoolConnection, Connection>();
  #facts: ServerFacts | undefined;
  #isClosed = false;

  constructor(settings: PoolSettings) {
    this.#settings = settings;
    // By default the driver captures a stack trace for every query.
    this.#driver = createPool({ trace: false, ...settings.driver, timezone: settings.timezone }) as DriverPool &
      Internals;
    this.#driver.on("connection", (made) => this.#adopt(made));
  }

  /** Known once any connection has been made, so inside a transaction it never waits for another. */
  async facts(): Promise<ServerFacts> {
    if (!this.#facts) (await this.#acquire(false)).release();
    return this.#facts as ServerFacts;
  }

  rows(sql: string): Promise<StoredRow[]> {
    return this.#read((connection) => connection.repeatableRows(sql));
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
      // A procedure may have begun a transaction before it failed.
      else await connection.refreshStatus();
      throw error;
    } finally {
      connection.release();
    }
  }

  /** Starts with a statement that is safe to repeat, and repeats it once if the server had closed the connection. */
  async acquireWith<Answer>(
    first: (connection: Connection) => Promise<Answer>,
    isRepeat = false,
  ): Promise<[Connection, Answer]> {
    const connection = await this.#acquire(isRepeat);
    try {
      return [connection, await first(connection)];
    } catch (error) {
      if (!isConnectionLost(error)) connection.release();
      else if (connection.wasUsed && !isRepeat) {
        this.#distrustIdle(connection);
        return this.acquireWith(first, true);
      } else connection.destroy();
      throw error;
    }
  }

  /** Gives a connection that the server has not closed, as far as can be known. */
  acquireLive(): Promise<Connection> {
    return this.#acquire(true);
  }

  /** Fails the statements under way, and the connections still being made. Later ones get new connections. */
  dropConnections(reason: string): void {
    this.#abortHandshakes(reason);
    for (const connection of this.#connections.values()) connection.destroy(reason);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const ended = new Promise((resolve) => this.#driver.end(resolve));
    this.#abortHandshakes(CLOSED);
    await settleWithin(ended, GOODBYE_MS);
    this.dropConnections(CLOSED);
  }

  #abortHandshakes(reason: string): void {
    for (const driver of this.#driver._allConnections.toArray()) {
      if (!this.#connections.has(driver)) driver.on("error", ignore).stream.destroy(new ConnectionError(reason));
    }
  }

  async #read(read: (connection: Connection) => Promise<StoredRow[]>): Promise<StoredRow[]> {
    const [connection, rows] = await this.acquireWith(read);
    connection.release();
    return rows;
  }

  /** What ended one connection has often ended them all. */
  #distrustIdle(lost: Connection): void {
    lost.destroy();
    for (const connection of this.#connections.values()) connection.releasedAt = 0;
  }

  async #acquire(mustBeLive: boolean): Promise<Connection> {
    const askedAt = performance.now();
    const timeLeft = (): number => Math.ceil(askedAt + this.#settings.acquireTimeoutMs - performance.now());
    do {
      const connection = await this.#borrow(timeLeft());
      const isNew = !connection.wasUsed || this.#settings.driver.resetOnRelease;
      // One that came free during the wait has only just answered.
      if (!isNew && (!mustBeLive || connection.releasedAt > askedAt)) return connection;
      const timer = setTimeout(() => connection.destroy(this.#tooSlow()), Math.max(timeLeft(), 1));
      try {
        await (isNew ? this.#setUp(connection) : this.#confirmLive(connection));
        return connection;
      } catch (error) {
        this.#distrustIdle(connection);
        if (!connection.wasUsed || !isConnectionLost(error)) throw error;
      } finally {
        clearTimeout(timer);
      }
    } while (timeLeft() > 0);
    throw new ConnectionError(this.#tooSlow());
  }

  async #confirmLive(connection: Connection): Promise<void> {
    // The sockets are read between two turns, so a close that has reached this machine is known after them.
    await nextTurn();
    await nextTurn();
    const { isOpen, releasedAt } = connection;
    if (!isOpen || !releasedAt || performance.now() - releasedAt > TRUSTED_IDLE_MS) await connection.quietly("DO 0");
  }

  #borrow(withinMs: number): Promise<Connection> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ConnectionError(CLOSED);
      let isLate = false;
      const timer = setTimeout(() => {
        isLate = true;
        reject(new ConnectionError(this.#tooSlow()));
      }, withinMs);
      this.#driver.getConnection((error, borrowed) => {
        clearTimeout(timer);
        if (error || this.#isClosed) reject(this.#isClosed ? new ConnectionError(CLOSED) : error);
        else if (isLate) borrowed.release();
        else resolve(this.#connections.get(borrowed) ?? this.#adopt(borrowed));
      });
    });
  }

  #tooSlow(): string {
    const { acquireTimeoutMs, driver } = this.#settings;
    const limits = `connectionLimit: ${driver.connectionLimit ?? 10}, acquireTimeout: ${acquireTimeoutMs}`;
    return `Could not get a MySQL connection within ${acquireTimeoutMs} ms (${limits})`;
  }

  #adopt(made: PoolConnection): Connection {
    for (const [driver, known] of this.#connections) if (!known.isOpen) this.#connections.delete(driver);
    const connection = new Connection(made, this.#settings, this.#settings.maxPrepared);
    this.#connections.set(made, connection);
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
