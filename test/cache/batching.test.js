const { setTimeout: sleep } = require("node:timers/promises");
const { Type, ValueError } = require("yukari-orm");
const { describeEachCache, startProxy, useSandbox } = require("../support");
const { MapLayer, PATIENT, USER_FIELDS, addUsers, open, openOn, range, useTables } = require("./helpers");

describeEachCache("reads that arrive together", (t) => {
  useTables(t);

  it("share one query", async () => {
    const { User } = open(t);
    const rows = await Promise.all([User.findById(3), User.where({ id: 1 }).findOne(), User.findByIds([2, 9])]);
    rows
      .flat()
      .map((row) => row?.name)
      .should.eql(["cy", "ann", "bob", undefined]);
    t.statements.should.have.length(1);
  });

  it("share one query when the cache is asked for them in halves", async () => {
    const ids = range(100, 10);
    await addUsers(t, ids);
    const { User } = open(t);
    (await Promise.all(ids.map((id) => User.findById(id)))).map(({ id }) => id).should.eql(ids);
    t.statements.should.have.length(1);
  });

  it("are split into queries of at most 1,000 keys", async () => {
    const ids = range(2500, 10);
    await addUsers(t, ids);
    const { User } = open(t);
    (await Promise.all(ids.map((id) => User.findById(id)))).map(({ id }) => id).should.eql(ids);
    const sizes = t.statements.map((statement) => /IN \((.*)\)/.exec(statement)[1].split(",").length);
    sizes.sort((a, b) => a - b).should.eql([500, 1000, 1000]);
  });

  it("fail only the caller whose key is bad", async () => {
    await t.query(`
      CREATE TABLE latin (code VARCHAR(9) PRIMARY KEY, name TEXT) CHARSET latin1;
      INSERT INTO latin VALUES ('a', 'first'), ('b', 'second')`);
    const Latin = open(t).db.define("latin", [{ name: "code", primaryKey: true }, { name: "name" }]);
    const codes = ["a", "🌸", undefined, "x".repeat(100_000), "B"];
    const [a, foreign, missing, huge, b] = await Promise.allSettled(codes.map((code) => Latin.findById(code)));
    [a.value.name, b.value.name, huge.value].should.eql(["first", "second", null]);
    foreign.reason.message.should.match(/collation/i);
    missing.reason.should.be.instanceOf(ValueError);
  });

  it("fail only the caller whose row is bad", async () => {
    await t.query("UPDATE users SET name = IF(id = 2, '{broken', '[]')");
    const User = open(t).db.define("users", [USER_FIELDS[0], { name: "name", type: Type.Json }]);
    for (const _ of range(2)) {
      const outcomes = await Promise.allSettled([1, 2, 3].map((id) => User.findById(id)));
      outcomes.map(({ status }) => status).should.eql(["fulfilled", "rejected", "fulfilled"]);
      outcomes[1].reason.message.should.match(/users\.name.*id = 2/);
    }
  });

  it("all fail when the query does, and leave nothing behind", async () => {
    const { User } = open(t);
    await User.findById(3);
    await t.query("RENAME TABLE users TO away");
    const outcomes = await Promise.allSettled([1, 1, 2].map((id) => User.findById(id)));
    await t.query("RENAME TABLE away TO users");
    outcomes.map(({ reason }) => reason?.code).should.eql(Array(3).fill("ER_NO_SUCH_TABLE"));
    await User.findById(1);
    (await User.findById(1)).$fromCache.should.equal(t.cacheName !== "none");
  });
});

describe("what a layer is asked", () => {
  const t = useSandbox();
  useTables(t);

  for (const [count, title, gets] of [
    [55, "one get for a batch of hits and their table's generation", [56]],
    [56, "two gets for a large batch, if it has nothing else to do", [29, 29]],
    [2200, "no get of over 1,000 rows", [501, 501, 1001, 201]],
  ]) {
    it(`is ${title}`, async () => {
      const layer = new MapLayer();
      const { User } = openOn(t, layer);
      const ids = range(count);
      await User.findByIds(ids);
      layer.gets.length = layer.swaps.length = 0;
      await Promise.all([...ids, ...ids].map((id) => User.findById(id)));
      layer.gets.map(({ length }) => length).should.eql(gets);
      layer.swaps.should.eql([]);
    });
  }

  it("is to keep a row for an hour less up to a tenth, and an absence for ten seconds", async () => {
    await addUsers(t, range(200, 10));
    const layer = new MapLayer();
    await openOn(t, layer).User.findByIds(range(201, 9));
    const [absence, ...rows] = layer.swaps.filter(({ value }) => value.startsWith("R1 ")).map(({ ttl }) => ttl);
    absence.should.equal(10);
    rows.filter((ttl) => Number.isInteger(ttl) && ttl >= 3240 && ttl <= 3600).should.have.length(200);
    new Set(rows).size.should.be.above(50);
  });

  it("is not to keep the absence of a text key, which an insert may spell otherwise", async () => {
    const layer = new MapLayer();
    await openOn(t, layer).Code.findById("none");
    [...layer.values.keys()].should.eql([`yk:${t.database}:codes`]);
  });
});

describe("writes to one hot row", () => {
  const t = useSandbox();
  useTables(t);

  class SlowLayer extends MapLayer {
    lost = 0;

    async swap(swaps) {
      await sleep(5);
      const outcomes = await super.swap(swaps);
      this.lost += outcomes.filter((won) => !won).length;
      return outcomes;
    }
  }

  it("lose no swap when one starts after another has ended, while a third holds the fence", async () => {
    const layer = new SlowLayer();
    const proxy = await startProxy(t.mysqlServer);
    const { User } = openOn(t, { layer, ...PATIENT }, { via: proxy });
    async function startWrite(name) {
      const paused = proxy.requests.pauseOn("UPDATE `users`");
      const writing = User.where({ id: 1 }).update({ name });
      const { release } = await paused;
      return () => Promise.all([release(), writing]);
    }
    const endFirst = await startWrite("first");
    const endSecond = await startWrite("second");
    await endFirst();
    const endThird = await startWrite("third");
    await endSecond();
    await endThird();
    [layer.lost, layer.values.size].should.eql([0, 0]);
  });

  it("share swaps, and do not compete for the fence", async () => {
    const layer = new SlowLayer();
    const { db, User } = openOn(t, { layer, ...PATIENT });
    const writes = [];
    for (const count of range(150)) {
      writes.push(User.where({ id: 1 }).update({ name: `name ${count}` }));
      await sleep(1);
    }
    await Promise.all(writes);
    layer.lost.should.equal(0);
    layer.values.size.should.equal(0);
    db.stats().users.should.match({ invalidations: 150, cacheErrors: 0 });
  });
});
