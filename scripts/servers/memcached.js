const { requireProgram } = require("./install");
const { firstReply } = require("./network");
const { Server, isRoot } = require("./server");

/**
 * Starts an empty memcached. Its `url` is `memcached://127.0.0.1:port`.
 * @param {{ args?: string[] }} [options]
 */
async function startMemcached({ args = [] } = {}) {
  return Server.start({
    name: "memcached",
    program: requireProgram("memcached"),
    args: ({ host, port, pidFile }) => [
      ...(isRoot ? ["--user=root"] : []),
      `--listen=${host}`,
      `--port=${port}`,
      "--udp-port=0",
      `--pidfile=${pidFile}`,
      ...args,
    ],
    answers: async ({ port }) => (await firstReply(port, "version\r\n")) !== "",
    url: ({ address }) => `memcached://${address}`,
  });
}

module.exports = { startMemcached };
