const { setImmediate: nextTurn } = require("node:timers/promises");
const { median, percentile } = require("../harness/statistics");

const TURN_MS = 10;
const latencies = new Float64Array(2 ** 16);

/**
 * Keeps `callers` calls of `start` in flight for `ms`, or until `limit` calls were made. `start(key)` gets its key
 * from `pick`, and `check(result, key)` sees each result. Percentiles are of the last 65,536 calls.
 */
async function drive({ pick, start, check }, { callers, ms = Infinity, limit = Infinity }) {
  const began = performance.now();
  let operations = 0;
  let lastTurn = began;
  const turns = setInterval(() => {
    lastTurn = performance.now();
  }, TURN_MS / 2);

  async function caller() {
    let now = performance.now();
    while (now - began < ms && operations < limit) {
      const slot = operations++ % latencies.length;
      const key = pick();
      check(await start(key), key);
      const finished = performance.now();
      latencies[slot] = finished - now;
      now = finished;
      // Hits from memory never wait for I/O, and would starve timers and sockets as no real server does.
      if (now - lastTurn > TURN_MS) {
        await nextTurn();
        now = performance.now();
      }
    }
  }

  await Promise.all(Array.from({ length: callers }, caller)).finally(() => clearInterval(turns));
  const rate = (operations * 1000) / (performance.now() - began);
  const timed = latencies.subarray(0, operations);
  return { operations, rate, p50: median(timed), p99: percentile(timed, 0.99) };
}

module.exports = { drive };
