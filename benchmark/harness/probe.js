const { median, percentile } = require("./statistics");

/**
 * Measures, row after row for `ms`, the time from a write resolving in `writer` to `reader` first reading the new
 * value. A reader that has it before the write resolves counts as no delay.
 */
async function probeDelays({ reader, writer, ids, ms, pollMs }) {
  const delays = [];
  const deadline = performance.now() + ms;
  while (performance.now() < deadline) {
    const id = ids.first + (delays.length % ids.count);
    const views = 1_000_000 + delays.length;
    await reader.call("cacheRow", id);
    const [seenAt, writtenAt] = await Promise.all([
      reader.call("waitForViews", id, views, pollMs),
      writer.call("timedUpdate", id, views),
    ]);
    delays.push(Math.max(0, seenAt - writtenAt));
  }
  return { samples: delays.length, p50: median(delays), p99: percentile(delays, 0.99), max: percentile(delays, 1) };
}

module.exports = { probeDelays };
