const { once } = require("node:events");
const net = require("node:net");

/** Sends one line of text, which both Redis and memcached accept, and gives the start of the reply. */
async function cacheCommand({ host, port }, line) {
  const socket = net.connect(port, host);
  socket.write(`${line}\r\n`);
  const [reply] = await once(socket, "data");
  socket.destroy();
  return String(reply);
}

module.exports = { cacheCommand };
