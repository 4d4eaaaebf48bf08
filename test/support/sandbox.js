const { randomBytes } = require("node:crypto");
const mysql = require("mysql2/promise");
const { cacheConfig, createScratchDatabase, listKeys, removeKeys } = require("../../scripts/servers");
const { onInterrupt } = require("../../scripts/shutdown");
const { autoClose, closeScope, defer, openScope } = require("./scope");
const { sharedServer } = require("./servers");

const REMOTE_CACHES = ["redis", "memcached"];
const CACHES = ["memory", ...REMOTE_CACHES];

// The side connection shows what is stored, with nothing rounded or moved to another zone.
const RAW = { multipleStatements: true, dateStrings: true, supportBigNumbers: true, charset: "utf8mb4" };

/** A database and a key prefix that belong to one describe block. Its fields are set once the block's hooks run. */
class Sandbox {
  prefix = `yt${randomBytes(4).toString("hex")}:`;
  /** What the instances from `connect` have passed to `showSql` since the test began. */
  statements = [];
  #side;

  async openDatabase(source) {
    const server = await (source?.() ?? sharedServer("mysql"));
    const { name, url, drop } = await createScratchDatabase(server, "test");
    if (!source) defer(drop);
    const { username, password } = new URL(url);
    const [user, secret] = [username, password].map(decodeURIComponent);
    this.mysqlServer = server;
    this.database = name;
    this.url = url;
    this.mysql = { host: server.host, port: server.port, user, password: secret, database: name };

    // A pool of one, because it reconnects after a test has restarted the server.
    this.#side = mysql.createPool({ ...this.mysql, ...RAW, connectionLimit: 1 });
    defer(() => this.#side.end().catch(() => {}));
    const [{ version }] = await this.query("SELECT VERSION() AS version");
    this.isMariaDb = version.includes("MariaDB");
  }

  async openCache(source) {
    if (source === "none") return;
    if (source === "memory") {
      this.cache = { name: "memory", options: { prefix: this.prefix } };
      return;
    }
    this.cacheServer = await (typeof source === "function" ? source() : sharedServer(source));
    this.cache = this.cacheOn(this.cacheServer);
    if (!this.cacheServer.external) return;
    defer(onInterrupt(() => this.clearCache()));
    defer(() => this.clearCache());
  }

  /** The `cache` option for another server, or a proxy, with this sandbox's prefix. */
  cacheOn(server, settings) {
    return { ...cacheConfig(server, this.prefix), ...settings };
  }

  /** A Toshihiko on this database and cache. `options` override; `via` is a proxy to reach MySQL through. */
  connect({ via, ...options } = {}) {
    const { Toshihiko } = require("yukari-orm");
    const route = via && { host: via.host, port: via.port };
    const showSql = (statement) => this.statements.push(statement);
    return autoClose(new Toshihiko({ ...this.mysql, ...route, cache: this.cache, showSql, ...options }));
  }

  /** Runs SQL behind the library's back, and gives the rows. Several statements may be joined by semicolons. */
  async query(statement, values) {
    const [rows] = await this.#side.query(statement, values);
    return rows;
  }

  /** A mysql2 connection of its own, to hold a lock or a transaction open. */
  async rawConnection(options) {
    const connection = await mysql.createConnection({ ...this.mysql, ...RAW, ...options });
    connection.on("error", () => {}); // A test may kill it; its next query rejects.
    defer(() => connection.destroy());
    return connection;
  }

  /** The statements that were sent while `action` ran. */
  async statementsOf(action) {
    const start = this.statements.length;
    await action();
    return this.statements.slice(start);
  }

  /** This sandbox's keys on its Redis or memcached. */
  cacheKeys() {
    return listKeys(this.cacheServer, this.prefix);
  }

  /** Deletes this sandbox's keys from its Redis or memcached: a flush that is safe on a shared server. */
  clearCache() {
    return removeKeys(this.cacheServer, this.prefix);
  }
}

/**
 * Gives the enclosing describe block a sandbox. Call it before the block's own hooks.
 * @param {object} [options]
 * @param {"none" | "memory" | "redis" | "memcached" | (() => Promise<object>)} [options.cache] Or a function that starts a server.
 * @param {false | (() => Promise<object>)} [options.mysql] No database, or a function that starts a server for it.
 */
function useSandbox({ cache = "none", mysql: source } = {}) {
  const sandbox = new Sandbox();
  sandbox.cacheName = typeof cache === "string" ? cache : undefined;
  before("open the sandbox", async function () {
    this.timeout(0); // The first use of a server may install it.
    openScope();
    // Added only now, so that it comes after the block's own `after` hooks.
    this.test.parent.afterAll("close the sandbox", closeScope);
    if (source !== false) await sandbox.openDatabase(source);
    await sandbox.openCache(cache);
  });
  beforeEach(() => {
    sandbox.statements.length = 0;
  });
  return sandbox;
}

/** One describe block for each cache, by default "none" and all three. `define` is given the block's sandbox. */
function describeEachCache(title, ...rest) {
  const [define, caches = ["none", ...CACHES]] = rest.reverse();
  for (const cache of caches) {
    describe(`${title} (cache: ${cache})`, function () {
      define.call(this, useSandbox({ cache }));
    });
  }
}

module.exports = { CACHES, REMOTE_CACHES, describeEachCache, useSandbox };
