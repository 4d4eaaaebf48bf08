const assert = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { inspect } = require("node:util");
const should = require("should");
const { ConfigError, Memcached, MemcachedLayer, MemoryLayer, RedisLayer, Toshihiko } = require("yukari-orm");
const { CACHES, REMOTE_CACHES, ROOT, describeEachCache, runNode, scratchFolder, useSandbox } = require("../support");
const {
  MapLayer,
  PATIENT,
  USER_FIELDS,
  keyOf,
  open,
  openOn,
  seen,
  shared,
  stored,
  useTables,
  warm,
  warmLocally,
} = require("./helpers");

async function expectCaching(User) {
  await warm(User, 1);
  await User.where({ id: 1 }).update({ name: "new" });
  (await seen(User.findById(1))).should.equal("new from mysql");
  await warm(User, 1);
}

describeEachCache("the cache option", REMOTE_CACHES, (t) => {
  useTables(t);
  const Layer = { redis: RedisLayer, memcached: MemcachedLayer }[t.cacheName];
  const url = () => `${t.cacheServer.url}?prefix=${t.prefix}`;

  for (const [title, options] of Object.entries({
    "a URL": () => ({ cache: url() }),
    "a name and a server": () => ({ cache: t.cache }),
    "a name and a list": () => ({ cache: { ...t.cache, servers: [t.cache.servers] } }),
    "a name and a URL": () => ({ cache: { name: t.cacheName, servers: url(), ttl: 60 } }),
    "a layer": () => ({ cache: new Layer(t.cache.servers, t.cache.options) }),
    "a layer with settings": () => ({ cache: { layer: new Layer(t.cache.servers, t.cache.options), ttl: 60 } }),
    ...(t.cacheName === "memcached" && {
      "memcached: new Memcached()": () => ({ memcached: new Memcached(t.cache.servers, t.cache.options) }),
    }),
  })) {
    it(`takes ${title}`, async () => {
      const { db, User } = openOn(t, undefined, options());
      db.cache.should.be.instanceOf(Layer);
      await expectCaching(User);
      (await t.cacheKeys()).should.containEql(keyOf(t, "users", 1));
    });
  }
});

describeEachCache("customizeKey", CACHES, (t) => {
  useTables(t);
  function customizeKey(database, table, keys) {
    return `${this.prefix}${database}/${table}/${JSON.stringify(keys)}`;
  }
  const withOptions = (options, settings) => open(t, { options: { ...t.cache.options, ...options }, ...settings });

  for (const [title, start] of Object.entries({
    customizeKey: () => withOptions({ customizeKey }),
    custormizeKey: () => withOptions({ custormizeKey: customizeKey }),
    setCustomizeKeyFunc() {
      const opened = open(t);
      opened.db.cache.setCustomizeKeyFunc(customizeKey);
      return opened;
    },
  })) {
    it(`names the keys as ${title}`, async () => {
      const { db, User } = start();
      await expectCaching(User);
      (await stored(db.cache, `${t.prefix}${t.database}/users/1`)).should.match(/"new"/);
      should(await stored(db.cache, keyOf(t, "users", 1))).be.null();
    });
  }

  it("is given an object for a compound key, and its answer is made safe", async () => {
    await t.query(`
      CREATE TABLE pairs (a INT, b VARCHAR(9), name TEXT, PRIMARY KEY (a, b));
      INSERT INTO pairs VALUES (1, 'x $$', 'pair')`);
    const { db } = withOptions({ customizeKey });
    const Pair = db.define("pairs", [...["a", "b"].map((name) => ({ name, primaryKey: true })), { name: "name" }]);
    await warm(Pair, { a: "1", b: "x $$" });
    (await stored(db.cache, `${t.prefix}${t.database}/pairs/%7b"a":1,"b":"x%20%24%24"%7d`)).should.match(/"pair"/);
  });

  it("cannot mix rows up by giving them one key", async () => {
    const opened = withOptions({ customizeKey: () => `${t.prefix}same` }, { local: { ttl: 60 } });
    await warmLocally(opened, 1);
    for (const ids of [[2], [1, 2, 3], [3, 1]]) (await opened.User.findByIds(ids)).map(({ id }) => id).should.eql(ids);
  });

  it("must give text", async () => {
    const { User } = withOptions({ customizeKey: () => undefined });
    await User.findById(1).should.be.rejectedWith(ConfigError, { message: /users: customizeKey must give text/ });
  });
});

describeEachCache("a model's own cache", CACHES, (t) => {
  useTables(t);

  it("is none with `cache: null`, and the model's writes still invalidate", async () => {
    const settings = shared(t);
    const { User } = open(t, settings);
    const db = t.connect({ cache: { ...t.cache, ...PATIENT, ...settings } });
    const Uncached = db.define("users", USER_FIELDS, { cache: null });
    await User.findByIds([1, 2, 4]);
    (await seen(Uncached.findById(1))).should.equal("ann from mysql");
    await Uncached.where({ id: 1 }).update({ name: "new" });
    await Uncached.where({ name: "bob" }).delete();
    await Uncached.build({ id: 4, name: "di" }).insert();
    (await User.findByIds([1, 2, 4])).map((row) => row?.name).should.eql(["new", undefined, "di"]);
  });

  for (const option of ["cache", "memcached"]) {
    it(`is given as \`${option}\`, on an instance that has none`, async () => {
      const { db, User: Plain } = openOn(t, null);
      const User = db.define("users", USER_FIELDS, { [option]: t.cache });
      should(db.cache).be.null();
      await expectCaching(User);
      await Plain.where({ id: 1 }).update({ name: "plain" });
      (await User.findById(1)).name.should.equal("plain");
    });
  }

  it("is invalidated together with the instance's", async () => {
    const { db, User } = open(t);
    const models = [
      User,
      ...[new MapLayer(), { ...t.cache, ttl: 60 }].map((cache) => db.define("users", USER_FIELDS, { cache })),
    ];
    for (const [at, Writer] of models.entries()) {
      for (const Reader of models) await warm(Reader, 1);
      await Writer.where({ id: 1 }).update({ name: `by ${at}` });
      for (const Reader of models) (await Reader.findById(1)).name.should.equal(`by ${at}`);
    }
  });
});

describe("a cache in the process", () => {
  const t = useSandbox();
  useTables(t);

  it('is named "memory"', async () => {
    const { db, User } = openOn(t, "memory");
    db.cache.should.be.instanceOf(MemoryLayer);
    await expectCaching(User);
  });

  it("holds at most `max` entries", async () => {
    const { User } = openOn(t, { name: "memory", options: { max: 3 } });
    for (const id of [1, 2, 3]) await warm(User, id);
    (await seen(User.findById(1))).should.equal("ann from mysql");
  });

  it("may be a layer of the user's own, which the last instance closes", async () => {
    let closed = 0;
    const layer = Object.assign(new MapLayer(), { close: () => void closed++ });
    const [first, second] = [openOn(t, layer), openOn(t, layer)];
    first.db.cache.should.equal(layer);
    await expectCaching(first.User);
    await first.db.close();
    closed.should.equal(0);
    (await seen(second.User.findById(1))).should.equal("new from cache");
    await second.db.close();
    closed.should.equal(1);
  });
});

describe("a cache module", () => {
  const cacheOf = (cache) => new Toshihiko({ cache }).cache;

  it("gets its arguments by the names of its parameters", () => {
    const made = (...args) => Object.assign(new MapLayer(), { args });
    const config = { servers: "a:1", options: { b: 2 }, extra: 3 };
    for (const [module, args] of [
      [{ create: (options, /* or (none), */ servers) => made(options, servers) }, [{ b: 2 }, "a:1"]],
      [{ create: (missing = [1, 2], extra = 0) => made(missing, extra) }, [[1, 2], 3]],
    ]) {
      cacheOf({ module, ...config }).args.should.eql(args);
    }
  });

  it("is loaded from the application by name, path or module", async () => {
    const folder = scratchFolder();
    const source = "exports.create = function (servers) { return { servers, get() {}, swap() {} }; };";
    fs.mkdirSync(path.join(folder, "node_modules"));
    for (const file of ["node_modules/toshihiko-mine.js", "beside.js"])
      fs.writeFileSync(path.join(folder, file), source);
    fs.writeFileSync(
      path.join(folder, "main.js"),
      `const { Toshihiko } = require(${JSON.stringify(ROOT)});
      for (const cache of [{ name: "mine" }, { path: "./beside" }, { path: __dirname + "/beside.js" }, { module: "toshihiko-mine" }])
        console.log(new Toshihiko({ cache: { ...cache, servers: "here" } }).cache.servers);`,
    );
    (await runNode([path.join(folder, "main.js")])).should.match({ stderr: "", stdout: "here\n".repeat(4) });
  });
});

describe("a bad cache option", () => {
  for (const [cache, message] of [
    ["http://user:secret@host", /"memory", or a redis/],
    ["redis://:secret@host:port", /host:port/],
    ["redis://host?password=secret", /only the parameters/],
    ["memcached://user:secret@host", /cannot log in/],
    [true, /a URL, a config or a layer/],
    [{}, /expected a name/],
    [{ get() {} }, /get\(\) and swap\(\)/],
    [{ name: "nowhere" }, /toshihiko-nowhere/],
    [{ module: {} }, /no create\(\)/],
    [{ name: "memcached", servers: [] }, /at least one server/],
    [{ name: "memory", options: "secret" }, /cache\.options is an object/],
    [{ name: "memory", options: { prefix: "p".repeat(101) } }, /prefix/],
    [{ name: "memory", options: { customizeKey: "name" } }, /customizeKey is a function/],
    [{ name: "memory", ttl: 0 }, /cache\.ttl/],
    [{ name: "memory", ttl: 1e30 }, /cache\.ttl/],
    [{ name: "memory", timeout: "250" }, /cache\.timeout/],
    [{ name: "memory", fenceTtl: Number.NaN }, /cache\.fenceTtl/],
    [{ name: "memory", onFailure: "throw" }, /cache\.onFailure/],
    [{ name: "redis", local: 5 }, /cache\.local/],
    [{ name: "redis", local: { max: -1 } }, /cache\.local\.max/],
    [{ name: "memcached", local: true }, /local\.ttl/],
  ]) {
    it(`is refused at once: ${inspect(cache, { breakLength: Number.POSITIVE_INFINITY, maxStringLength: 40 })}`, () => {
      assert.throws(
        () => new Toshihiko({ cache }),
        (error) => error instanceof ConfigError && message.test(error.message) && !inspect(error).includes("secret"),
      );
    });
  }
});
