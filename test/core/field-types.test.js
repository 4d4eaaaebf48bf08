const { deepStrictEqual } = require("node:assert");
const { runInNewContext } = require("node:vm");
const fc = require("fast-check");
const should = require("should");
const { Type, literal } = require("yukari-orm");
const { runNode, useSandbox } = require("../support");
const { idsOf, refused, twice, valueModel } = require("./helpers");

const NOON = new Date("2026-03-01T12:00:00Z");

// For each type: its column, [input, value, JSON] triples, and inputs that it refuses.
const TYPES = {
  String: [
    "TEXT",
    [
      [5, "5", "5"],
      [false, "false", "false"],
    ],
    [{ a: 1 }, Number.NaN, NOON, "\ud800"],
  ],
  Integer: [
    "INT",
    [
      ["-7", -7, -7],
      [-0, 0, 0],
    ],
    ["12abc", "1) union select 1", Number.NaN, 1.5, "", "0x10", true, [1]],
  ],
  Float: ["DOUBLE", [[" 1.5e2 ", 150, 150]], ["1,5", "", Number.POSITIVE_INFINITY, Number.NaN]],
  Boolean: [
    "BOOL",
    [
      ["TRUE", true, true],
      [0, false, false],
    ],
    ["yes", 2, ""],
  ],
  BigInt: [
    "BIGINT UNSIGNED",
    [
      ["18446744073709551615", 2n ** 64n - 1n, "18446744073709551615"],
      [5, 5n, "5"],
    ],
    [1.5, "", 2 ** 53],
  ],
  Decimal: [
    "DECIMAL(12,8)",
    [
      [1e-7, "0.00000010", "0.00000010"],
      ["-0", "0.00000000", "0.00000000"],
    ],
    ["1.2.3", ".", Number.NaN],
  ],
  DateOnly: ["DATE", [[NOON, "2026-03-01", "2026-03-01"]], ["2026-02-30", "1/3/2026", 5]],
  Binary: ["BLOB", [[new Uint8Array([0, 255]), Buffer.from([0, 255]), "AP8="]], ["text", [1]]],
  Json: ["TEXT", [[[{ a: null }], [{ a: null }], [{ a: null }]]], [{ a: Number.NaN }, 1n, new Map(), () => {}]],
  Datetime: [
    "DATETIME(3)",
    [
      NOON.getTime(),
      "2026-03-01 12:00:00",
      "2026-03-01T20:00:00.000+08:00",
      "2026-03-01T07:00-0500",
      { toDate: () => NOON },
      runInNewContext(`new Date(${NOON.getTime()})`),
    ].map((input) => [input, NOON, "2026-03-01T12:00:00.000Z"]),
    ["03/04/2026", "2026-02-30", "2026-03-01 24:00:00", "2026-03-01T12:00+99:00", new Date(Number.NaN), 1e15, "", {}],
  ],
  Enum: ["ENUM('2','1')", [["1", "1", "1"]], [1, "3"]],
};

describe("field types", () => {
  const t = useSandbox({ cache: "memory" });

  for (const [name, [column, accepted, refusedInputs]] of Object.entries(TYPES)) {
    const type = name === "Enum" ? Type.Enum(["2", "1"]) : Type[name];

    it(`${name} takes each of its inputs`, async () => {
      const Model = await valueModel(t, column, type);
      for (const [input, value, json] of accepted) {
        const row = await Model.build({ v: input }).save();
        deepStrictEqual([row.v, row.toJSON().v], [value, json]);
        (await idsOf(Model.where({ v: literal(input) }))).should.containEql(row.id);
        Object.assign(row, { v: input }).isDirty().should.be.false();
      }
    });

    it(`${name} refuses anything else, naming the field, and sends no SQL`, async () => {
      const Model = await valueModel(t, column, type);
      const message = new RegExp(`^${Model.name}\\.v: \\w`);
      for (const v of refusedInputs) {
        await refused(t, () => Model.build({ v }).save(), message);
        await refused(t, () => Model.update({ v }), message);
        await refused(t, () => Model.where({ v: literal(v) }).find(), message);
      }
    });
  }

  it("writes, reads and shows a Datetime in the instance's zone", async () => {
    const Model = await valueModel(t, "DATETIME", Type.Datetime, { timezone: "+08:00" });
    const row = await Model.build({ v: "2026-03-01 08:00:00" }).save();
    row.v.toISOString().should.equal("2026-03-01T00:00:00.000Z");
    row.toJSON().v.should.equal("2026-03-01T08:00:00.000+08:00");
    (await t.query(`SELECT v FROM ${Model.name}`)).should.eql([{ v: "2026-03-01 08:00:00" }]);
    (() => Model.build({ v: "soon" }).toJSON()).should.throw(/\.v: expected a Date/);
  });

  it("shows any Datetime as toISOString does", () => {
    const isSame = (date) => Type.Datetime.toJSON(date).should.equal(date.toISOString());
    for (let year = -1; year <= 10_001; year++) {
      const start = new Date(0).setUTCFullYear(year);
      for (const time of [start - 1, start]) isSame(new Date(time));
    }
    for (const range of [{}, { min: new Date("0000-01-01"), max: new Date("9999-12-31") }]) {
      const property = fc.property(fc.date({ ...range, noInvalidDate: true }), (date) => void isSame(date));
      fc.assert(property, { seed: 7, numRuns: 10_000 });
    }
  });

  it("follows daylight saving in the local zone", async () => {
    const { stdout } = await runNode(
      () => {
        const { Toshihiko, Type } = require("yukari-orm");
        const Model = new Toshihiko("mysql", {}).define("t", [{ name: "at", type: Type.Datetime }]);
        for (const at of ["2026-01-15T12:00:00Z", "2026-07-15 08:00:00"]) {
          console.log(Model.build({ at }).toJSON().at, Model.where({ at }).makeSQL("delete").split("'")[1]);
        }
      },
      { env: { TZ: "America/New_York" } },
    );
    stdout.should.equal(
      "2026-01-15T07:00:00.000-05:00 2026-01-15 07:00:00\n2026-07-15T08:00:00.000-04:00 2026-07-15 08:00:00\n",
    );
  });

  describe("of a program's own", () => {
    const Tags = { parse: (stored) => stored.split("|"), restore: (tags) => tags.join("|") };

    it("need only parse and restore, and never see NULL", async () => {
      const Model = await valueModel(t, "TEXT", Tags);
      const row = await Model.build({ v: ["a"] }).save();
      row.isDirty().should.be.false();
      row.v.push("b");
      await row.save();
      await twice(Model, 1, (found) => found.toJSON().v.should.eql(["a", "b"]));
      should((await Model.build({ v: null }).save()).toJSON().v).be.null();
    });

    it("take a list in a condition for the value", async () => {
      const Model = await valueModel(t, "TEXT", Tags);
      for (const v of [["a", "b"], ["a"], ["b"]]) await Model.build({ v }).save();
      (await idsOf(Model.where({ v: ["a", "b"] }))).should.eql([1]);
      (await idsOf(Model.where({ v: { $in: [["a"], ["b"]] } }))).should.eql([2, 3]);
    });

    it("decide with equal, show with toJSON and fill with defaultValue", async () => {
      const equal = (a, b) => a.toSorted().join() === b.toSorted().join();
      const type = { ...Tags, equal, toJSON: (tags) => tags.length, defaultValue: ["a", "b"] };
      const row = await (await valueModel(t, "TEXT", type, { typeDefaults: true })).build().save();
      row.toJSON().v.should.equal(2);
      Object.assign(row, { v: ["b", "a"] })
        .isDirty()
        .should.be.false();
      Object.assign(row, { v: ["b"] })
        .isDirty()
        .should.be.true();
    });

    it("restore to a value, never to SQL", async () => {
      const Model = await valueModel(t, "TEXT", { needQuotes: false, parse: String, restore: String });
      (await Model.build({ v: "1 + 1" }).save()).v.should.equal("1 + 1");
      (await idsOf(Model.where({ v: "0 OR 1" }))).should.eql([]);
      Model.where({ v: 5 }).makeSQL("delete").should.endWith("`v` = 5");
      const Broken = await valueModel(t, "TEXT", { parse: String, restore: () => ({ toSqlString: () => "1" }) });
      await refused(t, () => Broken.build({ v: 1 }).save(), /\.v: an object is not a value/);
    });

    it("are given dates and JSON as text, cold and cached", async () => {
      for (const [column, v] of [
        ["DATETIME", "2026-03-01 12:00:00"],
        ["JSON", "[1]"],
      ]) {
        const Model = await valueModel(t, column, { parse: (stored) => stored, restore: String });
        await Model.build({ v }).save();
        await twice(Model, 1, (row) => row.v.should.equal(v));
      }
    });
  });
});
