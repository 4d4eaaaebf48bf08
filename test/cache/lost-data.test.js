const path = require("node:path");
const {
  REMOTE_CACHES,
  describeEachCache,
  eventually,
  scratchFolder,
  startMemcached,
  startProxy,
  startRedis,
  useSandbox,
} = require("../support");
const { PATIENT, keyOf, open, openOn, range, seen, stored, useTables, warm } = require("./helpers");

describeEachCache("a flush", REMOTE_CACHES, (t) => {
  useTables(t);

  it("makes the next read a miss", async () => {
    const { User } = open(t);
    await warm(User, 1);
    await t.clearCache();
    (await seen(User.findById(1))).should.equal("ann from mysql");
    (await seen(User.findById(1))).should.equal("ann from cache");
  });

  it("of the generation alone drops the table", async () => {
    const { db, User } = open(t);
    await warm(User, 1);
    const key = keyOf(t, "users");
    await db.cache.swap([{ key, expected: await stored(db.cache, key), value: null, ttl: 1 }]);
    (await seen(User.findById(1))).should.equal("ann from mysql");
  });

  it("between a fence and its commit leaves no old row", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const { User } = open(t);
    const paused = proxy.requests.pauseOn("UPDATE `users`");
    const writing = open(t, {}, { via: proxy }).User.where({ id: 1 }).update({ name: "new" });
    const { release } = await paused;
    await t.clearCache();
    await warm(User, 1);
    release();
    await writing;
    (await User.findById(1)).name.should.equal("new");
  });
});

describe("a cache that restarts with old data", () => {
  const t = useSandbox();
  useTables(t);

  it("is empty, if it is Redis with a snapshot from before a write", async () => {
    const server = await startRedis();
    const { db, User } = openOn(t, t.cacheOn(server, PATIENT));
    await warm(User, 1);
    await server.command("SAVE");
    await User.where({ id: 1 }).update({ name: "new" });
    await db.close();
    await server.kill();
    await server.restart();
    (await server.command("GET", keyOf(t, "users", 1))).should.match(/"ann"/);
    const after = openOn(t, t.cacheOn(server, PATIENT));
    (await seen(after.User.findById(1))).should.equal("new from mysql");
    (await seen(after.User.findById(1))).should.equal("new from cache");
  });

  it("gets the writes that it missed, if it is memcached with a memory file", async () => {
    const server = await startMemcached({ args: ["-m", "64", "-e", path.join(scratchFolder(), "memory")] });
    const proxy = await startProxy(server);
    const { db, User } = openOn(t, t.cacheOn(proxy));
    await warm(User, 1);
    proxy.refuse();
    process.kill(server.pid, "SIGUSR1");
    await eventually(() => !server.running);
    const stoppedAt = Date.now();
    await User.where({ id: 1 }).update({ name: "new" });
    // memcached discards a memory file that was saved in the same second.
    await eventually(() => Date.now() - stoppedAt > 1100);
    await server.restart();
    const other = openOn(t, t.cacheOn(server, PATIENT));
    (await stored(other.db.cache, keyOf(t, "users", 1))).should.match(/"ann"/);
    proxy.restore();
    (await User.findById(1)).name.should.equal("new");
    await eventually(() => db.stats().users.queueLength === 0);
    (await other.User.findById(1)).name.should.equal("new");
  });
});

describe("a full cache that evicts nothing", () => {
  const t = useSandbox();
  useTables(t);

  /** Each gives a server, and a function that fills it and gives one that makes room. */
  const KINDS = {
    async redis() {
      const server = await startRedis();
      const limit = (bytes) => server.command("CONFIG", "SET", "maxmemory", bytes);
      return { server, fill: () => limit(1).then(() => () => limit(0)) };
    },
    async memcached() {
      // One size of chunk, so that no size has room left.
      const server = await startMemcached({ args: ["-M", "-m", "2", "-n", "4000"] });
      const fill = async (layer) => {
        const add = (key) => layer.swap([{ key, expected: null, value: "x", ttl: 600 }]);
        await Promise.all(range(2000).map((at) => add(`${t.prefix}filler:${at}`))).should.be.rejectedWith(
          /out of memory/,
        );
        return () => server.restart();
      };
      return { server, fill };
    },
  };

  for (const [kind, start] of Object.entries(KINDS)) {
    it(`fails no call and keeps no old row: ${kind}`, async () => {
      const { server, fill } = await start();
      const [writer, reader] = [openOn(t, t.cacheOn(server)), openOn(t, t.cacheOn(server))];
      for (const { User } of [writer, reader]) await warm(User, 1);
      const makeRoom = await fill(writer.db.cache);
      await writer.User.where({ id: 1 }).update({ name: "new" });
      for (const { User } of [reader, writer]) {
        (await seen(User.findById(1))).should.equal("new from mysql");
        (await seen(User.findById(2))).should.equal("bob from mysql");
      }
      writer.db.stats().users.cacheErrors.should.be.above(0);
      await makeRoom();
      await warm(reader.User, 1);
      (await reader.User.findById(1)).name.should.equal("new");
    });
  }
});
