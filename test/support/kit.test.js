const { once } = require("node:events");
const net = require("node:net");
const should = require("should");
const { Redis } = require("ioredis");
const { listKeys, removeKeys } = require("../../scripts/servers");
const kit = require(".");

const { REMOTE_CACHES, defer, describeEachCache, eventually, runNode, startProxy, useSandbox } = kit;

function dial({ host, port }) {
  const socket = Object.assign(net.connect(port, host).setEncoding("utf8"), { heard: "" });
  socket.on("error", () => {});
  socket.on("data", (text) => {
    socket.heard += text;
  });
  defer(() => socket.destroy());
  return socket;
}

describe("the test kit", () => {
  describeEachCache("a sandbox", REMOTE_CACHES, (t) => {
    async function store(key) {
      if (t.cacheName === "redis") {
        const client = new Redis(t.cacheServer.url);
        return client.set(key, "1", "EX", 60).finally(() => client.disconnect());
      }
      const socket = dial(t.cacheServer);
      socket.write(`set ${key} 0 60 1\r\n1\r\n`);
      await eventually(() => socket.heard === "STORED\r\n");
    }

    it("has an empty database", async () => {
      (await t.query("SHOW TABLES")).should.be.empty();
      (await t.query("SELECT DATABASE() AS name")).should.eql([{ name: t.database }]);
    });

    it("clears its own keys and no others", async () => {
      const other = `other-${t.prefix}`;
      defer(() => removeKeys(t.cacheServer, other));
      await store(`${t.prefix}a`);
      await store(other);
      (await t.cacheKeys()).should.eql([`${t.prefix}a`]);
      await t.clearCache();
      (await t.cacheKeys()).should.be.empty();
      (await listKeys(t.cacheServer, other)).should.eql([other]);
    });
  });

  describe("the proxy", () => {
    const t = useSandbox({ mysql: false, cache: kit.startRedis });
    const stored = (key) => t.cacheServer.command("GET", key);
    const roundTrip = async (proxy) => {
      const socket = dial(proxy);
      socket.write("PING\r\n");
      await eventually(() => socket.heard === "+PONG\r\n");
      return socket;
    };

    it("pauses one connection before a request, even one split in two", async () => {
      const proxy = await startProxy(t.cacheServer);
      const paused = proxy.requests.pauseOn("SET early");
      const socket = dial(proxy);
      socket.write("SET ea");
      await roundTrip(proxy);
      socket.write("rly 1\r\n");
      const { release } = await paused;
      await roundTrip(proxy);
      should(await stored("early")).be.null();
      release();
      await eventually(() => socket.heard === "+OK\r\n");
    });

    it("keeps back the reply to a request that has run", async () => {
      const proxy = await startProxy(t.cacheServer);
      const paused = proxy.pauseReplyTo(/SET late/);
      const socket = dial(proxy);
      socket.write("SET late 1\r\n");
      const { release } = await paused;
      (await stored("late")).should.equal("1");
      socket.heard.should.equal("");
      release();
      await eventually(() => socket.heard === "+OK\r\n");
    });

    it("holds and delays a direction, keeping the order", async () => {
      const proxy = await startProxy(t.cacheServer);
      proxy.replies.hold();
      proxy.requests.delay(50);
      const started = Date.now();
      const socket = dial(proxy);
      socket.write("INCR n\r\nINCR n\r\n");
      await eventually(async () => (await stored("n")) === "2");
      (Date.now() - started).should.be.aboveOrEqual(50);
      socket.heard.should.equal("");
      proxy.replies.release();
      await eventually(() => socket.heard === ":1\r\n:2\r\n");
    });

    it("goes silent, refuses, and recovers", async () => {
      const proxy = await startProxy(t.cacheServer);
      const socket = await roundTrip(proxy);
      proxy.silence();
      await new Promise((resolve) => socket.write("SET lost 1\r\n", resolve));
      should(await stored("lost")).be.null();
      proxy.refuse();
      await once(dial(proxy), "close");
      proxy.restore();
      (await roundTrip(proxy)).end();
      await eventually(() => proxy.connections === 0);
    });
  });

  it("runs a function in another process", async () => {
    const script = ({ word }) => console.log(word, process.env.MOOD, typeof require("yukari-orm"));
    const result = await runNode(script, { input: { word: "hello" }, env: { MOOD: "fine" } });
    result.should.eql({ code: 0, signal: null, stdout: "hello fine object\n", stderr: "" });
  });

  it("gives up on a condition with its last error", () =>
    eventually(() => (1).should.equal(2), { timeout: 30 }).should.be.rejectedWith(/expected 1 to be 2/));
});
