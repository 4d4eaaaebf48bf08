const { spawnSync } = require("node:child_process");
const { availableParallelism } = require("node:os");

const pin = (cores, { pid }) => spawnSync("taskset", ["--all-tasks", "--cpu-list", "--pid", cores, String(pid)]);

/**
 * Keeps the first core for `servers`, and the rest for `others`. Left to itself, Linux often wakes a client on the core
 * of the server that wrote to it, and the rate then changes by half from round to round. Without `taskset` it does nothing.
 */
function separateCores(servers, others) {
  const last = availableParallelism() - 1;
  if (last === 0) return;
  for (const server of servers) pin("0", server);
  for (const other of others) pin(`1-${last}`, other);
}

module.exports = { separateCores };
