const { Type } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, modelOf, warm } = require("./helpers");

describe("values that the model sets", () => {
  const t = useSandbox({ cache: "memory" });
  const OLD = new Date("2020-01-01");
  const N = { name: "n", type: Type.Integer, defaultValue: 0 };
  const table = (columns, fields, options) =>
    modelOf(t, `id INT AUTO_INCREMENT PRIMARY KEY, n INT, ${columns}`, [ID, N, ...fields], options);
  const updates = {
    save: (_, row) => row.updateByJson({ n: 1 }),
    update: (model) => model.update({ n: 1 }),
    increment: (model) => model.increment({ n: 1 }),
    upsert: (model) => model.upsert({ id: 1, n: 1 }),
  };

  for (const [name, update] of Object.entries(updates)) {
    it(`${name} moves the update time and applies onUpdate`, async () => {
      const editor = { name: "editor", type: Type.Json, defaultValue: ["first"], onUpdate: () => ["next"] };
      const timestamps = { createdAt: "born", updatedAt: "touched" };
      const Post = await table("editor TEXT, born DATETIME(3), touched DATETIME(3)", [editor], { timestamps });
      const row = await Post.create({ born: OLD, touched: OLD });
      (await warm(Post, 1)).editor.should.eql(["first"]);
      const start = Date.now();
      await update(Post, row);
      const read = await Post.findById(1);
      read.should.have.properties({ born: OLD, editor: ["next"] });
      read.touched.getTime().should.be.within(start, Date.now());
      if (name === "save") row.toJSON().should.eql(read.toJSON());
      row.isDirty().should.be.false();
    });
  }

  it("gives a new row one instant for both, and leaves a clean save and a given value alone", async () => {
    const Post = await table("createdAt DATETIME(3), updatedAt DATETIME(3)", [], { timestamps: true });
    const start = Date.now();
    const row = await Post.create({});
    row.createdAt.should.eql(row.updatedAt);
    row.createdAt.getTime().should.be.within(start, Date.now());
    (await t.statementsOf(() => row.save())).should.eql([]);
    await row.updateByJson({ n: 1, updatedAt: OLD });
    (await Post.findById(1)).updatedAt.should.eql(OLD);
  });

  it("can do without one timestamp, and keep the other as milliseconds in a column of another name", async () => {
    const field = { name: "createdAt", column: "made", type: Type.Integer };
    const Post = await table("made BIGINT", [field], { timestamps: { updatedAt: false } });
    const start = Date.now();
    const row = await Post.create({});
    Object.keys(row).sort().should.eql(["createdAt", "id", "n"]);
    row.createdAt.should.be.within(start, Date.now());
  });

  it("calls a default for each row that needs it", async () => {
    let calls = 0;
    const Post = await table("code TEXT", [{ name: "code", allowNull: true, defaultValue: () => `c${++calls}` }]);
    const rows = await Post.create([{}, { code: "mine" }, { code: null }, { code: undefined }]);
    rows.map(({ code }) => code).should.eql(["c1", "mine", null, "c2"]);
  });
});
