// One process of an application under torture. It reads and writes until it is killed, and reports to its parent.
const { subscribe } = require("node:diagnostics_channel");
const { setTimeout: sleep, setImmediate: nextTurn } = require("node:timers/promises");
const { MemcachedLayer, RedisLayer, Toshihiko } = require("yukari-orm");
const { now } = require("./clock");
const { Journal } = require("./journal");
const { between, pick } = require("./random");
const { without } = require("./sabotage");
const { Workload } = require("./workload");

const READERS = 3;
const REPORT_MS = 50;
const LONGEST_PAUSE_MS = 20;
const COMMITS = /^(COMMIT|UPDATE|DELETE)/;

const { url, cache, sabotage, readsAtOnce, firstToken } = JSON.parse(process.argv[2]);

function sabotaged({ name, servers, options, ...settings }) {
  const Layer = name === "redis" ? RedisLayer : MemcachedLayer;
  return { ...settings, layer: without(sabotage, new Layer(servers, options)) };
}

let lastMoment;
let restUntil = 0;

function dieIf(moment, sql = "COMMIT") {
  if (moment === lastMoment && COMMITS.test(sql)) process.kill(process.pid, "SIGKILL");
}

// A statement is shown just before it is sent, and published as soon as it is answered.
const showSql = (sql) => queueMicrotask(() => dieIf("as a write is sent", sql));
subscribe("yukari:query", ({ sql }) => dieIf("as a write is answered", sql));

const db = new Toshihiko(url, { cache: sabotage ? sabotaged(cache) : cache, showSql });
const journal = new Journal();
const workload = new Workload(db, journal, firstToken);

async function repeat(step) {
  for (;;) {
    try {
      await step();
    } catch (error) {
      journal.failed(error);
      await nextTurn();
    }
  }
}

/** `doneUpTo` is when the last write that has ended began. */
function startWriter(kinds) {
  const writer = { doneUpTo: 0 };
  repeat(async () => {
    await sleep(Math.max(between(0, LONGEST_PAUSE_MS), restUntil - now()));
    const start = now();
    await workload.write(pick(kinds));
    writer.doneUpTo = start;
  });
  return writer;
}

async function readBurst() {
  await Promise.all(Array.from({ length: readsAtOnce }, () => workload.read()));
  // Readers that never paused would leave the writers little of a small machine.
  await sleep(between(0, 10));
}

for (let reader = 0; reader < READERS; reader++) repeat(readBurst);
const writers = [Workload.WRITES, Workload.WRITES_AND_DELETES].map(startWriter);

setInterval(() => {
  const doneUpTo = Math.min(...writers.map((writer) => writer.doneUpTo));
  const { breaker, hits } = db.stats().hot;
  process.send({ ...journal.turnPage(), doneUpTo, breaker, usedLocalTier: hits.local > 0 });
}, REPORT_MS);

process.on("message", ({ die, rest }) => {
  if (rest) restUntil = now() + rest;
  lastMoment ??= die;
  dieIf("at once");
});
process.on("disconnect", () => process.exit());
