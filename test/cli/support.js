const path = require("node:path");
const { Type } = require("yukari-orm");
const { bin } = require("../../package.json");
const { ROOT, eventually, startMysql, startNode } = require("../support");

const BIN = path.join(ROOT, bin.yukari);
const VARIABLES = ["DATABASE_URL", "YUKARI_URL", "YUKARI_CACHE", "YUKARI_PREFIX", "YUKARI_SENTINEL"];
const CLEAN_ENV = Object.fromEntries(VARIABLES.map((name) => [name, undefined]));

const startYukari = (args, env) => startNode([BIN, ...args], { env: { ...CLEAN_ENV, ...env } });
const yukari = (args, env) => startYukari(args, env).exited;

/** The flags that point a command at a sandbox. */
const flagsFor = (t) => ["--url", t.url, "--cache", t.cacheServer.url, "--prefix", t.prefix];

/** A server with a binlog, which can say when a commit is visible. MySQL needs GTIDs for that. */
function startLoggingMysql() {
  const gtids = ["5.7", "8.4"].includes(process.env.YUKARI_TEST_MYSQL)
    ? ["--gtid-mode=ON", "--enforce-gtid-consistency"]
    : [];
  return startMysql({ binlog: true, args: gtids });
}

const ID_AND_VALUE = [
  { name: "id", type: Type.Integer, primaryKey: true },
  { name: "v", type: Type.Integer, allowNull: true },
];

/** Creates a table whose rows 1 to `count` have `v` = 0, and gives its model. */
async function createCounters(t, db, table, count = 3) {
  const rows = Array.from({ length: count }, (_, at) => [at + 1, 0]);
  await t.query("CREATE TABLE ?? (id INT PRIMARY KEY, v INT); INSERT INTO ?? VALUES ?", [table, table, rows]);
  return db.define(table, ID_AND_VALUE);
}

/** Reads the rows until all come from the cache. */
function warm(Model, ...ids) {
  return eventually(async () => (await Model.findByIds(ids)).every((row) => row.$fromCache));
}

/** Waits until a read by key gives this `v`; `undefined` stands for no row. */
function sees(Model, id, v, options) {
  return eventually(async () => should((await Model.findById(id))?.v).equal(v), options);
}

async function isCached(Model, id) {
  return (await Model.findById(id)).$fromCache;
}

/** Gives a function that waits until the watcher has dealt with everything written so far. */
async function createBarrier(t, db) {
  const Barrier = await createCounters(t, db, "barrier", 1);
  let v = 0;
  return async () => {
    await warm(Barrier, 1);
    await t.query("UPDATE barrier SET v = ?", [++v]);
    await sees(Barrier, 1, v);
  };
}

module.exports = {
  BIN,
  ID_AND_VALUE,
  createBarrier,
  createCounters,
  flagsFor,
  isCached,
  sees,
  startLoggingMysql,
  startYukari,
  warm,
  yukari,
};
