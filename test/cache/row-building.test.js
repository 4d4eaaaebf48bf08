const { Type, ValueError, literal } = require("yukari-orm");
const { eventually, runNode, useSandbox } = require("../support");
const { PATIENT, range } = require("./helpers");

const AWKWARD = '"]; throw 1; //\n\u2028`\\';
const DOCUMENT = '{"__proto__":{"polluted":1},"list":[{"n":1},null,[2]]}';

describe("building rows", () => {
  const t = useSandbox({ cache: "redis" });

  before(async () => {
    await t.query("CREATE TABLE things (id INT PRIMARY KEY, doc TEXT, at DATETIME(3), bytes BLOB, tags TEXT)");
    await t.query("INSERT INTO things VALUES (1, ?, '1969-02-28 23:59:59.5', X'00ff', 'a|b')", [DOCUMENT]);
  });

  it("gives every hit of the in-process tier values of its own, under any field name", async () => {
    const db = t.connect({ cache: { ...t.cache, ...PATIENT, local: true } });
    const Thing = db.define("things", [
      { name: "id", type: Type.Integer, primaryKey: true },
      { name: AWKWARD, column: "doc", type: Type.Json },
      { name: "at", type: Type.Datetime },
      { name: "bytes", type: Type.Binary },
      { name: "tags", type: { parse: (text) => text.split("|"), restore: (tags) => tags.join("|") } },
    ]);
    await eventually(async () => {
      const row = await Thing.findById(1);
      const seen = [JSON.stringify(row[AWKWARD]), row.at.toISOString(), [...row.bytes], [...row.tags]];
      row[AWKWARD].list[0].n++;
      row[AWKWARD].list[2].push(3);
      Object.getOwnPropertyDescriptor(row[AWKWARD], "__proto__").value.polluted++;
      row.at.setTime(0);
      row.bytes.fill(7);
      row.tags.pop();
      seen.should.eql([DOCUMENT, "1969-02-28T23:59:59.500Z", [0, 255], ["a", "b"]]);
      return db.stats().things.hits.local >= 3;
    });
    ({}).should.not.have.property("polluted");
  });

  it("shows a row in JSON under any field name, and names the field whose type throws", () => {
    const Loud = { parse: String, restore: String, toJSON: (text) => text.toUpperCase() };
    const Thing = t
      .connect()
      .define("things", [{ name: "id", hidden: true }, { name: AWKWARD, type: Loud }, { name: "tags" }]);
    const row = Object.assign(Thing.build({ id: "1", tags: literal("a") }), { extra: 1, [AWKWARD]: "quiet" });
    row.toJSON().should.eql({ [AWKWARD]: "QUIET", tags: "a", extra: 1 });
    row[AWKWARD] = 5;
    (() => row.toJSON()).should.throw(ValueError, { field: AWKWARD });
  });

  it("shows in JSON what was put on the row, and not what it inherits", () => {
    const Thing = t.connect().define("things", [{ name: "id" }]);
    const row = Object.assign(Thing.build({ id: "1" }), { own: 1 });
    Object.getPrototypeOf(row).inherited = 2;
    row.toJSON().should.eql({ id: "1", own: 1 });
  });

  it("caches the rows of a table with 600 long column names", async () => {
    const fields = range(600).map((at) => ({ name: `c${at}`.padEnd(64, "x"), type: Type.Boolean, defaultValue: true }));
    const db = t.connect({ cache: { ...t.cache, ...PATIENT } });
    const Wide = db.define("wide", [{ name: "id", type: Type.Integer, primaryKey: true }, ...fields]);
    await Wide.sync();
    await Wide.create({ id: 1 });
    const [cold, cached] = [await Wide.findById(1), await Wide.findById(1)];
    [cached.$fromCache, cached.toJSON()].should.eql([true, cold.toJSON()]);
  });

  it("works in a process that forbids generated code", async () => {
    const { stdout, stderr } = await runNode(
      async (url) => {
        const { Toshihiko, Type } = require("yukari-orm");
        const db = new Toshihiko(url, { cache: "memory", disableEval: true });
        const Thing = db.define("things", [{ name: "id", type: Type.Integer, primaryKey: true }, { name: "tags" }]);
        console.log(JSON.stringify([await Thing.findById(1), await Thing.findById(1)]));
        await db.close();
      },
      { input: t.url, env: { NODE_OPTIONS: "--disallow-code-generation-from-strings" } },
    );
    [stderr, stdout].should.eql(["", '[{"id":1,"tags":"a|b"},{"id":1,"tags":"a|b"}]\n']);
  });
});
