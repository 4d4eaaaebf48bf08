const { once } = require("node:events");
const { setImmediate: tick } = require("node:timers/promises");
const should = require("should");
const { useSandbox } = require("../support");
const { failureOf, namesOf, rolledBack, stored, warm } = require("./helpers");

const ROW_HOOKS = ["Validate", "Save", "Create", "Update", "Delete"].flatMap((step) => [
  `before${step}`,
  `after${step}`,
]);
const BEFORE_INSERT = ["beforeValidate", "validator", "afterValidate", "beforeSave", "beforeCreate"];

describe("hooks", () => {
  const t = useSandbox({ cache: "memory" });
  let log;
  beforeEach(() => {
    log = [];
  });

  function logging() {
    const note = (name) => async () => {
      await tick();
      log.push(name);
    };
    const hooks = Object.fromEntries([...ROW_HOOKS, "afterCommit"].map((name) => [name, note(name)]));
    return namesOf(t, { hooks }, { validators: note("validator") });
  }

  describe("around a write", () => {
    it("run in order, each awaited", async () => {
      const row = await (await logging()).create({ name: "a" });
      log.splice(0).should.eql([...BEFORE_INSERT, "afterCreate", "afterSave", "afterCommit"]);
      await row.updateByJson({ name: "b" });
      log
        .splice(0)
        .should.eql([...BEFORE_INSERT.slice(0, -1), "beforeUpdate", "afterUpdate", "afterSave", "afterCommit"]);
      await row.save();
      await row.delete();
      log.splice(0).should.eql(["beforeDelete", "afterDelete", "afterCommit"]);
      await row.delete();
      log.should.eql(["beforeDelete"]);
    });

    it("run for each row of a create, and not for a bulk statement or an upsert", async () => {
      const Name = await logging();
      await Name.create([{ name: "a" }, { name: "b" }]);
      const after = ["afterCreate", "afterSave"];
      log.splice(0).should.eql([...BEFORE_INSERT, ...BEFORE_INSERT, ...after, ...after, "afterCommit", "afterCommit"]);
      await Name.update({ name: "c" });
      await Name.upsert({ id: 1, name: "d" });
      await Name.where({ id: 2 }).increment({ id: 5 });
      await Name.delete();
      log.should.eql(["validator", "validator"]);
    });

    it("may be a list, have the model as `this`, and change what is stored and cached", async () => {
      const append = (text) =>
        function (row) {
          this.should.equal(Name);
          row.name += text;
        };
      const Name = await namesOf(t, { hooks: { beforeSave: [append("1"), append("2")] } });
      const row = await Name.create({ name: "a" });
      (await warm(Name, 1)).name.should.equal("a12");
      await row.updateByJson({ name: "b" });
      (await Name.findById(1)).name.should.equal("b12");
      row.isDirty().should.be.false();
    });

    for (const hook of [
      "beforeValidate",
      "afterValidate",
      "beforeSave",
      "beforeCreate",
      "beforeUpdate",
      "beforeDelete",
    ]) {
      it(`stop it by a throw in ${hook}`, async () => {
        const refusal = new Error("no");
        const Name = await namesOf(t, { hooks: { [hook]: ({ name }) => name === "bad" && Promise.reject(refusal) } });
        const row = Object.assign(await Name.create({ name: "a" }), { name: "bad" });
        const writes = { beforeUpdate: () => row.save(), beforeDelete: () => row.delete() };
        const write = writes[hook] ?? (() => Name.create([{ name: "b" }, { name: "bad" }]));
        (await failureOf(write())).should.equal(refusal);
        (await stored(t, Name, "name")).should.eql(["a"]);
      });
    }

    it("may save the row after its write, and before its delete", async () => {
      const rename = (name) => (row) => row.updateByJson({ name });
      const Name = await namesOf(t, { hooks: { afterCreate: rename("made"), beforeDelete: rename("going") } });
      const row = await Name.create({ name: "a" });
      (await stored(t, Name, "name")).should.eql(["made"]);
      (await row.delete()).should.equal(1);
      row.name.should.equal("going");
    });

    it("read the new row after it, through the cache", async () => {
      const afterSave = async ({ id }) => log.push((await Name.findById(id)).name);
      const Name = await namesOf(t, { hooks: { afterSave } });
      await warm(Name, 1);
      await (await Name.create({ name: "a" })).updateByJson({ name: "b" });
      log.should.eql(["a", "b"]);
    });
  });

  describe("around a read", () => {
    it("are the same on a miss and on a hit, and what they change is not cached", async () => {
      const afterFind = (rows) => {
        log.push(rows.length);
        for (const row of rows) row.name += "!";
      };
      const Name = await namesOf(t, { hooks: { beforeFind: () => log.push("before"), afterFind } });
      await Name.create([{ name: "a" }, { name: "b" }, { name: "c" }]);
      const reads = [
        () => Name.findById(1),
        () => Name.where({ id: 2 }).findOne(),
        async () => (await Name.findByIds([3, 4]))[0],
      ];
      for (const [at, read] of reads.entries()) {
        for (const fromCache of [false, true, true]) {
          const row = await read();
          [row.name, row.$fromCache, ...log.splice(0)].should.eql([`${"abc"[at]}!`, fromCache, "before", 1]);
        }
      }
    });

    it("run for the rows of a relation, and afterFind for a reload", async () => {
      const Parent = await namesOf(t, {
        hooks: { beforeFind: () => log.push("before"), afterFind: () => log.push("after") },
      });
      const Child = (await namesOf(t, { db: Parent.toshihiko })).belongsTo("parent", Parent, { foreignKey: "id" });
      await Child.create({ parent: { name: "a" } });
      log.length = 0;
      await Child.with("parent").find();
      await (await Child.with("parent").findOne()).parent.reload();
      log.should.eql(["before", "after", "before", "after", "after"]);
    });

    it("narrow every read, even of a cached row, and leave the caller's query alone", async () => {
      const Name = await namesOf(t, { hooks: { beforeFind: (query) => query.where({ name: { $neq: "gone" } }) } });
      await Name.create([{ name: "a" }, { name: "gone" }]);
      await warm(Name.toshihiko.define(Name.name, [{ name: "id", primaryKey: true }, { name: "name" }]), 2);
      should(await Name.findById(2)).be.null();
      const query = Name.where({ id: [1, 2] });
      const text = query.makeSQL("find");
      (await query.find()).should.have.length(1);
      query.makeSQL("find").should.equal(text);
      [await Name.count(), await Name.max("id"), await Name.where({ id: 2 }).exists()].should.eql([1, 1, false]);
      (await Name.groupBy("name").aggregate({ n: { count: "*" } })).should.eql([{ name: "a", n: 1 }]);
      for await (const { name } of Name.stream()) log.push(name);
      log.should.eql(["a"]);
    });
  });

  describe("afterCommit", () => {
    const watched = (hooks) =>
      namesOf(t, { hooks: { afterCommit: ({ name }, action) => log.push(`${action} ${name}`), ...hooks } });

    it("waits for the outermost commit, and skips what was rolled back", async () => {
      const Name = await watched();
      const db = Name.toshihiko;
      await rolledBack(db, () => db.transaction(() => Name.create({ name: "never" })));
      await db.transaction(async () => {
        const row = await Name.create({ name: "a" });
        await rolledBack(db, () => Name.create({ name: "undone" }));
        await db.transaction(() => Name.create({ name: "b" }));
        await row.delete();
        log.should.eql([]);
      });
      log.should.eql(["create a", "create b", "delete a"]);
    });

    it("follows a classic conn", async () => {
      const Name = await watched();
      for (const end of ["rollback", "commit"]) {
        const conn = await Name.beginTransaction();
        await Name.build({ name: end }).save(conn);
        log.should.eql([]);
        await Name[end](conn);
      }
      log.should.eql(["create commit"]);
    });

    it("runs for every row that was stored, though an earlier hook throws", async () => {
      const Name = await watched({ afterCreate: () => Promise.reject(new Error("late")) });
      await Name.create([{ name: "a" }, { name: "b" }]).should.be.rejectedWith("late");
      log.should.eql(["create a", "create b"]);
      (await stored(t, Name, "name")).should.eql(["a", "b"]);
    });

    it("reports its own failure as an event, and the write succeeds", async () => {
      const Name = await watched({ afterCommit: () => Promise.reject(new Error("mail is down")) });
      const reported = once(Name.toshihiko, "hookError");
      await Name.toshihiko.transaction(() => Name.create({ name: "a" }));
      (await reported)[0].message.should.equal("mail is down");
      (await stored(t, Name, "name")).should.eql(["a"]);
    });
  });

  describe("that query, with one connection", () => {
    const ways = {
      "no transaction": (Name, work) => work(Name, undefined),
      "a transaction": (Name, work) => Name.toshihiko.transaction(() => work(Name, undefined)),
      async "a classic conn"(Name, work) {
        const conn = await Name.beginTransaction();
        await work(Name, conn);
        await Name.commit(conn);
      },
    };
    for (const [way, run] of Object.entries(ways)) {
      it(`finish in ${way}`, async () => {
        const db = t.connect({ connectionLimit: 1, acquireTimeout: 5000 });
        const Audit = await namesOf(t, { db });
        const names = [...ROW_HOOKS, "beforeFind", "afterFind", "afterCommit"];
        const record = (name) => () => Audit.create({ name });
        const hooks = Object.fromEntries(names.map((name) => [name, record(name)]));
        await run(await namesOf(t, { db, hooks }, { validators: record("validator") }), async (Name, conn) => {
          const row = await Name.build({ name: "a" }).save(conn);
          await Object.assign(row, { name: "b" }).save(conn);
          await Name.conn(conn).update({ name: "c" });
          await Name.conn(conn).findById(1);
          await row.delete(conn);
        });
        [...new Set(await stored(t, Audit, "name"))].sort().should.eql([...names, "validator"].sort());
      });
    }

    it("are rolled back with a classic conn", async () => {
      const Audit = await namesOf(t);
      const Name = await namesOf(t, {
        db: Audit.toshihiko,
        hooks: { afterSave: () => Audit.create({ name: "saved" }) },
      });
      const conn = await Name.beginTransaction();
      await Name.build({ name: "a" }).save(conn);
      (await Audit.conn(conn).count()).should.equal(1);
      await Name.rollback(conn);
      (await stored(t, Audit, "name")).should.eql([]);
    });
  });
});
