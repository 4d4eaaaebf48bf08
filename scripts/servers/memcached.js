const { requireProgram } = require("./install");
const { firstReply } = require("./network");
const { Server, isRoot } = require("./server");

/**
 * Starts an empty memcached. Its `url` is `memcached://127.0.0.1:port`. Beyond a server's methods it has `flush()`.
 * @param {{ args?: string[] }} [options]
 */
async function startMemcached({ args = [] } = {}) {
  const server = await Server.start({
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
  return Object.assign(server, { flush: () => firstReply(server.port, "flush_all\r\n") });
}

module.exports = { startMemcached };
