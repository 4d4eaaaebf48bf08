const { deepStrictEqual } = require("node:assert");
const should = require("should");
const { Type } = require("yukari-orm");
const { REMOTE_CACHES, describeEachCache, runNode } = require("../support");
const { AUTO_ID, ID, failureOf, modelOn, refused, twice, valueModel } = require("./helpers");

describeEachCache("values", (t) => {
  /** Saves each value, and finds it the same after the insert, in a list, cold and cached. */
  async function survives(column, type, values, options) {
    const Model = await valueModel(t, column, type, options);
    for (const v of values) {
      const check = (row) => {
        deepStrictEqual(row.v, v);
        row.isDirty().should.be.false();
      };
      const saved = await Model.build({ v }).save();
      check(saved);
      check(await Model.orderBy("id desc").findOne());
      await twice(Model, saved.id, check);
    }
  }

  /** A model whose row 1 holds what the SQL says. */
  async function holding(column, type, sql) {
    const Model = await modelOn(t, `${AUTO_ID}, v ${column}, n INT`, [ID, { name: "v", type }, { name: "n" }]);
    await t.query(`SET sql_mode = ''; INSERT INTO ${Model.name} (v) VALUES (${sql}); SET sql_mode = DEFAULT`);
    return Model;
  }
  const storedIn = async (Model) => (await t.query(`SELECT v FROM ${Model.name}`))[0].v;

  it("keeps a BIGINT key exact, and never rounds it into an Integer", async () => {
    const Big = await modelOn(t, "id BIGINT PRIMARY KEY", [{ ...ID, type: Type.BigInt }]);
    await t.query(`INSERT INTO ${Big.name} VALUES (9023393775362048), (9023393775362049), (9023393775362050)`);
    for (const id of [9023393775362049n, "9023393775362049"]) {
      await twice(Big, id, (row) => {
        deepStrictEqual(row.id, 9023393775362049n);
        JSON.stringify(row).should.equal('{"id":"9023393775362049"}');
      });
    }
    const AsText = t.connect().define(Big.name, [{ name: "id", primaryKey: true }]);
    await twice(AsText, "9023393775362049", ({ id }) => id.should.equal("9023393775362049"));

    const Small = t.connect().define(Big.name, [ID]);
    await Small.find().should.be.rejectedWith(/Type\.BigInt/);
    await refused(t, () => Small.findById("9023393775362049"), /\.id: .*Type\.BigInt/);
    await refused(t, () => Big.findById(Number("9023393775362049")), /\.id: expected a bigint/);
  });

  it("refuses a BIGINT column under Integer, cached or not", async () => {
    const Model = await holding("BIGINT", Type.Integer, "9023393775362049");
    for (const _ of [1, 2]) await Model.findById(1).should.be.rejectedWith(/\.v: .*id = 1.*Type\.BigInt/);
  });

  it("keeps a DECIMAL exact", () => survives("DECIMAL(30,10)", Type.Decimal, ["12345678901234567890.0123456789"]));
  it("gives a FLOAT as it was written", () => survives("FLOAT", Type.Float, [514.14, -0.1]));
  it("keeps a BLOB's bytes", () => survives("BLOB", Type.Binary, [Buffer.from([0, 255, 128]), Buffer.alloc(0)]));

  for (const column of ["TEXT", "JSON"]) {
    const documents = [{ a: 1 }, "123", '{"a":1}', [], 123, false, "", { "\\": ["\n'\"😀"] }];
    it(`gives Json back as it was saved, on ${column}`, () => survives(column, Type.Json, documents));
  }

  it("reads the same whatever the driver's own conversions are", async () => {
    const options = { typeCast: false, decimalNumbers: true, bigNumberStrings: true, nestTables: true };
    await survives("DECIMAL(30,10)", Type.Decimal, ["12345678901234567890.0123456789"], options);
    await survives("BIGINT", Type.BigInt, [9023393775362049n, 1n], options);
    await survives("JSON", Type.Json, ["123", { a: 1 }], { typeCast: () => "mine" });
    await survives("DATETIME", Type.Datetime, [new Date(0)], { dateStrings: false });
  });

  it("gives milliseconds of a DATETIME(6), and leaves the column alone", async () => {
    const Model = await holding("DATETIME(6)", Type.Datetime, "'2026-03-01 10:42:15.553900'");
    await twice(Model, 1, ({ v }) => v.toISOString().should.equal("2026-03-01T10:42:15.553Z"));
    await (await Model.findById(1)).updateByJson({ n: 1 });
    (await storedIn(Model)).should.equal("2026-03-01 10:42:15.553900");
  });

  it("reads a zero date as null, and leaves it or a partial one alone", async () => {
    for (const [column, type, stored, value] of [
      ["DATETIME", Type.Datetime, "0000-00-00 00:00:00", null],
      ["DATE", Type.DateOnly, "0000-00-00", null],
      ["DATE", Type.DateOnly, "1980-00-00", "1980-00-00"],
    ]) {
      const Model = await holding(column, type, `'${stored}'`);
      await twice(Model, 1, (row) => deepStrictEqual([row.v, row.isDirty()], [value, false]));
      await (await Model.findById(1)).updateByJson({ n: 1 });
      (await storedIn(Model)).should.equal(stored);
    }
  });

  it("names the table, field and key of broken Json, and leaves it alone", async () => {
    const Model = await holding("TEXT", Type.Json, "'{broken'");
    const message = new RegExp(`^${Model.name}\\.v: .*id = 1`);
    for (const read of [() => Model.findById(1), () => Model.findById(1), () => Model.find()]) {
      (await failureOf(read())).should.match({ code: "YUKARI_VALUE", message });
    }
    await (await Model.omit("v").findById(1)).updateByJson({ n: 1 });
    (await storedIn(Model)).should.equal("{broken");
  });

  it("saves edits made inside a Json value, and shares none", async () => {
    const Model = await valueModel(t, "JSON", Type.Json);
    await Model.build({ v: { tags: [] } }).save();
    const [row, other] = await Promise.all([Model.findById(1), Model.findById(1)]);
    const { tags } = row.v;
    for (const tag of [1, 2]) {
      tags.push(tag);
      (await Model.findById(1)).v.tags.should.not.containEql(tag);
      await row.save();
    }
    other.v.should.eql({ tags: [] });
    await twice(Model, 1, ({ v }) => v.should.eql({ tags: [1, 2] }));
  });

  it("keeps hold of a Json value whose keys the server reorders", async () => {
    const row = (await valueModel(t, "JSON", Type.Json)).build({ v: { tags: [], a: 1 } });
    const { tags } = row.v;
    await row.save();
    tags.push(1);
    await (await row.save()).reload();
    row.v.should.eql({ tags: [1], a: 1 });
    Object.assign(row, { v: { a: 1, tags: [1] } })
      .isDirty()
      .should.be.false();
  });

  it("shares no Buffer or Date between callers", async () => {
    for (const [column, type, make, spoil] of [
      ["BLOB", Type.Binary, () => Buffer.from([1]), (bytes) => bytes.fill(9)],
      ["DATETIME", Type.Datetime, () => new Date(0), (date) => date.setTime(9000)],
    ]) {
      const Model = await valueModel(t, column, type);
      await Model.build({ v: make() }).save();
      await twice(Model, 1, (row) => {
        deepStrictEqual(row.v, make());
        spoil(row.v);
        row.isDirty("v").should.be.true();
      });
    }
  });

  it("reads a Boolean from BIT(1) and from text", async () => {
    for (const [column, sql, value] of [
      ["BIT(1)", "b'0'", false],
      ["BIT(1)", "b'1'", true],
      ["CHAR(1)", "'0'", false],
      ["TINYINT", "2", true],
    ]) {
      const Model = await holding(column, Type.Boolean, sql);
      await twice(Model, 1, ({ v }) => v.should.equal(value));
      await (await Model.findById(1)).updateByJson({ v: !value });
      (await Model.where({ v: !value }).count()).should.equal(1);
    }
  });

  it("stores null over a falsy value, if null is allowed", async () => {
    for (const [column, type, v] of [
      ["INT", Type.Integer, 0],
      ["BOOL", Type.Boolean, false],
      ["TEXT", Type.String, ""],
    ]) {
      const Model = await valueModel(t, column, type);
      const Strict = t.connect().define(Model.name, [ID, { name: "v", type }]);
      const ways = [
        (On, id) => On.findById(id).then((row) => () => Object.assign(row, { v: null }).save()),
        (On, id) => () => On.where({ id }).update({ v: null }),
      ];
      for (const prepare of ways) {
        const { id } = await Model.build({ v }).save();
        await refused(t, await prepare(Strict, id), /\.v: must not be null/);
        await (await prepare(Model, id))();
        await twice(Model, id, (row) => should(row.toJSON().v).be.null());
      }
      (await t.query(`SELECT v FROM ${Model.name}`)).should.eql([{ v: null }, { v: null }]);
    }
  });

  it("takes another spelling of a key for the clean one, and for its cache entry", async () => {
    const Model = await modelOn(t, "id INT, flag BOOL, PRIMARY KEY (id, flag)", [
      ID,
      { name: "flag", type: Type.Boolean, primaryKey: true },
    ]);
    for (const [flag, spelt] of [
      [true, "true"],
      [false, "0"],
    ]) {
      (await Model.build({ id: " 42 ", flag: spelt }).save()).toJSON().should.eql({ id: 42, flag });
      await Model.findById({ id: 42, flag });
      for (const id of ["42", " 42 ", "042", 42n]) {
        const row = await Model.findById({ id, flag: spelt });
        [row.id, row.flag, row.$fromCache].should.eql([42, flag, Model.cache !== null]);
      }
    }
  });

  it("reads a row of 2 MiB, and goes on caching the others", async () => {
    const Model = await valueModel(t, "LONGTEXT", Type.String);
    const large = "é".repeat(2 ** 20);
    await Model.build({ v: large }).save();
    await Model.build({ v: "small" }).save();
    for (const _ of [1, 2]) ((await Model.findById(1)).v === large).should.be.true();
    await twice(Model, 2, ({ v }) => v.should.equal("small"));
  });
});

describeEachCache("dates between zones", ["none", ...REMOTE_CACHES], (t) => {
  async function visit({ mysql, cache, instants }) {
    const { Toshihiko, Type } = require("yukari-orm");
    const db = new Toshihiko({ ...mysql, cache, timezone: "Z" });
    const Event = db.define("events", [
      { name: "id", type: Type.Integer, primaryKey: true },
      { name: "at", type: Type.Datetime },
      { name: "stamp", type: Type.Datetime },
    ]);
    for (const instant of instants ?? []) await Event.build({ at: new Date(instant), stamp: new Date(instant) }).save();
    const rows = [...(await Event.findByIds([1, 2])), ...(await Event.find())];
    console.log(JSON.stringify(rows.map((row) => [row.at, row.stamp, row.$fromCache])));
    await db.close();
  }

  it("gives a process in UTC the instant that one in New York saved", async () => {
    await t.query(`CREATE TABLE events (${AUTO_ID}, at DATETIME, stamp TIMESTAMP NULL)`);
    const instants = ["2026-01-15T12:00:00.000Z", "2026-07-15T12:00:00.000Z"];
    const run = async (TZ, extra) => {
      const cache = t.cache && { ...t.cache, timeout: 10_000 };
      const { stdout, stderr } = await runNode(visit, { env: { TZ }, input: { mysql: t.mysql, cache, ...extra } });
      stderr.should.equal("");
      return JSON.parse(stdout);
    };
    const rows = (fromCache) => instants.map((instant) => [instant, instant, fromCache]);
    (await run("America/New_York", { instants })).should.eql([...rows(false), ...rows(false)]);
    (await run("UTC")).should.eql([...rows(Boolean(t.cache)), ...rows(false)]);
    (await t.query("SELECT UNIX_TIMESTAMP(stamp) * 1000 AS ms FROM events"))
      .map(({ ms }) => ms)
      .should.eql(instants.map(Date.parse));
  });
});
