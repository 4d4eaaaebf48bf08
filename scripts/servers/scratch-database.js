const { randomBytes } = require("node:crypto");
const { onInterrupt } = require("../shutdown");
const { queryOnce } = require("./mysql-query");

/** Creates an empty database under a name that nothing else has. Gives its `name`, its `url` and `drop()`. */
async function createScratchDatabase(server, purpose) {
  const name = `yukari_${purpose}_${randomBytes(4).toString("hex")}`;
  const url = new URL(server.url);
  url.pathname = "/";
  const serverUrl = url.href;
  url.pathname = `/${name}`;

  async function drop() {
    withdraw();
    await queryOnce(serverUrl, "DROP DATABASE IF EXISTS ??", [name]);
  }

  // A private server goes, with all that it holds, when this process does.
  const withdraw = server.external ? onInterrupt(drop) : () => {};
  await queryOnce(serverUrl, "CREATE DATABASE ?? CHARACTER SET utf8mb4", [name]);
  return { name, url: url.href, drop };
}

module.exports = { createScratchDatabase };
