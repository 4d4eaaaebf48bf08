const { promisify } = require("node:util");
const should = require("should");
const published = require("toshihiko-memcached");
const { eventually, startProxy, useSandbox } = require("../support");
const { PATIENT, USER_FIELDS, addUsers, openOn, range, seen, useTables, warm } = require("./helpers");

describe("the published toshihiko-memcached", () => {
  const t = useSandbox({ cache: "memcached" });
  useTables(t);
  const openClassic = (options) => openOn(t, { ...t.cache, ...PATIENT, module: published }, options);
  const call = ({ cache }, method, ...args) => promisify(cache[method]).call(cache, t.database, "users", ...args);

  it("plugs in as an object", async () => {
    const layer = published.create(t.cache.servers, { prefix: t.prefix });
    const { db, User } = openOn(t, layer);
    db.cache.should.equal(layer);
    await warm(User, 1);
    (await t.cacheKeys()).should.containEql(`${t.prefix}${t.database}:users:1`);
  });

  it("carries each kind of write from one instance to another", async () => {
    const [reader, { User }] = [openClassic(), openClassic()];
    await warm(User, 1);
    (await seen(reader.User.findById(1))).should.equal("ann from cache");
    for (const [write, name] of [
      [() => User.where({ id: 1 }).update({ name: "row" }), "row"],
      [() => User.execute("UPDATE users SET name = 'table'"), "table"],
      [() => User.where({ id: 1 }).delete(), undefined],
      [() => User.build({ id: 1, name: "back" }).insert(), "back"],
    ]) {
      await write();
      should((await reader.User.findById(1))?.name).equal(name);
      if (name) await warm(reader.User, 1);
    }
  });

  it("serves many keys, and a unique field", async () => {
    const ids = range(60, 10);
    await addUsers(t, ids);
    const { User } = openClassic();
    const read = async () => [...(await User.findByIds(ids)), await User.where({ email: "ann@x.org" }).findOne()];
    await read();
    (await read()).map(({ id, $fromCache }) => $fromCache && id).should.eql([...ids, 1]);
  });

  it("is asked for a large batch in one call", async () => {
    const { db, User } = openClassic();
    const asked = [];
    const { getData } = db.cache;
    db.cache.getData = (database, table, keys, done) => {
      asked.push(keys.length);
      getData.call(db.cache, database, table, keys, done);
    };
    await User.findByIds(range(60));
    asked.should.eql([61]);
  });

  it("stores rows by column, heeds a classic program's delete, and does not trust its rows", async () => {
    const { db, User } = openClassic();
    await warm(User, 1);
    (await call(db, "getData", { id: 1 })).should.match([{ id: 1, name: "ann", email: "ann@x.org" }]);
    await call(db, "deleteData", { id: 1 });
    (await seen(User.findById(1))).should.equal("ann from mysql");
    await call(db, "setData", { id: 1 }, { id: 1, name: "eve" });
    (await seen(User.findById(1))).should.equal("ann from mysql");
  });

  it("is not upset by a key or a row that memcached would refuse", async () => {
    const { db, Code } = openClassic();
    for (const code of ["a b", "a$$b", "a$b", "語".repeat(100)]) {
      await Code.build({ code, name: "old" }).insert();
      await warm(Code, code);
      await Code.where({ code }).update({ name: "new" });
      (await Code.findById(code)).should.match({ code, name: "new" });
    }
    await t.query(
      "CREATE TABLE files (id INT PRIMARY KEY, name LONGTEXT); INSERT INTO files VALUES (1, REPEAT('x', 600000))",
    );
    (await db.define("files", USER_FIELDS.slice(0, 2)).findById(1)).name.should.have.length(600_000);
    db.stats().codes.should.match({ cacheErrors: 0, breaker: "closed" });
  });

  it("keeps a late row out of the cache within one instance", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const { User } = openClassic({ via: proxy });
    const paused = proxy.pauseReplyTo(/SELECT .* FROM `users`/);
    const early = User.findById(1);
    const { release } = await paused;
    await User.where({ id: 1 }).update({ name: "new" });
    release();
    (await early).name.should.equal("ann");
    (await User.findById(1)).name.should.equal("new");
  });

  it("lets rows expire, although the layer itself never does", async () => {
    const { User } = openOn(t, { ...t.cache, module: published, ttl: 1 });
    await warm(User, 1);
    await t.query("UPDATE users SET name = 'new'");
    await eventually(async () => (await User.findById(1)).name === "new");
  });
});
