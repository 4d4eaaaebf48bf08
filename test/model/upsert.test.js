const should = require("should");
const { Type } = require("yukari-orm");
const { describeEachCache, useSandbox } = require("../support");
const { ID, listOf, modelOf, namesOf, rolledBack, stored, warm } = require("./helpers");

const usersOf = (t) =>
  modelOf(
    t,
    `id INT AUTO_INCREMENT PRIMARY KEY, email VARCHAR(20) UNIQUE, name TEXT, role TEXT,
     createdAt DATETIME(3), updatedAt DATETIME(3)`,
    [ID, { name: "email", unique: true }, { name: "name", allowNull: true }, { name: "role", defaultValue: "guest" }],
    { timestamps: true },
  );

describeEachCache("upsert", (t) => {
  it("replaces a cached absence, then the cached row, by key and by a unique value", async () => {
    const User = await usersOf(t);
    should(await warm(User, 1)).be.null();
    const steps = [
      { email: "a", name: "new" },
      { id: 1, name: "by key" },
      { email: "A", name: "by email" },
    ];
    for (const data of steps) {
      const row = await User.upsert(data);
      row.should.have.properties({ id: 1, ...data });
      (await warm(User, 1)).toJSON().should.eql(row.toJSON());
      (await User.where({ email: "a" }).findOne()).name.should.equal(data.name);
    }
  });
});

describe("upsert", () => {
  const t = useSandbox({ cache: "memory" });

  it("keeps the key, the fields left out and createdAt, and moves updatedAt", async () => {
    const User = await usersOf(t);
    const old = new Date("2020-01-01");
    await User.create({ email: "a", name: "Ann", role: "admin", createdAt: old, updatedAt: old });
    const row = await User.upsert({ id: 9, email: "a", name: null });
    row.should.have.properties({ id: 1, name: null, role: "admin", createdAt: old });
    row.updatedAt.should.be.above(old);
    row.isDirty().should.be.false();
    (await User.upsert({ email: "b" })).role.should.equal("guest");
  });

  it("gives the row when nothing changes", async () => {
    const Name = await namesOf(t);
    await Name.create([
      { id: -1, name: "below" },
      { id: 1, name: "a" },
      { id: 2, name: "b" },
    ]);
    (await Name.upsert({ id: 1, name: "a" })).toJSON().should.eql({ id: 1, name: "a" });
    (await Name.upsert({ id: 2 })).name.should.equal("b");
    (await Name.upsert({ id: -1 })).name.should.equal("below");
  });

  it("works on a compound text key, and needs all of it", async () => {
    const fields = [{ name: "a", primaryKey: true }, { name: "b", primaryKey: true }, { name: "v" }];
    const Pair = await modelOf(t, "a VARCHAR(9), b VARCHAR(9), v TEXT, PRIMARY KEY (a, b)", fields);
    await Pair.upsert({ a: "X", b: "y", v: "1" });
    await warm(Pair, { a: "X", b: "y" });
    (await Pair.upsert({ a: "x", b: "Y", v: "2" })).toJSON().should.eql({ a: "X", b: "y", v: "2" });
    (await Pair.findById({ a: "X", b: "y" })).v.should.equal("2");
    await Pair.upsert({ a: "x", v: "3" }).should.be.rejectedWith(/upsert needs a value/);
  });

  it("makes one row for each value under concurrency", async () => {
    const User = await usersOf(t);
    const rows = await Promise.all(listOf(200, (at) => User.upsert({ email: `e${at % 10}`, name: `n${at}` })));
    rows.filter((row, at) => row.name !== `n${at}` || row.id !== rows[at % 10].id).should.eql([]);
    (await stored(t, User, "email")).should.have.length(10);
  });

  it("tries again after a deadlock, five times at most, and never inside a transaction", async () => {
    const Name = await namesOf(t, { db: t.connect({ connectionLimit: 1 }) });
    await t.query(`CREATE TRIGGER deadlocks BEFORE INSERT ON ${Name.name} FOR EACH ROW BEGIN
      SET @deadlocks = @deadlocks - 1;
      IF @deadlocks >= 0 THEN SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213; END IF;
    END`);
    const upsertAfter = async (deadlocks) => {
      await Name.execute("SET @deadlocks = ?", [deadlocks]);
      return Name.upsert({ id: 1, name: `after ${deadlocks}` });
    };
    await upsertAfter(5);
    await upsertAfter(6).should.be.rejectedWith({ errno: 1213 });
    await Name.toshihiko.transaction(() => upsertAfter(1)).should.be.rejectedWith({ errno: 1213 });
    (await stored(t, Name, "name")).should.eql(["after 5"]);
  });

  it("is undone with its transaction", async () => {
    const Name = await namesOf(t);
    await Name.create({ name: "a" });
    await rolledBack(Name.toshihiko, () => Name.upsert({ id: 1, name: "b" }));
    (await warm(Name, 1)).name.should.equal("a");
  });
});

describe("increment", () => {
  const t = useSandbox({ cache: "memory" });
  let Counter;
  beforeEach(async () => {
    Counter = await modelOf(t, "id INT PRIMARY KEY, n INT, big BIGINT, money DECIMAL(30, 2), name TEXT", [
      ID,
      { name: "n", type: Type.Integer, allowNull: true },
      { name: "big", type: Type.BigInt },
      { name: "money", type: Type.Decimal },
      { name: "name" },
    ]);
    await Counter.create({ id: 1, big: 2n ** 60n, money: "12345678901234567890.10", name: "a" });
  });

  it("loses no step under concurrency, and each caller then reads at least its own", async () => {
    let done = 0;
    const step = async (at) => {
      await Counter.where(at % 2 ? { id: 1 } : { name: "a" }).increment({ n: 1 });
      const least = ++done;
      (await Counter.findById(1)).n.should.be.aboveOrEqual(least);
    };
    await Promise.all(listOf(100, step));
    (await Counter.findById(1)).n.should.equal(100);
  });

  it("is exact, counts from NULL as from 0, and goes down", async () => {
    (await Counter.increment({ n: -2, big: 1n, money: "0.01" })).affectedRows.should.equal(1);
    (await Counter.findById(1)).should.have.properties({
      n: -2,
      big: 2n ** 60n + 1n,
      money: "12345678901234567890.11",
    });
  });

  it("refuses what is not an amount, naming the field", async () => {
    for (const amounts of [{ name: 1 }, { n: 1.5 }, { n: null }, { n: "1; x" }, { nope: 1 }]) {
      await Counter.increment(amounts).should.be.rejectedWith(new RegExp(`[."]${Object.keys(amounts)}[:"]`));
    }
  });
});
