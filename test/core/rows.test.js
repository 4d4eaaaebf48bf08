const should = require("should");
const { RowNotFoundError, Type } = require("yukari-orm");
const { describeEachCache } = require("../support");
const { AUTO_ID, ID, modelOn, refused, twice } = require("./helpers");

const N = { name: "n", type: Type.Integer };

describeEachCache("rows", ["none", "memory"], (t) => {
  let Note;
  let row;
  beforeEach(async () => {
    Note = await modelOn(t, `${AUTO_ID}, title VARCHAR(9), n INT DEFAULT 7`, [ID, { name: "title" }, N]);
    row = await Note.build({ title: "a", n: undefined, stranger: 1 }).insert();
  });

  it("reads the stored row back, and has its fields as its only own properties", async () => {
    for (const each of [row, await Note.findById(1), await Note.findOne()]) {
      Reflect.ownKeys(each).sort().should.eql(["id", "n", "title"]);
      ({ ...each }).should.eql({ id: 1, title: "a", n: 7 });
      const visited = [];
      for (const name in each) visited.push(name);
      visited.should.have.length(3);
    }
  });

  it("writes the changed fields alone", async () => {
    await Note.update({ n: 8 });
    row.title = "b";
    [row.isDirty(), row.isDirty("title"), row.isDirty("n")].should.eql([true, true, false]);
    (await row.update()).should.equal(row);
    row.isDirty().should.be.false();
    await twice(Note, 1, (found) => found.toJSON().should.eql({ id: 1, title: "b", n: 8 }));
    (() => row.isDirty("nope")).should.throw(/unknown field "nope"/);
  });

  it("saves a clean row without SQL, and a change that is already stored", async () => {
    (await t.statementsOf(() => row.save())).should.eql([]);
    await Note.update({ title: "b" });
    (await row.updateByJson({ title: "b" })).should.equal(row);
  });

  it("updates by the original key", async () => {
    await Note.findByIds([1, 5]);
    await row.updateByJson({ id: 5 });
    await row.updateByJson({ title: "b" });
    should(await Note.findById(1)).be.null();
    (await Note.findById(5)).title.should.equal("b");
  });

  it("saves a row that was read without its key", async () => {
    const partial = await Note.fields("title").findOne();
    await Object.assign(partial, { title: "b", n: 1 }).save();
    (await Note.findById(1, true)).should.eql({ id: 1, title: "b", n: 1 });
  });

  it("counts what delete removes, and then cannot update or reload", async () => {
    [await row.delete(), await row.delete()].should.eql([1, 0]);
    await row.updateByJson({ n: 1 }).should.be.rejectedWith(RowNotFoundError, { message: /id = 1 no longer/ });
    await row.reload().should.be.rejectedWith(RowNotFoundError);
  });

  it("refuses to update, delete or reload a row that was never saved", async () => {
    for (const action of ["update", "delete", "reload"]) {
      await refused(t, () => Note.build({ id: 1 })[action](), /has not been saved/);
    }
  });

  it("reloads from MySQL, dropping unsaved changes", async () => {
    await Note.findById(1);
    const found = Object.assign(await Note.findById(1), { title: "b" });
    await t.query(`UPDATE ${Note.name} SET n = 9`);
    (await found.reload()).should.equal(found);
    [found.title, found.n, found.$fromCache].should.eql(["a", 9, false]);
  });

  it("shows current or original values as JSON, with what the program has added", () => {
    Object.assign(row, { title: "b", url: "/notes/1", $private: 1, helper() {} });
    JSON.parse(JSON.stringify({ row })).should.eql({ row: { id: 1, title: "b", n: 7, url: "/notes/1" } });
    row.toJSON(true).should.eql({ id: 1, title: "a", n: 7 });
  });

  it("lets no __proto__ key change a prototype", async () => {
    const input = () => JSON.parse('{ "__proto__": { "n": 1, "polluted": 1 }, "title": "p" }');
    for (const each of [await Note.build(input()).save(), await row.updateByJson(input())]) {
      [each.title, each.n, each.polluted, {}.polluted].should.eql(["p", 7, undefined, undefined]);
    }
    await refused(t, () => Note.update(input()), /unknown field "__proto__"/);
  });

  describe("come back right from an insert", () => {
    const seq = { name: "seq", type: Type.Integer };
    const code = { name: "code", primaryKey: true };
    const SEQ = "seq INT AUTO_INCREMENT UNIQUE";
    // For each: the columns, the fields, and pairs of what is inserted and what is expected.
    const CASES = {
      "when the key does not say autoIncrement": [
        AUTO_ID,
        [ID],
        [
          [{}, { id: 1 }],
          [{ id: 9 }, { id: 9 }],
          [{ id: null }, { id: 10 }],
        ],
      ],
      "when another field is the auto-increment": [
        `id INT PRIMARY KEY, ${SEQ}`,
        [ID, { ...seq, autoIncrement: true }],
        [
          [{ id: 2 }, { id: 2, seq: 1 }],
          [{ id: 1 }, { id: 1, seq: 2 }],
        ],
      ],
      "when that field does not say so": [
        `id INT PRIMARY KEY, ${SEQ}`,
        [ID, seq],
        [
          [{ id: 2 }, { id: 2, seq: 1 }],
          [{ id: 1 }, { id: 1, seq: 2 }],
        ],
      ],
      "when the model leaves that column out": [
        `code CHAR(1) PRIMARY KEY, ${SEQ}`,
        [code],
        [
          [{ code: "2" }, { code: "2" }],
          [{ code: "1" }, { code: "1" }],
        ],
      ],
      "when it is part of a compound key": [
        "id INT AUTO_INCREMENT, code CHAR(1), PRIMARY KEY (id, code)",
        [code, ID],
        [
          [{ code: "a" }, { code: "a", id: 1 }],
          [{ code: "a" }, { code: "a", id: 2 }],
        ],
      ],
      "with no auto-increment, and a key of 0": [
        "id INT PRIMARY KEY",
        [ID],
        [
          [{ id: 5 }, { id: 5 }],
          [{ id: 0 }, { id: 0 }],
        ],
      ],
      "with an auto-increment and no key": [
        SEQ,
        [seq],
        [
          [{}, { seq: 1 }],
          [{}, { seq: 2 }],
        ],
      ],
      "with no key at all": [
        "seq INT",
        [seq],
        [
          [{ seq: 4 }, { seq: 4 }],
          [{ seq: "4" }, { seq: 4 }],
        ],
      ],
    };
    for (const [title, [columns, fields, inserts]] of Object.entries(CASES)) {
      it(title, async () => {
        for (const typeDefaults of [false, true]) {
          const Model = await modelOn(t, `${columns}, n INT`, [...fields, N], { typeDefaults });
          for (const [n, [data, expected]] of inserts.entries()) {
            (await Model.build({ ...data, n }).insert()).toJSON().should.eql({ ...expected, n });
          }
        }
      });
    }
  });

  it("changes one of equal rows in a model with no key, and never caches it", async () => {
    const Log = await modelOn(t, "line TEXT, n INT, f FLOAT", [
      { name: "line" },
      { ...N, allowNull: true },
      { name: "f", type: Type.Float },
    ]);
    for (const line of ["ANN", "ann"]) await Log.build({ line, n: null, f: 514.14 }).save();
    const last = await Log.build({ line: "ann", n: null, f: 514.14 }).save();
    await last.updateByJson({ n: 1 });
    const lines = async () => (await Log.find()).map(({ line, n, $fromCache }) => `${line} ${n} ${$fromCache}`).sort();
    (await lines()).should.eql(["ANN null false", "ann 1 false", "ann null false"]);
    (await last.delete()).should.equal(1);
    (await lines()).should.eql(["ANN null false", "ann null false"]);
    await refused(t, () => Log.findById(1), /no primary key/);
  });
});
