const { Escaper, Type, literal, sql } = require("yukari-orm");
const { startMysql, useSandbox } = require("../support");
const { AUTO_ID, ID, idsOf, modelOn, refused, twice, valueModel } = require("./helpers");

const TEXTS = [
  "O'Brien",
  "a\\b",
  "what?",
  '"quoted"',
  "\\",
  "\\' OR 1 -- ",
  "a\0\n\x1a",
  "50%_",
  ":name ??",
  "😀\\",
  "\\\\\\n",
];

describe("text stays text", () => {
  // The mode is a setting of the whole server.
  const t = useSandbox({ cache: "memory", mysql: () => startMysql() });

  for (const mode of ["", "NO_BACKSLASH_ESCAPES", "ANSI_QUOTES", "ANSI,NO_BACKSLASH_ESCAPES"]) {
    it(`under sql_mode '${mode}'`, async () => {
      await t.query(`SET GLOBAL sql_mode = '${mode}'`);
      const Model = await modelOn(t, "k VARCHAR(20) COLLATE utf8mb4_bin PRIMARY KEY, v TEXT, doc JSON", [
        { name: "k", primaryKey: true },
        { name: "v" },
        { name: "doc", type: Type.Json },
      ]);
      (await Model.execute("SELECT @@sql_mode AS mode"))[0].mode.should.containEql(mode.split(",").at(-1));
      for (const k of TEXTS) await Model.build({ k, v: "", doc: [k] }).save();
      for (const k of TEXTS) {
        await Model.where({ k }).update({ v: sql`CONCAT(${k}, '?')` });
        await twice(Model, k, (row) => row.toJSON().should.eql({ k, v: `${k}?`, doc: [k] }));
        for (const condition of [
          { v: `${k}?` },
          { doc: [k] },
          { k: { $like: Escaper.escapeLike(k) } },
          sql`v = CONCAT(${k}, '?')`,
        ]) {
          (await Model.where(condition).fields("k").find(true)).should.eql([{ k }]);
        }
        (await Model.execute("SELECT k FROM ?? WHERE k = ? AND '?' != ''", [Model.name, k])).should.eql([{ k }]);
      }
    });
  }
});

describe("values in SQL", () => {
  const t = useSandbox();
  let User;
  before(async () => {
    User = await modelOn(t, `${AUTO_ID}, pw VARCHAR(20)`, [ID, { name: "pw" }]);
    await User.create([{ pw: "one" }, { pw: "two" }]);
  });
  const select = (condition, params) => User.execute(`SELECT id FROM ${User.name} WHERE ${condition}`, params);

  it("refuses an object or a list where one value belongs", async () => {
    for (const value of [{ pw: true }, ["one"], undefined, Number.NaN, literal({ pw: true })]) {
      await refused(t, () => select("pw = ?", [value]), /value 1 cannot be bound/);
      await refused(t, () => User.where(sql`pw = ${value}`).find(), /value 1 cannot be bound/);
    }
    await refused(t, () => select("pw = ?", { pw: true }), /cannot be bound/);
    await refused(t, () => select("pw = ? OR pw = ?", ["one"]), /no value was given for placeholder 2/);
  });

  it("takes names for ??, and a list in parentheses", async () => {
    (await select("?? IN (?)", ["pw", ["two", "three"]])).should.eql([{ id: 2 }]);
    (
      await select("(id, pw) IN (?)", [
        [
          [1, "one"],
          [2, "one"],
        ],
      ])
    ).should.eql([{ id: 1 }]);
    (await idsOf(User.where(sql`id IN (${[]})`))).should.eql([]);
    (await idsOf(User.where(sql`id NOT IN (${[]})`))).should.eql([1, 2]);
  });

  it("interpolates each kind of value, and other fragments", async () => {
    const sum = sql`${1} -${-2}`;
    const [row] = await User.execute(
      sql`SELECT ${sum} AS n, ${null} AS z, ${true} AS b, ${2n ** 63n} + 1 = ${2n ** 63n + 1n} AS big,
        ${new Date(0)} AS at, HEX(${Buffer.from([0, 255])}) AS bytes`,
    );
    row.should.eql({ n: 3, z: null, b: 1, big: 1, at: "1970-01-01 00:00:00", bytes: "00FF" });
  });

  it("refuses sql called on a string, or with a value inside quotes", () => {
    (() => sql("id = 1")).should.throw(/template tag/);
    (() => sql`pw = '${"x"}'`).should.throw(/inside quotes/);
    (() => sql`1 -- ${"x"}`).should.throw(/or a comment/);
  });

  it("keeps text out of the SQL on a connection whose charset lacks a character", async () => {
    const Model = await valueModel(t, "TEXT", Type.String, { charset: "latin1" });
    await Model.build({ v: "a" }).save();
    // The low byte of this letter is a quote.
    (await idsOf(Model.where({ v: "ħ OR ħ1" }))).should.eql([]);
  });

  it("has Escaper.escape for text between either kind of quotes", async () => {
    for (const text of TEXTS) {
      const escaped = Escaper.escape(text);
      (await User.execute(`SELECT '${escaped}' AS a, "${escaped}" AS b`)).should.eql([{ a: text, b: text }]);
    }
  });
});
