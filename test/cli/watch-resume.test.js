const { setTimeout: sleep } = require("node:timers/promises");
const { watch } = require("yukari-orm");
const { defer, eventually, startProxy, startRedis, useSandbox } = require("../support");
const { createCounters, flagsFor, isCached, sees, startLoggingMysql, startYukari, warm } = require("./support");

const DROPPED = /every cached table is dropped/;

describe("watch: restarts and outages", () => {
  const t = useSandbox({ mysql: startLoggingMysql, cache: startRedis });
  let Row;
  let log;
  let tables = 0;

  async function start(options) {
    const watcher = await watch({ url: t.url, cache: t.cache, log: (message) => log.push(message), ...options });
    defer(() => watcher.stop());
    return watcher;
  }
  const logged = (pattern) => eventually(() => log.should.matchAny(pattern));
  const write = (id, v) => t.query("UPDATE ?? SET v = ? WHERE id = ?", [Row.name, v, id]);
  const through = ({ host, port }) => ({ ...t.mysql, host, port });

  /** Leaves a saved position, and rows 1 to 3 cached. */
  async function startAndStop(options) {
    await (await start(options)).stop();
    await warm(Row, 1, 2, 3);
    log = [];
  }

  beforeEach(async () => {
    log = [];
    await t.clearCache();
    Row = await createCounters(t, t.connect(), `rows_${++tables}`);
  });

  it("has dropped every table by the time it resolves, when it has no position", async () => {
    await warm(Row, 1);
    await write(1, 1);
    await start();
    (await Row.findById(1)).v.should.equal(1);
    log.should.matchAny(DROPPED);
  });

  it("catches up from its position, across binlog files, and drops nothing else", async () => {
    await startAndStop();
    await write(1, 1);
    await t.query("FLUSH LOGS");
    await write(2, 2);
    await start();
    await Promise.all([sees(Row, 1, 1), sees(Row, 2, 2)]);
    (await isCached(Row, 3)).should.be.true();
  });

  it("catches up over tables that have since been altered or dropped", async () => {
    const Other = await createCounters(t, t.connect(), "other");
    await startAndStop();
    await warm(Other, 1);
    await t.query(`UPDATE other SET v = 5; ALTER TABLE other ADD first_one TEXT FIRST, MODIFY id BIGINT;
      CREATE TABLE brief (id INT PRIMARY KEY); INSERT INTO brief VALUES (1); DROP TABLE brief`);
    await write(1, 1);
    await start();
    await Promise.all([sees(Other, 1, 5), sees(Row, 1, 1)]);
    (await isCached(Row, 3)).should.be.true();
  });

  it("drops every table when its position has been purged", async () => {
    await startAndStop();
    await write(1, 1);
    await t.query("FLUSH LOGS");
    await eventually(async () => {
      await t.query("PURGE BINARY LOGS TO ?", [(await t.query("SHOW BINARY LOGS")).at(-1).Log_name]);
      return (await t.query("SHOW BINARY LOGS")).length === 1;
    });
    await start();
    (await Row.findById(1)).v.should.equal(1);
  });

  it("drops every table when its position is in another file of the same name", async () => {
    const statement = t.mysqlServer.flavour === "8.4" ? "RESET BINARY LOGS AND GTIDS" : "RESET MASTER";
    const reset = () => eventually(() => t.query(statement));
    await reset();
    await startAndStop();
    await write(1, 1);
    await sleep(1100); // A file's age is in whole seconds.
    await reset();
    await start();
    (await Row.findById(1)).v.should.equal(1);
  });

  it("runs beside another watcher", async () => {
    const [first] = [await start(), await start()];
    await first.stop();
    await warm(Row, 1);
    await write(1, 1);
    await sees(Row, 1, 1);
    log.should.not.matchAny(/Not following/);
  });

  it("resumes after the server has restarted", async () => {
    await start();
    await warm(Row, 1, 2);
    await t.mysqlServer.restart();
    await eventually(() => write(1, 1));
    await sees(Row, 1, 1);
    (await isCached(Row, 2)).should.be.true();
    log.should.matchAny(/Not following, and trying again/);
  });

  for (const fault of ["refuse", "silence"]) {
    it(`resumes after the fault "${fault}" on its connection`, async () => {
      const proxy = await startProxy(t.mysqlServer);
      await start({ url: through(proxy) });
      await warm(Row, 1, 2);
      proxy[fault]();
      await write(1, 1);
      await logged(/Not following/);
      proxy.restore();
      await sees(Row, 1, 1);
      (await isCached(Row, 2)).should.be.true();
    });
  }

  it("exits on a signal while the server is silent", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const watcher = startYukari(["watch", ...flagsFor(t), "--url", `mysql://root@${proxy.address}`]);
    await watcher.waitForOutput(/Following/);
    proxy.silence();
    (await watcher.kill("SIGTERM")).code.should.equal(0);
  });

  it("delivers what the cache missed while it was out of reach", async () => {
    const proxy = await startProxy(t.cacheServer);
    await start({ cache: t.cacheOn(proxy) });
    await warm(Row, 1);
    proxy.refuse();
    await write(1, 1);
    await logged(/The cache failed/);
    (await Row.findById(1)).v.should.equal(0);
    proxy.restore();
    await sees(Row, 1, 1);
  });

  it("resumes after kill -9, from a position that it saved as it ran", async () => {
    const first = startYukari(["watch", ...flagsFor(t)]);
    await first.waitForOutput(/Following/);
    await eventually(async () => (await t.cacheKeys()).some((key) => key.includes("watch")));
    await warm(Row, 1, 2);
    await first.kill();
    await write(1, 1);

    const second = startYukari(["watch", ...flagsFor(t)]);
    await sees(Row, 1, 1);
    (await isCached(Row, 2)).should.be.true();
    const { code, stdout } = await second.kill("SIGTERM");
    code.should.equal(0);
    stdout.should.match(/Following binlog/).and.not.match(DROPPED);
  });

  it("gets through a transaction that is larger than its heap", async () => {
    const watcher = startYukari(["watch", ...flagsFor(t)], { NODE_OPTIONS: "--max-old-space-size=40" });
    await watcher.waitForOutput(/Following/);
    await warm(Row, 1);
    const digits = `(SELECT 0 n ${Array.from({ length: 9 }, (_, at) => `UNION SELECT ${at + 1}`).join(" ")})`;
    await t.query(`CREATE TABLE huge (id CHAR(200) CHARSET ascii PRIMARY KEY); BEGIN;
      INSERT INTO huge SELECT RPAD(CONCAT(a.n, b.n, c.n, d.n, e.n, f.n), 200, 'x')
      FROM ${[..."abcdef"].map((name) => `${digits} ${name}`).join(", ")} WHERE f.n < 2;
      UPDATE ${Row.name} SET v = 1; COMMIT; DROP TABLE huge`);
    await sees(Row, 1, 1);
    (await watcher.kill("SIGINT")).code.should.equal(0);
  });
});
