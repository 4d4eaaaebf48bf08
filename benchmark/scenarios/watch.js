const { probeDelays } = require("../harness/probe");
const { count, milliseconds } = require("../report/units");

const READER = "yukari-redis";
const WRITES_PER_SECOND = 1000;
const PROBED_ROWS = 1000;
const GOAL_MS = 100;

module.exports = {
  name: "watch",
  title: "`yukari watch`: from an outside commit to the invalidation",
  description:
    "A plain mysql2 client updates 1,000 rows a second. On top of those it updates, one at a time, rows that " +
    "another process has cached and reads every millisecond until the new value shows.",
  contenders: [READER],
  servers: { binlog: true },

  async run(stage, { watchMs }) {
    const place = await stage.createPlace();
    const watcher = stage.startWorker("watcher");
    await watcher.call("start", place);
    const [reader, writer] = await Promise.all([READER, "mysql2"].map((name) => stage.startContender(name, place)));
    await reader.call("prepare", "read");

    const busyRows = place.rows - PROBED_ROWS;
    const ids = { first: busyRows + 1, count: PROBED_ROWS };
    await writer.call("startWrites", busyRows, WRITES_PER_SECOND);
    const { samples, p50, p99, max } = await probeDelays({ reader, writer, ids, ms: watchMs, pollMs: 1 });
    const rate = await writer.call("stopWrites");
    await watcher.call("stop");

    const keptPace = rate >= WRITES_PER_SECOND * 0.99;
    return {
      table: [
        ["other writes/s", "writes timed", "median", "p99", "longest"],
        [count(rate), count(samples), ...[p50, p99, max].map(milliseconds)],
      ],
      targets: [
        {
          work: `\`yukari watch\`, p99 at ${count(keptPace ? WRITES_PER_SECOND : rate)} writes/s`,
          measured: milliseconds(p99),
          goal: `< ${GOAL_MS} ms`,
          met: keptPace && p99 < GOAL_MS,
        },
      ],
    };
  },
};
