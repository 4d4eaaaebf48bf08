const should = require("should");
const { CACHES, describeEachCache } = require("../support");
const { USER_FIELDS, open, put, seen, shared, useTables, warmLocally } = require("./helpers");

describeEachCache("findOne by a unique field", CACHES, (t) => {
  useTables(t);
  const byEmail = (User, email) => seen(User.where({ email }).findOne());

  it("is served from the cache, and shares the row with findById", async () => {
    const { User } = open(t);
    (await byEmail(User, "ann@x.org")).should.equal("ann from mysql");
    t.statements.length = 0;
    (await byEmail(User, "ann@x.org")).should.equal("ann from cache");
    (await seen(User.findById(1))).should.equal("ann from cache");
    (
      await User.where({ email: { $eq: "ann@x.org" } })
        .fields("id")
        .findOne(true)
    ).should.eql({ id: 1 });
    t.statements.should.eql([]);
  });

  it("sees another instance change the row, move the value and delete it", async () => {
    const settings = shared(t);
    const [{ User }, { User: Writer }] = [open(t, settings), open(t, settings)];
    for (const [write, name] of [
      [() => Writer.where({ id: 1 }).update({ name: "new" }), "new"],
      [() => Writer.where({ id: 1 }).update({ email: "moved@x.org" }), undefined],
      [() => Writer.where({ id: 2 }).update({ email: "ann@x.org" }), "bob"],
      [() => Writer.where({ id: 2 }).update({ id: 7, name: "rekeyed" }), "rekeyed"],
      [() => Writer.where({ id: 7 }).delete(), undefined],
      [() => Writer.build({ id: 8, name: "di", email: "ann@x.org" }).insert(), "di"],
    ]) {
      await byEmail(User, "ann@x.org");
      await write();
      should((await User.where({ email: "ann@x.org" }).findOne())?.name).equal(name);
      should(await byEmail(User, "ann@x.org")).equal(name ? `${name} from cache` : null);
    }
  });

  it("leaves another spelling, NULL and further conditions to MySQL", async () => {
    const { User } = open(t);
    for (const _ of ["cold", "warm"]) {
      await byEmail(User, "ann@x.org");
      (await byEmail(User, "ANN@x.org")).should.equal("ann from mysql");
      (await byEmail(User, null)).should.equal("cy from mysql");
      should(await User.where({ email: "ann@x.org", name: "bob" }).findOne()).be.null();
      should(await User.where({ email: "ann@x.org" }).offset(1).findOne()).be.null();
    }
  });

  it("checks the row that a pointer leads to", async () => {
    const { db, User } = open(t);
    for (const pointer of ["P [2]", "P [99]", "P [1,2]", "P [true]", "P [null]", 'P ["x"]', "P {", "other"]) {
      await put(db.cache, `${t.prefix}yku:${t.database}:users:email:ann%40x.org`, pointer);
      (await byEmail(User, "ann@x.org")).should.startWith("ann from");
      (await byEmail(User, "ann@x.org")).should.equal("ann from cache");
    }
  });

  it("takes a unique index of several fields", async () => {
    const fields = [USER_FIELDS[0], { name: "name", unique: "both" }, { name: "email", unique: "both" }];
    const User = open(t).db.define("users", fields);
    for (const source of ["mysql", "cache"]) {
      (await seen(User.where({ email: "bob@x.org", name: "bob" }).findOne())).should.equal(`bob from ${source}`);
      (await byEmail(User, "bob@x.org")).should.equal("bob from mysql");
    }
  });

  it("needs no shared cache once the in-process tier has the pointer and the row", async () => {
    const opened = open(t, { local: { ttl: 60 } });
    await warmLocally(opened, 1);
    await byEmail(opened.User, "ann@x.org");
    if (t.cacheServer) await t.clearCache();
    (await byEmail(opened.User, "ann@x.org")).should.equal("ann from cache");
    await opened.User.where({ id: 1 }).update({ email: null });
    should(await byEmail(opened.User, "ann@x.org")).be.null();
  });
});
