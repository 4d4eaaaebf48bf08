const { setTimeout: sleep } = require("node:timers/promises");

/** Repeats `check` until it neither throws nor gives `false`, and returns what it gave. Fails with its last error. */
async function eventually(check, { timeout = 20_000, interval = 15 } = {}) {
  const deadline = Date.now() + timeout;
  for (;;) {
    try {
      const result = await check();
      if (result === false) throw new Error(`Still false after ${timeout} ms: ${check}`);
      return result;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(interval);
  }
}

module.exports = { eventually };
