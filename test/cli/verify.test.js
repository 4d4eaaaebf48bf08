const { Type, watch } = require("yukari-orm");
const {
  REMOTE_CACHES,
  defer,
  describeEachCache,
  startMemcached,
  startProgram,
  startProxy,
  useSandbox,
} = require("../support");
const { BIN, createCounters, flagsFor, isCached, startLoggingMysql, warm, yukari } = require("./support");

async function verify(t, ...flags) {
  const { code, stdout, stderr } = await yukari(["verify", ...flagsFor(t), "--json", ...flags]);
  if (code === 2) throw new Error(stderr);
  return { code, stderr, ...JSON.parse(stdout) };
}

/** Runs verify, and `meanwhile` after it has read the cache and before it reads the same rows from MySQL. */
async function verifyAround(t, table, meanwhile) {
  const proxy = await startProxy(t.mysqlServer);
  const paused = proxy.requests.pauseOn(/WHERE `id` IN/);
  const report = verify(t, "--table", table, "--url", t.url.replace(t.mysqlServer.address, proxy.address));
  const { release } = await paused;
  await meanwhile();
  release();
  return report;
}

describeEachCache("yukari verify", REMOTE_CACHES, (t) => {
  it("passes entries of every shape, zone and kind of key", async () => {
    await t.query(`CREATE TABLE things (name VARCHAR(300) CHARSET utf8, tag VARBINARY(4), at TIMESTAMP(6) NULL, f FLOAT,
        big BIGINT, doc JSON, PRIMARY KEY (tag, name));
      INSERT INTO things VALUES ('é: %41', X'00ff', NOW(6), 514.14, 9023393775362049, '[1]'),
        (REPEAT('x', 300), '', NOW(6), NULL, 1, NULL), ('c', 'c', NOW(), 0, 0, '"é"');
      CREATE TABLE keyless (a INT); CREATE VIEW seen AS SELECT * FROM things`);
    const key = [
      { name: "name", primaryKey: true },
      { name: "tag", type: Type.Binary, primaryKey: true },
    ];
    const rest = ["at", "f", "big", "doc"].map((name) => ({ name, allowNull: true }));
    const keys = [
      ["é: %41", [0, 255]],
      ["x".repeat(300), []],
      ["c", "c"],
    ];
    const readers = [
      [{ timezone: "+08:00" }, rest],
      [{}, rest.slice(1, 3)],
      [{ timezone: "local", charset: "latin1" }, rest],
    ];
    for (const [at, [options, fields]] of readers.entries()) {
      await warm(t.connect(options).define("things", [...key, ...fields]), {
        name: keys[at][0],
        tag: Buffer.from(keys[at][1]),
      });
    }
    (await verify(t)).should.match({ code: 0, stderr: "", cached: 3, stale: 0, listedKeys: true });

    await t.query("DELETE FROM things");
    const { tables } = await verify(t, "--fix");
    tables[0].stale
      .map(({ key }) => key.tag)
      .sort()
      .should.eql(["0x", "0x00ff", "0x63"]);
  });

  it("exits 1 on changed, deleted and inserted rows, and drops only those with --fix", async () => {
    const Row = await createCounters(t, t.connect(), "counters", 600);
    await warm(Row, ...Array.from({ length: 600 }, (_, at) => at + 1));
    await Row.findById(601);
    await t.query(
      "UPDATE counters SET v = NULL WHERE id = 555; DELETE FROM counters WHERE id = 2; INSERT INTO counters VALUES (601, 1)",
    );

    const report = await verify(t, "--table", "counters");
    report.should.match({ code: 1, cached: 601, stale: 3, fixed: false });
    report.tables[0].stale.should.eql([
      { key: { id: "555" }, reason: "changed", columns: ["v"] },
      { key: { id: "601" }, reason: "inserted", columns: [] },
      { key: { id: "2" }, reason: "deleted", columns: [] },
    ]);
    (await Row.findById(555)).v.should.equal(0);

    const { code, stdout } = await yukari(["verify", ...flagsFor(t), "--fix"]);
    code.should.equal(1);
    stdout.should.containEql('  {"id":"555"} changed: v\n').and.match(/stale, now dropped\n$/);
    (await Row.findByIds([555, 2, 601])).map((row) => row?.v).should.eql([null, undefined, 1]);
    (await isCached(Row, 1)).should.be.true();
    (await verify(t)).code.should.equal(0);
  });

  it("passes over the entries of a dropped generation", async () => {
    const Row = await createCounters(t, t.connect(), "dropped");
    await warm(Row, 1, 2);
    await Row.execute("UPDATE dropped SET v = 1");
    await warm(Row, 3);
    (await verify(t, "--table", "dropped")).should.match({ code: 0, cached: 1 });
  });

  it("reports no write in flight", async () => {
    const Row = await createCounters(t, t.connect(), "hot");
    await warm(Row, 1, 2, 3);
    const report = await verifyAround(t, "hot", async () => {
      await Row.where({ id: [1, 2] }).update({ v: 1 });
      await Row.where({ id: 3 }).delete();
      await warm(Row, 1);
    });
    report.should.match({ code: 0, stale: 0, cached: 3 });
  });
});

describe("yukari verify", () => {
  const t = useSandbox({ cache: () => startMemcached({ args: ["--disable-dumping"] }), mysql: startLoggingMysql });
  let Row;
  beforeEach(async () => {
    await t.cacheServer.flush();
    await t.query("DROP TABLE IF EXISTS counters");
    Row = await createCounters(t, t.connect(), "counters");
    await warm(Row, 1, 2, 3);
  });

  it("finds changed rows on a cache that does not list its keys, and says what it may miss", async () => {
    await t.query("UPDATE counters SET v = 1 WHERE id = 1");
    (await verify(t)).should.match({ code: 1, stale: 1, listedKeys: false, stderr: /Deleted rows may be missed/ });
  });

  it("reports the entries that hold a dropped column", async () => {
    await t.query("ALTER TABLE counters DROP v");
    (await verify(t)).should.match({ code: 1, stale: 3 });
  });

  it("lets go a row that a transaction holds", async () => {
    await t.query("UPDATE counters SET v = 1 WHERE id < 3");
    await (await t.rawConnection()).query("BEGIN; UPDATE counters SET v = 2 WHERE id = 1");
    (await verify(t)).tables[0].stale.map(({ key }) => key.id).should.eql(["2"]);
  });

  it("reports no outside write that a watcher invalidates", async () => {
    const watcher = await watch({ url: t.url, cache: t.cache });
    defer(() => watcher.stop());
    await warm(Row, 1, 2, 3);
    const report = await verifyAround(t, "counters", () => t.query("UPDATE counters SET v = 1"));
    report.should.match({ code: 0, stale: 0, cached: 3 });
  });

  it("warns when nothing is cached under the prefix", async () => {
    (await verify(t, "--prefix", "other:")).should.match({ code: 0, cached: 0, stderr: /Nothing is cached/ });
  });

  it("draws a progress bar on a terminal, and erases it", async () => {
    const pretend = "data:text/javascript,process.stderr.isTTY = true";
    const { stderr } = await startProgram(process.execPath, ["--import", pretend, BIN, "verify", ...flagsFor(t)])
      .exited;
    stderr.should.match(/\[#+-*\] 3 counters/).and.containEql("counters\r\x1b[K");
  });
});
