const { constants } = require("node:os");
const { setTimeout: sleep } = require("node:timers/promises");

const GRACE_MS = 5000;
const tasks = new Set();
let listening = false;
let leaving = false;

async function leave(signal) {
  // One Ctrl-C often arrives twice: from the terminal, and passed on by npm.
  if (leaving) return;
  leaving = true;
  await Promise.race([Promise.allSettled([...tasks].map(async (task) => task(signal))), sleep(GRACE_MS)]);
  process.exit(128 + constants.signals[signal]);
}

/** Turns Ctrl-C, SIGTERM and SIGHUP into an ordinary exit, so that "exit" listeners run. */
function exitOnSignals() {
  if (listening) return;
  listening = true;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, leave);
}

/** Gives `task(signal)` a few seconds to finish before a signal ends the process. Returns a function that withdraws it. */
function onInterrupt(task) {
  exitOnSignals();
  tasks.add(task);
  return () => tasks.delete(task);
}

module.exports = { exitOnSignals, onInterrupt };
