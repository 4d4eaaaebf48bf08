const should = require("should");
const { Type, sql } = require("yukari-orm");
const { CACHES, describeEachCache, eventually, startProxy } = require("../support");
const { USER_FIELDS, open, range, seen, shared, useTables } = require("./helpers");

const names = (rows) => rows.map((row) => row?.name ?? null);

describeEachCache("reads by key", CACHES, (t) => {
  useTables(t);

  const READS = {
    "findById(value)": [(User) => User.findById(1), ["ann"]],
    "findById(text)": [(User) => User.findById(" 1 "), ["ann"]],
    "findById(object)": [(User) => User.findById({ id: 1 }), ["ann"]],
    "findById as JSON": [(User) => User.findById(1, true), ["ann"]],
    "findById with a callback": [(User) => new Promise((done) => User.findById(1, (_, row) => done(row))), ["ann"]],
    findByIds: [(User) => User.findByIds([3, 9, 1, 3]), ["cy", null, "ann", "cy"]],
    "where on the key": [(User) => User.where({ id: 2 }).find(), ["bob"]],
    "findOne with $eq": [(User) => User.where({ id: { $eq: 2 } }).findOne(), ["bob"]],
    "a list of keys": [(User) => User.where({ id: [3, 1, 9, 1] }).find(), ["ann", "cy"]],
    "$in with an order and a limit": [
      (User) =>
        User.where({ id: { $in: [1, 2, 3] } })
          .orderBy("id desc")
          .limit(1, 5)
          .find(),
      ["bob", "ann"],
    ],
    "some fields": [(User) => User.where({ id: 1 }).fields("name").find(), ["ann"]],
  };
  for (const [title, [read, expected]] of Object.entries(READS)) {
    it(`serves ${title} from the cache the second time`, async () => {
      const { User } = open(t);
      (await t.statementsOf(async () => names([await read(User)].flat()).should.eql(expected))).should.have.length(1);
      (await t.statementsOf(async () => names([await read(User)].flat()).should.eql(expected))).should.eql([]);
    });
  }

  it("sends every other query to MySQL", async () => {
    const { User } = open(t);
    await User.findByIds([1, 2, 3]);
    await t.query("UPDATE users SET name = CONCAT('new ', name)");
    for (const read of [
      User.find(),
      User.where({ id: { $gt: 0 } }).find(),
      User.where({ id: 1, email: "ann@x.org" }).find(),
      User.where({ id: [1, 2] })
        .orderBy("name")
        .find(),
      User.where({ id: sql`0 + 1` }).find(),
      User.where({ id: 1 }).find({ noCache: true }),
      User.where({ email: "ann@x.org" }).findByIds([1]),
    ]) {
      (await seen((await read)[0])).should.equal("new ann from mysql");
    }
  });

  it("takes the same rows as MySQL from a limited list of text keys", async () => {
    const { Code } = open(t);
    await t.query("INSERT INTO codes VALUES ('a', 'first'), ('b', 'second')");
    await Code.findByIds(["a", "b"]);
    (await Code.where({ code: ["b", "a"] }).findOne()).name.should.equal("first");
  });

  it("reads anew after every kind of write", async () => {
    const { User } = open(t);
    for (const [write, name] of [
      [async () => Object.assign(await User.findById(1), { name: "saved" }).save(), "saved"],
      [async () => (await User.findById(1)).updateByJson({ name: "merged" }), "merged"],
      [() => User.where({ id: 1 }).update({ name: "by key" }), "by key"],
      [() => User.where({ name: "by key" }).update({ name: "by name" }), "by name"],
      [() => t.query("UPDATE users SET name = 'row'").then(() => User.invalidate(1)), "row"],
      [() => t.query("UPDATE users SET name = 'table'").then(() => User.invalidateAll()), "table"],
      [async () => (await User.findById(1)).delete(), undefined],
      [() => User.build({ id: 1, name: "inserted" }).insert(), "inserted"],
      [() => User.where({ name: "inserted" }).delete(), undefined],
    ]) {
      await User.findById(1);
      (await t.statementsOf(() => User.findById(1))).should.eql([]);
      await write();
      should((await User.findById(1))?.name).equal(name);
    }
  });

  it("keeps the other rows when one is written", async () => {
    const { User } = open(t);
    await User.findByIds([1, 2]);
    await User.where({ id: 1 }).update({ name: "new" });
    (await seen(User.findById(2))).should.equal("bob from cache");
  });

  it("follows a text key that is asked for in another case", async () => {
    const { Code } = open(t);
    await Code.build({ code: "TEST", name: "old" }).insert();
    const spellings = ["test", "TEST", "Test ", "other"];
    names(await Code.findByIds(spellings)).should.eql(["old", "old", "old", null]);
    (await seen(Code.findById("TEST"))).should.equal("old from cache");
    await Code.where({ code: "tEsT" }).update({ name: "new" });
    (await Code.findById("test")).name.should.equal("new");
    await Code.build({ code: "OTHER", name: "late" }).insert();
    names(await Code.findByIds(spellings)).should.eql(["new", "new", "new", "late"]);
  });

  it("gives each awkward text key its own row", async () => {
    const { Code } = open(t);
    const long = "k".repeat(299);
    const codes = [`${long}1`, `${long}2`, "語".repeat(100), "a b", "a%20b", "a$$b", "a$b", "a\r\nb", "{a}", ""];
    await t.query("INSERT INTO codes VALUES ?", [codes.map((code, at) => [code, `row ${at}`])]);
    for (const source of ["mysql", "cache"]) {
      const rows = await Promise.all(codes.map((code) => seen(Code.findById(code))));
      rows.should.eql(codes.map((_, at) => `row ${at} from ${source}`));
    }
  });

  it("gives each compound key its own row, in whatever order a model lists the fields", async () => {
    await t.query(`
      CREATE TABLE pairs (a VARCHAR(9), b VARCHAR(9), name TEXT, PRIMARY KEY (b, a));
      INSERT INTO pairs VALUES ('a:b', 'c', 'first'), ('a', 'b:c', 'second')`);
    const { db } = open(t);
    const [a, b] = ["a", "b"].map((name) => ({ name, primaryKey: true }));
    const Pair = db.define("pairs", [a, b, { name: "name" }]);
    const Reversed = db.define("pairs", [b, { ...a, name: "left", column: "a" }, { name: "name" }]);
    for (const source of ["mysql", "cache"]) {
      (await seen(Pair.findById({ a: "a:b", b: "c" }))).should.equal(`first from ${source}`);
      (await seen(Pair.where({ b: "b:c", a: "a" }).findOne())).should.equal(`second from ${source}`);
    }
    await Reversed.where({ left: "a", b: "b:c" }).update({ name: "new" });
    (await Pair.findById({ a: "a", b: "b:c" })).name.should.equal("new");
  });

  it("gives the whole row after a read of some fields", async () => {
    const { User } = open(t);
    (await User.fields(["id"]).orderBy("id").findOne()).toJSON().should.eql({ id: 1 });
    (await User.fields(["id"]).where({ id: 1 }).findOne()).toJSON().should.eql({ id: 1 });
    (await User.findById(1)).toJSON().should.eql({ id: 1, name: "ann", email: "ann@x.org" });
  });

  it("follows a row to its new key", async () => {
    const { User } = open(t);
    await User.findByIds([1, 2, 8, 9]);
    await User.where({ id: 1 }).update({ id: 8 });
    await Object.assign(await User.findById(2), { id: 9 }).save();
    names(await User.findByIds([1, 2, 8, 9])).should.eql([null, null, "ann", "bob"]);
  });

  it("lets an old and a new model of a table each read its own shape and see the other's writes", async () => {
    const settings = shared(t);
    const New = open(t, settings).User;
    const Old = open(t, settings).db.define("users", USER_FIELDS.slice(0, 2));
    for (const [Writer, name] of [
      [Old, "by old"],
      [New, "by new"],
    ]) {
      for (const [Reader, extra] of [
        [Old, {}],
        [New, { email: "ann@x.org" }],
      ]) {
        await Reader.findById(1);
        await Writer.where({ id: 1 }).update({ name: sql`CONCAT(${name}, ${Object.keys(extra).length})` });
        const expected = { id: 1, name: name + Object.keys(extra).length, ...extra };
        (await Reader.findById(1)).toJSON().should.eql(expected);
        (await Reader.findById(1)).toJSON().should.eql(expected);
      }
    }
    (await Old.findById(1)).toJSON().should.eql({ id: 1, name: "by new1" });
  });

  it("shares one key between models that type it differently", async () => {
    const { db, User } = open(t);
    const AsText = db.define("users", [{ name: "key", column: "ID", primaryKey: true }, { name: "name" }]);
    await User.findById(1);
    await AsText.where({ key: "001" }).update({ name: "new" });
    (await User.findById(1)).name.should.equal("new");
  });

  it("does not cache by a key that is not the table's", async () => {
    const { db, User } = open(t);
    const ByEmail = db.define("users", [{ name: "email", primaryKey: true }, { name: "name" }]);
    await Promise.all([User.findById(1), ByEmail.findById("ann@x.org")]);
    (await seen(ByEmail.findById("ann@x.org"))).should.equal("ann from mysql");
    await ByEmail.where({ email: "ann@x.org" }).update({ name: "new" });
    (await User.findById(1)).name.should.equal("new");
  });

  for (const [title, write] of Object.entries({
    "an update": (User) => User.where({ id: 1 }).update({ name: "new" }),
    "a write to the whole table": (User) => User.execute("UPDATE users SET name = 'new'"),
  })) {
    it(`does not keep a row that was read before ${title} and arrives after it`, async () => {
      const settings = shared(t);
      const proxy = await startProxy(t.mysqlServer);
      const slow = open(t, settings, { via: proxy });
      const { User } = open(t, settings);
      const paused = proxy.pauseReplyTo(/SELECT .* FROM `users`/);
      const early = slow.User.findById(1);
      const { release } = await paused;
      await write(User);
      (await slow.User.findById(1)).name.should.equal("new");
      release();
      (await early).name.should.equal("ann");
      (await User.findById(1)).name.should.equal("new");
      (await slow.User.findById(1)).name.should.equal("new");
    });
  }

  it("does not wait long for a reader that is stuck", async () => {
    const settings = shared(t);
    const proxy = await startProxy(t.mysqlServer);
    const paused = proxy.pauseReplyTo(/SELECT .* FROM `users`/);
    const stuck = open(t, settings, { via: proxy }).User.findById(1);
    const { release } = await paused;
    (await seen(open(t, settings).User.findById(1))).should.equal("ann from mysql");
    release();
    await stuck;
  });

  it("answers 1,000 cold reads of one key with one SELECT and 1,000 objects", async () => {
    const { User } = open(t);
    const rows = await Promise.all(range(1000).map(() => User.findById(1)));
    t.statements.should.have.length(1);
    new Set(rows).size.should.equal(1000);
  });

  it("lets reads that come later join a load under way", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const { User } = open(t, {}, { via: proxy });
    await User.findById(2);
    const paused = proxy.pauseReplyTo(/SELECT .* FROM `users`/);
    const first = User.findById(1);
    const { release } = await paused;
    const second = User.findById(1);
    await User.findById(2);
    release();
    names(await Promise.all([first, second])).should.eql(["ann", "ann"]);
    t.statements.should.have.length(2);
  });

  it("remembers that there is no such row, until one is inserted", async () => {
    await t.query("CREATE TABLE serials (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT)");
    const Serial = open(t).db.define("serials", USER_FIELDS.slice(0, 2));
    should(await Serial.findById(1)).be.null();
    (await t.statementsOf(async () => should(await Serial.findById(1)).be.null())).should.eql([]);
    await Serial.build({ name: "first" }).insert();
    (await Serial.findById(1)).name.should.equal("first");
  });

  it("lets rows and their absence expire", async () => {
    const { User } = open(t, { ttl: 1 });
    await User.findByIds([1, 9]);
    await t.query("UPDATE users SET id = 9 WHERE id = 1");
    await eventually(async () => names(await User.findByIds([1, 9])).should.eql([null, "ann"]));
  });

  it("reads a row of 2 MiB, and goes on caching the others", async () => {
    await t.query(`
      CREATE TABLE files (id INT PRIMARY KEY, name LONGTEXT);
      INSERT INTO files VALUES (1, REPEAT('x', 2097152)), (2, 'small'), (3, REPEAT('x', 1048500))`);
    const { db } = open(t);
    const File = db.define("files", USER_FIELDS.slice(0, 2));
    for (const _ of range(2)) {
      (await File.findByIds([1, 2, 3])).map(({ name }) => name.length).should.eql([2097152, 5, 1048500]);
    }
    (await seen(File.findById(2))).should.equal("small from cache");
    db.stats().files.cacheErrors.should.equal(0);
  });

  it("keeps the sign of a zero", async () => {
    await t.query("CREATE TABLE zeros (id INT PRIMARY KEY, n DOUBLE); INSERT INTO zeros VALUES (1, -1e-200 * 1e-200)");
    const Zero = open(t).db.define("zeros", [USER_FIELDS[0], { name: "n", type: Type.Float }]);
    const [cold, cached] = [await Zero.findById(1), await Zero.findById(1)];
    cached.$fromCache.should.be.true();
    Object.is(cached.n, cold.n).should.be.true();
  });
});
