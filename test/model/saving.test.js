const { Type } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, modelOf, rolledBack, stored, warm } = require("./helpers");

describe("saving a row", () => {
  const t = useSandbox({ cache: "memory" });
  const COLUMNS = "id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9) DEFAULT 'none', tags TEXT, due DATETIME(3)";
  let Task;
  let duringWrite;
  beforeEach(async () => {
    duringWrite = undefined;
    const showSql = (statement) => /^(?:INSERT|UPDATE)/.test(statement) && duringWrite?.();
    const fields = [ID, { name: "name" }, { name: "tags", type: Type.Json }, { name: "due", type: Type.Datetime }];
    Task = await modelOf(t, COLUMNS, fields, { db: t.connect({ showSql }) });
  });

  for (const write of ["insert", "update"]) {
    it(`keeps the edits made while its ${write} is in flight`, async () => {
      const row = write === "insert" ? Task.build() : await Task.create({});
      Object.assign(row, { name: "sent", tags: ["a"], due: new Date("2026-01-01") });
      duringWrite = () => {
        duringWrite = undefined;
        row.name = "later";
        row.tags.push("b");
        row.due.setUTCFullYear(2030);
      };
      await row.save();
      (await warm(Task, 1)).should.have.properties({ name: "sent", tags: ["a"] });
      await row.save();
      (await Task.findById(1)).should.have.properties({ name: "later", tags: ["a", "b"], due: new Date("2030-01-01") });
      row.isDirty().should.be.false();
    });
  }

  it("applies overlapping saves in order, even one that puts the old value back", async () => {
    const row = await Task.create({ name: "old" });
    await Promise.all([row.updateByJson({ name: "new" }), row.updateByJson({ name: "old" })]);
    (await stored(t, Task, "name")).should.eql(["old"]);
    row.isDirty().should.be.false();
  });

  it("inserts a new row once, however many saves overlap", async () => {
    const row = Task.build({ name: "a" });
    await Promise.all([row.insert(), row.save(), Object.assign(row, { name: "b" }).save()]);
    (await stored(t, Task, "name")).should.eql(["b"]);
  });

  it("deletes by the key that a save in flight is giving it", async () => {
    const row = await Task.create({});
    (await Promise.all([row.updateByJson({ id: 5 }), row.delete()]))[1].should.equal(1);
  });

  it("inserts again after a rollback", async () => {
    const row = Task.build({ tags: ["a"] });
    await rolledBack(Task.toshihiko, async () => (await row.save()).updateByJson({ tags: ["b"] }));
    ({ ...row }).should.eql({ tags: ["b"] });
    await row.save();
    (await Task.findById(row.id)).should.have.properties({ name: "none", tags: ["b"] });
  });

  it("updates again after a rollback, of a savepoint or of what held one", async () => {
    const db = Task.toshihiko;
    const row = await Task.create({ name: "a" });
    await rolledBack(db, () => db.transaction(() => row.updateByJson({ name: "b" })));
    row.isDirty("name").should.be.true();
    await db.transaction(async () => {
      await rolledBack(db, () => row.save());
      await row.save();
    });
    (await Task.findById(1)).name.should.equal("b");
  });

  it("stays dirty after a failure, and the next save goes through", async () => {
    const row = await Task.create({ name: "a" });
    await row.updateByJson({ name: "far too long", tags: [1] }).should.be.rejected();
    await row.updateByJson({ name: "b" });
    (await Task.findById(1)).should.have.properties({ name: "b", tags: [1] });
  });
});
