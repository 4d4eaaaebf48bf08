const should = require("should");
const { DuplicateKeyError, LimitError, Type } = require("yukari-orm");
const { describeEachCache, startMysql, useSandbox } = require("../support");
const { ID, listOf, modelOf, namesOf, stored, warm } = require("./helpers");

const NAME = { name: "name" };
const named = (count) => listOf(count, (at) => ({ name: `n${at}` }));

/** Creates the rows, and checks that each has the key that MySQL holds for its name. */
async function createWithTrueKeys(t, model, data) {
  const rows = await model.create(data);
  const ids = new Map((await t.query("SELECT id, name FROM ??", [model.name])).map(({ id, name }) => [name, `${id}`]));
  rows.length.should.equal(data.length);
  rows.filter((row, at) => row.name !== data[at].name || `${row.id}` !== ids.get(row.name)).should.eql([]);
  return rows;
}

describeEachCache("create", (t) => {
  it("replaces a cached absence, for a few rows or for many", async () => {
    const Name = await namesOf(t);
    for (const [id, data] of [
      [1, { name: "n0" }],
      [2, named(3)],
      [7000, [{ id: 7000, name: "n0" }, {}]],
      [7002, named(3000)],
    ]) {
      should(await warm(Name, id)).be.null();
      await Name.create(data);
      (await Name.findById(id)).name.should.equal("n0");
    }
  });
});

describe("create, under a collation in which trailing spaces count", () => {
  // The mode is a setting of the whole server.
  const t = useSandbox({ cache: "memory", mysql: () => startMysql() });

  for (const [mode, expected] of [
    ["STRICT_ALL_TABLES", " a b"],
    ["PAD_CHAR_TO_FULL_LENGTH", " a b  "],
  ]) {
    it(`finds a CHAR key again under ${mode}`, async function () {
      if (t.mysqlServer.flavour === "5.7") return this.skip();
      await t.query(`SET GLOBAL sql_mode = '${mode}'`);
      const collation = t.isMariaDb ? "utf8mb4_nopad_bin" : "utf8mb4_0900_ai_ci";
      const fields = [{ name: "id", primaryKey: true }, NAME];
      const Tag = await modelOf(t, `id CHAR(6) COLLATE ${collation} PRIMARY KEY, name TEXT`, fields);
      (await Tag.create({ id: " a b  ", name: "old" })).id.should.equal(expected);
      await warm(Tag, expected);
      (await Tag.upsert({ id: " a b  ", name: "new" })).id.should.equal(expected);
      (await Tag.findById(expected)).name.should.equal("new");
    });
  }
});

describe("create", () => {
  const t = useSandbox({ cache: "memory" });

  it("gives one row for one, a list for a list, and sends nothing for none", async () => {
    const Name = await namesOf(t);
    (await t.statementsOf(async () => (await Name.create([])).should.eql([]))).should.eql([]);
    (await Name.create({})).toJSON().should.eql({ id: 1, name: null });
    (await Name.create([{}, {}])).map(({ id }) => id).should.eql([2, 3]);
  });

  it("refuses what is not a row, and an unknown field", async () => {
    const Name = await namesOf(t);
    for (const data of [null, [{}, 5], [[]]]) await Name.create(data).should.be.rejectedWith(/create takes an object/);
    await Name.create({ nmae: "a" }).should.be.rejectedWith(/unknown field "nmae"/);
  });

  it("stores 100,000 rows in a few statements", async () => {
    await createWithTrueKeys(t, await namesOf(t), named(100_000));
    t.statements.filter((statement) => statement.startsWith("INSERT")).should.have.length(20);
  });

  it("mixes given and generated ids", async () => {
    const ids = [undefined, 2, null, 50, 0, 1, undefined, -3];
    const data = ids.map((id, at) => ({ id, name: `n${at}` }));
    await createWithTrueKeys(t, await namesOf(t), data);
  });

  it("follows an auto_increment_increment that the session has changed", async () => {
    const Name = await namesOf(t);
    const rows = await Name.toshihiko.transaction(async () => {
      await Name.execute("SET auto_increment_increment = 10");
      return Name.create(named(3));
    });
    rows
      .map(({ id, name }) => [id, name])
      .should.eql([
        [1, "n0"],
        [11, "n1"],
        [21, "n2"],
      ]);
  });

  for (const start of [2n ** 53n + 1n, 2n ** 63n + 1n]) {
    it(`keeps ids from ${start} exact`, async () => {
      const columns = "id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, name TEXT";
      const Big = await modelOf(t, columns, [{ ...ID, type: Type.BigInt }, NAME]);
      await Big.create({ id: start - 1n, name: "first" });
      (await createWithTrueKeys(t, Big, named(3))).map(({ id }) => id - start).should.eql([0n, 1n, 2n]);
      (await Big.upsert({ id: start, name: "again" })).id.should.equal(start);
    });
  }

  it("finds text keys again, whatever the column makes of them", async () => {
    const Tag = await modelOf(t, "id CHAR(9) PRIMARY KEY, name TEXT", [{ name: "id", primaryKey: true }, NAME]);
    const data = ["z", "B", "pad  ", "O'B\\", "", "007"].map((id) => ({ id, name: `of ${id}` }));
    (await createWithTrueKeys(t, Tag, data))[2].id.should.equal("pad");
  });

  it("finds the keys that a trigger makes, even for rows that are alike", async () => {
    const fields = [{ name: "id", primaryKey: true }, NAME];
    const columns = "id CHAR(36) PRIMARY KEY, name VARCHAR(9), createdAt DATETIME, updatedAt DATETIME";
    const Token = await modelOf(t, columns, fields, { timestamps: true });
    await t.query(`CREATE TRIGGER make_id BEFORE INSERT ON ${Token.name} FOR EACH ROW SET NEW.id = UUID()`);
    await Token.create([{ name: "fits" }, { name: "far too long" }]).should.be.rejectedWith({ fields: ["name"] });
    const rows = [
      ...(await createWithTrueKeys(t, Token, named(3))),
      ...(await Token.create([{ name: "n0" }, { name: "n0" }, {}])),
      await Token.create({ name: "n0" }),
    ];
    rows
      .map(({ id }) => id)
      .sort()
      .should.eql((await stored(t, Token, "id")).sort());
  });

  it("finds a key that a trigger makes by the row's unique value, and replaces its cached absence", async () => {
    const Code = await modelOf(t, "id INT PRIMARY KEY, name VARCHAR(9) UNIQUE", [ID, NAME]);
    await t.query(`CREATE TRIGGER from_name BEFORE INSERT ON ${Code.name} FOR EACH ROW SET NEW.id = LENGTH(NEW.name)`);
    await warm(Code, 2);
    await createWithTrueKeys(t, Code, [{ name: "bb" }, { name: "a" }]);
    (await Code.findById(2)).name.should.equal("bb");
  });

  it("finds a key that is a column's default", async () => {
    const Setting = await modelOf(t, "id INT DEFAULT 7 PRIMARY KEY, name TEXT", [
      { ...ID, autoIncrement: false },
      NAME,
    ]);
    await warm(Setting, 7);
    (await Setting.create({ name: "a" })).id.should.equal(7);
    (await Setting.findById(7)).name.should.equal("a");
  });

  it("fails, and stores nothing, if a trigger replaces a key that was given", async () => {
    const Name = await namesOf(t);
    await t.query(`CREATE TRIGGER move_id BEFORE INSERT ON ${Name.name} FOR EACH ROW SET NEW.id = NEW.id + 100`);
    await Name.create({ id: 1 }).should.be.rejectedWith(/stored under another key/);
    (await stored(t, Name, "id")).should.eql([]);
  });

  it("reads defaults and generated columns back, and writes no generated column", async () => {
    const columns = "id INT AUTO_INCREMENT PRIMARY KEY, n INT DEFAULT 4, twice INT AS (n * 2) STORED";
    const fields = [ID, { name: "n", type: Type.Integer }, { name: "twice", type: Type.Integer }];
    const Sum = await modelOf(t, columns, fields);
    const rows = [...(await Sum.create([{}, { n: 1, twice: 0 }])), await Sum.upsert({ id: 1, n: 3, twice: 0 })];
    rows.map(({ twice }) => twice).should.eql([8, 2, 6]);
  });

  it("reads a row of a table with no key back", async () => {
    const Log = await modelOf(t, "name TEXT, level INT DEFAULT 3", [NAME, { name: "level", type: Type.Integer }]);
    await Log.create([{ name: "a" }, { name: "b", level: 1 }]);
    (await Log.create({ name: "a" })).toJSON().should.eql({ name: "a", level: 3 });
  });

  it("stores all or none, also inside a transaction that goes on", async () => {
    const Name = await namesOf(t);
    const clashing = [...listOf(5001, (at) => ({ id: at + 10 })), { id: 10 }];
    await Name.create(clashing).should.be.rejectedWith(DuplicateKeyError);
    await Name.toshihiko.transaction(async () => {
      await Name.create({ id: 1 });
      await Name.create(clashing).should.be.rejectedWith(DuplicateKeyError);
      await Name.create({ id: 2 });
    });
    (await stored(t, Name, "id")).should.eql([1, 2]);
  });
});

describe("create on a server with small packets and spaced ids", () => {
  const args = ["--max-allowed-packet=64K", "--auto-increment-increment=7", "--auto-increment-offset=3"];
  const t = useSandbox({ cache: "memory", mysql: () => startMysql({ args }) });

  it("splits by bytes, and gives true keys", async () => {
    const data = listOf(4000, (at) => ({ name: `${"語\\".repeat(20)}${at}` }));
    await createWithTrueKeys(t, await namesOf(t), data);
  });

  it("reads back by a key that is longer to test than to insert", async () => {
    const [a, b] = ["a", "b"].map((letter) => letter.repeat(40));
    const fields = [a, b].map((name) => ({ name, type: Type.Integer, primaryKey: true }));
    const Pair = await modelOf(t, `${a} INT, ${b} INT, PRIMARY KEY (${a}, ${b})`, fields);
    (await Pair.create(listOf(3000, (at) => ({ [a]: at, [b]: 1 })))).at(-1)[a].should.equal(2999);
  });

  it("refuses a row that no packet can hold", async () => {
    const Name = await namesOf(t);
    await Name.create([{ name: "a" }, { name: "x".repeat(70_000) }]).should.be.rejectedWith(LimitError, {
      message: /max_allowed_packet/,
    });
    (await stored(t, Name, "id")).should.eql([]);
  });
});
