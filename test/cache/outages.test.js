const { setImmediate: nextTurn } = require("node:timers/promises");
const { CacheError } = require("yukari-orm");
const { REMOTE_CACHES, defer, eventually, runNode, startProxy, useSandbox } = require("../support");
const { MapLayer, START, addUsers, open, openOn, range, seen, useTables, warm } = require("./helpers");

const breakerIs = (db, state) => eventually(() => db.stats().users.breaker === state);

/** An instance whose cache works, and the events that it emits from now on. */
async function openWarm(t, cache) {
  const opened = openOn(t, cache);
  await warm(opened.User, 1);
  const events = [];
  opened.db.on("cacheError", (error) => events.push(error));
  opened.db.on("cacheRecovered", () => events.push("recovered"));
  return { ...opened, events };
}

function block(ms) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

for (const kind of REMOTE_CACHES) {
  describe(`an outage of ${kind}`, () => {
    const t = useSandbox({ cache: START[kind] });
    useTables(t);

    /** Each starts its fault, and gives the function that ends it. */
    const FAULTS = {
      frozen(server) {
        server.freeze();
        return () => server.thaw();
      },
      async killed(server) {
        await server.kill();
        return () => server.running || server.restart();
      },
      slow(_server, proxy) {
        proxy.replies.delay(1500);
        return () => proxy.restore();
      },
    };

    for (const [fault, start] of Object.entries(FAULTS)) {
      it(`fails no call and holds none for a second when it is ${fault}, and ends by itself`, async () => {
        const proxy = await startProxy(t.cacheServer);
        const cache = fault === "slow" ? t.cacheOn(proxy) : t.cache;
        const [reader, writer] = await Promise.all([openWarm(t, cache), openWarm(t, cache)]);
        await writer.User.where({ id: 3 }).update({ name: "cyd" });
        const end = await start(t.cacheServer, proxy);
        defer(end);
        for (const [call, expected] of [
          [async () => (await writer.User.where({ id: 1 }).update({ name: "new" })).affectedRows, 1],
          [() => seen(reader.User.where({ email: "ann@x.org" }).findOne()), "new from mysql"],
          [() => seen(writer.User.findById(1)), "new from mysql"],
          [() => seen(writer.User.build({ id: 4, name: "di" }).insert()), "di from mysql"],
          [async () => (await writer.db.execute("DELETE FROM codes")).affectedRows, 0],
          [() => seen(openOn(t, cache).User.findById(4)), "di from mysql"],
        ]) {
          const startedAt = performance.now();
          (await call()).should.equal(expected);
          (performance.now() - startedAt).should.be.below(1000);
        }
        writer.db.stats().users.should.match({ breaker: "open", queueLength: 3 });

        const { cacheErrors } = reader.db.stats().users;
        await reader.User.findById(1);
        reader.db.stats().users.should.match({ breaker: "open", cacheErrors });

        await end();
        for (const { db, User, events } of [reader, writer]) {
          await eventually(() => events.includes("recovered"));
          events.slice(0, 2).should.match([{ name: "CacheError", code: "YUKARI_CACHE" }, "recovered"]);
          await warm(User, 1);
          (await User.findById(1)).name.should.equal("new");
          db.stats().users.queueLength.should.equal(0);
        }
      });
    }

    it("is read round by a writer until its invalidation has landed", async () => {
      const proxy = await startProxy(t.cacheServer);
      const { db, User } = await openWarm(t, t.cacheOn(proxy));
      const other = open(t);
      proxy.refuse();
      await User.where({ id: 1 }).update({ name: "new" });
      // Here the promise ends: the other instance reaches the cache, and the writer does not.
      (await seen(other.User.findById(1))).should.equal("ann from cache");
      proxy.restore();
      const names = new Set();
      await eventually(
        async () => {
          const row = await User.findById(1);
          names.add(row.name);
          return row.$fromCache;
        },
        { interval: 1 },
      );
      [...names].should.eql(["new"]);
      db.stats().users.queueLength.should.equal(0);
      (await other.User.findById(1)).name.should.equal("new");
    });

    it("keeps at most 10,000 invalidations, and then drops the table", async () => {
      await addUsers(t, range(11_000, 1000));
      const proxy = await startProxy(t.cacheServer);
      const { db, User } = await openWarm(t, t.cacheOn(proxy));
      const other = open(t);
      await other.User.findByIds([1000, 11_999]);
      proxy.refuse();
      const lengths = [];
      for (const thousand of range(11)) {
        await User.where({ id: { $between: [thousand * 1000, thousand * 1000 + 999] } }).update({ name: "new" });
        lengths.push(db.stats().users.queueLength);
      }
      lengths.should.eql([...range(10).map((count) => count * 1000), 1000]);
      proxy.restore();
      await eventually(() => db.stats().users.queueLength === 0);
      (await other.User.findByIds([1000, 11_999])).map(({ name }) => name).should.eql(["new", "new"]);
    });

    it("drops the tables after a long one, for a writer that has ended with its queue", async () => {
      const proxy = await startProxy(t.cacheServer);
      const [reader, writer] = await Promise.all([openWarm(t, t.cacheOn(proxy)), openWarm(t, t.cacheOn(proxy))]);
      proxy.refuse();
      await writer.User.where({ id: 1 }).update({ name: "new" });
      await writer.db.close();
      await reader.User.findById(1);
      const since = performance.now();
      await eventually(() => performance.now() - since > 1100);
      proxy.restore();
      await breakerIs(reader.db, "closed");
      (await reader.User.findById(1)).name.should.equal("new");
    });

    it('refuses every write under onFailure: "reject", changes nothing, and still reads', async () => {
      const proxy = await startProxy(t.cacheServer);
      const { db, User } = await openWarm(t, t.cacheOn(proxy, { onFailure: "reject" }));
      const before = await t.query("SELECT * FROM users");
      const row = Object.assign(await User.findById(1), { name: "new" });
      proxy.refuse();
      for (const write of [
        () => row.save(),
        () => row.delete(),
        () => User.where({ name: "bob" }).update({ name: "new" }),
        () => User.build({ id: 4, name: "di" }).insert(),
        () => db.execute("DELETE FROM users"),
        () => db.transaction(() => User.where({ id: 2 }).delete()),
        () => User.invalidate(1),
      ]) {
        await write().should.be.rejectedWith(CacheError);
      }
      (await t.query("SELECT * FROM users")).should.eql(before);
      (await seen(User.findById(1))).should.equal("ann from mysql");
      proxy.restore();
      await breakerIs(db, "recovering");
      await row.save();
      (await open(t).User.findById(1)).name.should.equal("new");
    });

    it("is not what a busy event loop is taken for", async () => {
      const { User, events } = await openWarm(t, t.cache);
      t.cacheServer.freeze();
      const reading = seen(User.findById(1));
      await nextTurn();
      await nextTurn();
      t.cacheServer.thaw();
      block(750);
      (await reading).should.equal("ann from cache");
      events.should.eql([]);
    });

    for (const fault of ["frozen", "killed"]) {
      it(`neither crashes nor holds up a process that has no listener and closes while it is ${fault}`, async () => {
        defer(await FAULTS[fault](t.cacheServer));
        const { code, stdout, stderr } = await runNode(
          async ({ url, cache }) => {
            const { Toshihiko } = require("yukari-orm");
            await new Toshihiko(url, { cache }).close();
            const db = new Toshihiko(url, { cache });
            const User = db.define("users", [{ name: "id", primaryKey: true }, { name: "name" }]);
            await Promise.all([User.findById(2), User.where({ id: 1 }).update({ name: "new" })]);
            const closing = performance.now();
            process.on("exit", () => console.log(performance.now() - closing));
            await db.close();
          },
          { input: { url: t.url, cache: { ...t.cache, local: { ttl: 1 } } } },
        );
        [code, stderr].should.eql([0, ""]);
        Number.parseFloat(stdout).should.be.below(1000);
      });
    }
  });
}

describe("a user's layer that misbehaves", () => {
  const t = useSandbox();
  useTables(t);
  const fail = () => {
    throw new Error("broken");
  };

  for (const [title, method] of Object.entries({
    throws: fail,
    rejects: async () => fail(),
    "never answers": () => new Promise(() => {}),
    "gives nothing": async () => {},
    "gives too little": async () => [],
  })) {
    it(`is an outage when it ${title}`, async () => {
      const layer = new MapLayer();
      const { User, events } = await openWarm(t, { layer, timeout: 20 });
      Object.assign(layer, { get: method, swap: method });
      await User.where({ id: 1 }).update({ name: "new" });
      (await seen(User.findById(1))).should.equal("new from mysql");
      delete layer.get;
      delete layer.swap;
      await warm(User, 1);
      (await User.findById(1)).name.should.equal("new");
      events.should.match([{ code: "YUKARI_CACHE" }, "recovered"]).and.have.length(2);
    });
  }

  it("gets a last attempt at the queue from close()", async () => {
    const layer = new MapLayer();
    const { db, User } = await openWarm(t, layer);
    layer.swap = fail;
    await User.where({ id: 1 }).update({ name: "new" });
    delete layer.swap;
    await db.close();
    (await openOn(t, layer).User.findById(1)).name.should.equal("new");
  });

  it("costs only the in-process tier when subscribe throws", async () => {
    const { db, User } = openOn(t, { layer: Object.assign(new MapLayer(), { subscribe: fail }), local: true });
    await warm(User, 1);
    db.stats().users.hits.should.eql({ local: 0, shared: 1 });
  });

  it("is not asked again and again for a leased key when it is slow", async () => {
    const layer = new MapLayer();
    const { User } = await openWarm(t, { layer, timeout: 50 });
    layer.values.set(`yk:${t.database}:users:2`, "L another");
    layer.gets.length = 0;
    layer.get = (keys) => {
      block(60);
      return MapLayer.prototype.get.call(layer, keys);
    };
    (await seen(User.findById(2))).should.equal("bob from mysql");
    layer.gets.should.have.length(1);
  });
});

describe("an event loop that is always busy", () => {
  const t = useSandbox();
  useTables(t);

  async function openBusy(get) {
    const layer = new MapLayer();
    const opened = await openWarm(t, { layer, timeout: 50 });
    layer.get = (keys) => get(() => MapLayer.prototype.get.call(layer, keys));
    const busy = setInterval(() => block(10), 1);
    defer(() => clearInterval(busy));
    return opened;
  }

  it("does not time out a queue of answers that it is working through", async () => {
    let last = Promise.resolve();
    const { User, events } = await openBusy((answer) => {
      last = last.then(nextTurn).then(answer);
      return last;
    });
    // Twenty batches, of which one is answered in each turn.
    await Promise.all(range(20_000).map((id) => User.findById(id)));
    events.should.eql([]);
  });

  it("still notices a cache that has stopped answering", async () => {
    const { db, User } = await openBusy(() => new Promise(() => {}));
    (await seen(User.findById(1))).should.equal("ann from mysql");
    db.stats().users.breaker.should.equal("open");
  });
});
