const { once } = require("node:events");
const fs = require("node:fs");
const net = require("node:net");
const { eventually, runNode, startMemcached, startMysql, startNode, startRedis } = require("./support");

async function startAllAndWait() {
  const { startMemcached, startMysql, startRedis } = require("./scripts/servers");
  const servers = await Promise.all([startMysql(), startRedis(), startMemcached()]);
  servers[1].freeze();
  console.log(JSON.stringify(servers));
  process.stdin.resume();
}

async function isListening({ host, port }) {
  const socket = net.connect(port, host);
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

describe("private servers", () => {
  // Skips the block on a machine that has only the user's own servers.
  before(async () => {
    for (const start of [startMysql, startRedis, startMemcached]) await (await start()).stop();
  });

  for (const [ending, end, expected] of [
    ["Ctrl-C", (child) => child.kill("SIGINT"), { code: 130 }],
    ["kill -9", (child) => child.kill("SIGKILL"), { signal: "SIGKILL" }],
    ["a normal exit", (child) => child.process.stdin.end(), { code: 0 }],
  ]) {
    it(`leave no process and no folder after ${ending}, even when frozen`, async () => {
      const child = startNode(startAllAndWait);
      const servers = JSON.parse(await child.waitForOutput(/^\[.*\]$/m));
      const traces = () =>
        Promise.all(servers.flatMap((server) => [isListening(server), fs.existsSync(server.folder)]));
      (await traces()).should.eql(Array(6).fill(true));

      end(child);
      (await child.exited).should.have.properties(expected);
      await eventually(async () => (await traces()).should.eql(Array(6).fill(false)));
    });
  }
});

describe("a server that cannot be had", () => {
  function provide({ kind, bare }) {
    const { provideServer } = require("./scripts/servers");
    // A machine with no programs: neither the server, nor apt-get to install it.
    if (bare) require("node:fs").existsSync = () => false;
    provideServer(kind).catch((error) => console.log(error.message));
  }

  it("is explained with the line to run on Debian, macOS and Docker", async () => {
    const { stdout } = await runNode(provide, { input: { kind: "redis", bare: true }, env: { YUKARI_REDIS_URL: "" } });
    stdout.should.match(/^redis-server is missing and could not be installed/);
    stdout.should.match(/Debian: +sudo apt-get install redis-server$/m);
    stdout.should.match(/macOS: +brew install redis$/m);
    stdout.should.match(/Docker: +docker run .* redis:7 && export YUKARI_REDIS_URL=redis:/);
  });

  it("names the variable that holds a bad URL, and not its password", async () => {
    const env = { YUKARI_MYSQL_URL: "postgres://app:secret@127.0.0.1" };
    const { stdout } = await runNode(provide, { input: { kind: "mysql" }, env });
    stdout.should.equal("YUKARI_MYSQL_URL must be a URL such as mysql://127.0.0.1:3306\n");
  });
});
