const { once } = require("node:events");
const net = require("node:net");
const { assertPost } = require("../dataset");
const { serve } = require("../harness/rpc");
const { drive } = require("./drive");
const { uniform } = require("./keys");

const FULL_CHECK_EVERY = 100;

/** A keep-alive connection on a bare socket: an HTTP client would cost as much as the server being measured. */
async function connect(port) {
  const socket = net.connect({ port, host: "127.0.0.1", noDelay: true }).setEncoding("latin1");
  await once(socket, "connect");
  let received = "";
  let pending;
  socket.on("error", (error) => pending?.reject(error));
  socket.on("close", () => pending?.reject(new Error("the server closed a connection")));
  socket.on("data", (chunk) => {
    received += chunk;
    const bodyStart = received.indexOf("\r\n\r\n") + 4;
    if (bodyStart < 4 || received.length < bodyStart + Number(/content-length: (\d+)/.exec(received)[1])) return;
    pending.resolve(received.slice(bodyStart));
    received = "";
  });
  return {
    get: (id) =>
      new Promise((resolve, reject) => {
        pending = { resolve, reject };
        socket.write(`GET /${id} HTTP/1.1\r\nhost: localhost\r\n\r\n`);
      }),
    close: () => socket.destroy(),
  };
}

function checkBody(body, id) {
  if (!body.includes(`"Post ${id}:`)) throw new Error(`wrong response for key ${id}: ${body}`);
  if (id % FULL_CHECK_EVERY !== 0) return;
  const post = JSON.parse(Buffer.from(body, "latin1").toString());
  assertPost({ ...post, createdAt: new Date(post.createdAt) }, id);
}

serve({
  async round(port, rows, callers, ms) {
    const idle = await Promise.all(Array.from({ length: callers }, () => connect(port)));
    async function start(id) {
      const connection = idle.pop();
      const body = await connection.get(id);
      idle.push(connection);
      return body;
    }
    const result = await drive({ pick: uniform(rows), start, check: checkBody }, { callers, ms });
    for (const connection of idle) connection.close();
    return result;
  },
});
