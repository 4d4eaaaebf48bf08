const { setTimeout: sleep } = require("node:timers/promises");

/** Polls until `condition` gives something truthy, and returns that. What it throws ends the wait. */
async function waitFor(what, condition, timeout = 60_000) {
  const deadline = Date.now() + timeout;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Waited ${timeout / 1000} s in vain for ${what}`);
    await sleep(15);
  }
}

module.exports = { waitFor };
