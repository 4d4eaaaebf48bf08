const { ROWS, createPosts } = require("../dataset");
const { cacheCommand } = require("./cache-command");
const { startWorker } = require("./rpc");

const COUNTERS = ["Com_select", "Com_update", "Com_begin", "Com_commit", "Com_do"];

const addressOf = ({ url, host, port }) => ({ url, host, port });

/** What one scenario works with: its servers, and the databases and processes that it made. */
class Stage {
  #servers;
  #databases = [];
  #workers = [];

  constructor(servers) {
    this.#servers = servers;
  }

  get caches() {
    return [this.#servers.redis, this.#servers.memcached];
  }

  /** A fresh database of posts, and how to reach it. Its name is in every cache key, so places share no entry. */
  async createPlace(rows = ROWS) {
    const { mysql, redis, memcached } = this.#servers;
    const database = `blog${this.#databases.length}`;
    this.#databases.push(database);
    await createPosts(mysql.admin, database, rows);
    return {
      rows,
      mysql: { host: mysql.host, port: mysql.port, user: "root", database },
      mysqlUrl: new URL(`/${database}`, mysql.url).href,
      redis: addressOf(redis),
      memcached: addressOf(memcached),
    };
  }

  startWorker(name, title) {
    const worker = startWorker(name, title);
    this.#workers.push(worker);
    return worker;
  }

  async startContender(name, place) {
    const worker = this.startWorker("contender", name);
    await worker.call("open", name, place);
    return worker;
  }

  /** Adds to the result of `work` the number of statements that MySQL received meanwhile, by its own count. */
  async countStatements(work) {
    // Not `Questions`, which also counts the goodbyes of another contender's idle connections.
    const received = async () => {
      const [counts] = await this.#servers.mysql.admin.query("SHOW GLOBAL STATUS WHERE Variable_name IN (?)", [
        COUNTERS,
      ]);
      return counts.reduce((sum, { Value }) => sum + Number(Value), 0);
    };
    const before = await received();
    const result = await work();
    return { ...result, statements: (await received()) - before };
  }

  async flushCaches() {
    await cacheCommand(this.#servers.redis, "FLUSHALL");
    await cacheCommand(this.#servers.memcached, "flush_all");
  }

  async clear() {
    await Promise.all(this.#workers.map((worker) => worker.stop()));
    for (const database of this.#databases)
      await this.#servers.mysql.admin.query(`DROP DATABASE IF EXISTS ${database}`);
  }
}

module.exports = { Stage };
