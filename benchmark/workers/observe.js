const { setImmediate: nextTurn, setTimeout: sleep } = require("node:timers/promises");
const { sharedClock } = require("../harness/statistics");

const PATIENCE_MS = 10_000;

async function pollUntil(what, pollMs, isDone) {
  const deadline = sharedClock() + PATIENCE_MS;
  while (!(await isDone())) {
    if (sharedClock() > deadline) throw new Error(`waited ${PATIENCE_MS} ms for ${what}`);
    await (pollMs > 0 ? sleep(pollMs) : nextTurn());
  }
  return sharedClock();
}

/** Reads the row until it comes from the nearest tier, so that only an invalidation can bring a new value. */
const cacheRow = (contender, id) =>
  pollUntil(`row ${id} to be cached`, 0, async () => {
    const before = contender.localHits?.();
    const post = await contender.read(id);
    return contender.localHits ? contender.localHits() > before : contender.isHit(post);
  });

/** Resolves to the time at which the row was first read with that value. */
const waitForViews = (contender, id, views, pollMs) =>
  pollUntil(`the new value of row ${id}`, pollMs, async () => (await contender.read(id)).views === views);

module.exports = { cacheRow, waitForViews };
