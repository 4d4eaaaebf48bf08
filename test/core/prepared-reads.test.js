const { deepStrictEqual } = require("node:assert");
const { setTimeout: sleep } = require("node:timers/promises");
const fc = require("fast-check");
const { ConfigError, Type } = require("yukari-orm");
const { defer, eventually, startMysql, startProxy, useSandbox } = require("../support");
const { ID, failureOf, modelOn } = require("./helpers");

const UNTIL_PREPARED = 100;
const STORED = { parse: (stored) => stored, restore: (value) => value };
const OWNER = { name: "owner", type: Type.Integer };
const V = { name: "v", type: STORED, allowNull: true };

const integers = (min, max) => fc.oneof(fc.bigInt(min, max), fc.constantFrom(min, max, 0n)).map(String);
const padded = (max, width) =>
  fc.oneof(fc.constant(0), fc.integer({ min: 0, max })).map((n) => String(n).padStart(width, "0"));
const joined = (separator, ...parts) => fc.tuple(...parts).map((values) => values.join(separator));
const day = joined("-", padded(9999, 4), padded(12, 2), padded(28, 2));
const clock = (hours) => joined(".", joined(":", padded(hours, 2), padded(59, 2), padded(59, 2)), padded(999_999, 6));
const moment = joined(" ", day, clock(23));
const doubles = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => (Object.is(n, -0) ? "-0e0" : String(n)));
const text = fc.string({ unit: "binary", maxLength: 9 });
const bytes = fc.uint8Array({ maxLength: 9 }).map((values) => Buffer.from(values));
const everyPrecision = (type, values) => [0, 1, 2, 3, 4, 5, 6].map((decimals) => [`${type}(${decimals})`, values]);

const ALIKE = [
  ["TINYINT", integers(-128n, 127n)],
  ["SMALLINT UNSIGNED", integers(0n, 65_535n)],
  ["MEDIUMINT", integers(-(2n ** 23n), 2n ** 23n - 1n)],
  ["INT UNSIGNED", integers(0n, 2n ** 32n - 1n)],
  ["INT(8) ZEROFILL", integers(0n, 999n)],
  ["BIGINT", fc.oneof(integers(-(2n ** 63n), 2n ** 63n - 1n), integers(-(2n ** 53n) - 2n, -(2n ** 53n) + 2n))],
  ["BIGINT UNSIGNED", fc.oneof(integers(0n, 2n ** 64n - 1n), integers(2n ** 53n - 2n, 2n ** 53n + 2n))],
  ["DOUBLE", doubles],
  ["DECIMAL(30,10)", doubles],
  ["DECIMAL(10,2) ZEROFILL", integers(0n, 999n)],
  ["BIT(12)", fc.integer({ min: 0, max: 4095 })],
  ["YEAR", integers(0n, 2155n)],
  ["DATE", day],
  ...everyPrecision("DATETIME", moment),
  ...everyPrecision("TIME", fc.oneof(clock(838), joined("", fc.constant("-"), clock(30)))),
  ["TIMESTAMP(3)", joined(" ", fc.constantFrom("0000-00-00", "1999-12-31"), clock(23))],
  ["CHAR(9)", text],
  ["VARCHAR(9) CHARSET latin1", text],
  ["LONGTEXT", text],
  ["BINARY(9)", bytes],
  ["TINYBLOB", bytes],
  ["ENUM('a', 'é')", fc.constantFrom("a", "é", "")],
  ["SET('a', 'b')", fc.constantFrom("a", "a,b", "")],
  ["JSON", fc.json({ maxDepth: 1 })],
];
const UNLIKE = [
  ["FLOAT", doubles],
  ["FLOAT(9,2)", integers(0n, 99_999n).map((n) => `${n}e-2`)],
  ["DOUBLE(20,3)", doubles],
  ["DOUBLE ZEROFILL", integers(0n, 999n)],
  ["BIGINT(25) ZEROFILL", integers(0n, 2n ** 64n - 1n)],
  ["POINT", fc.constant({ toSqlString: () => "POINT(1, 2)" })],
];

describe("frequent reads", () => {
  // The counts and the limit belong to the whole server.
  const t = useSandbox({ mysql: () => startMysql({ args: ["--sql-mode="] }) });
  const status = async (name) => Number((await t.query("SHOW GLOBAL STATUS LIKE ?", [name]))[0].Value);
  const keeps = (count) => eventually(async () => (await status("Prepared_stmt_count")).should.equal(count));
  beforeEach(() => keeps(0));

  async function listOn(column, options) {
    const columns = `id INT PRIMARY KEY, owner INT, v ${column} NULL`;
    const Model = await modelOn(t, columns, [ID, OWNER, V], { connectionLimit: 1, ...options });
    return [Model, (owner = 1) => Model.where({ owner }).orderBy("id").find(true)];
  }

  async function counters(options) {
    const [Model, list] = await listOn("INT", options);
    await t.query("INSERT INTO ?? VALUES (1, 1, 10), (2, 1, 20), (3, -2, 30)", [Model.name]);
    return [Model, list];
  }

  async function repeat(read, times = UNTIL_PREPARED) {
    for (let done = 0; done < times; done++) await read();
  }

  /** What the read gives, which must come from a prepared statement. */
  async function prepared(read) {
    const before = await status("Com_stmt_execute");
    const answer = await read();
    (await status("Com_stmt_execute")).should.equal(before + 1);
    return answer;
  }

  for (const [column, values] of [...ALIKE, ...UNLIKE]) {
    it(`give the same ${column} values as rare ones`, async () => {
      const [Model, list] = await listOn(column);
      const rows = [null, ...fc.sample(values, { seed: 7, numRuns: 300 })].map((v, id) => [id, 1, v]);
      await t.query("INSERT INTO ?? VALUES ?", [Model.name, rows]);
      const rare = await list();
      rare.should.have.length(301);
      await repeat(() => list(2), UNTIL_PREPARED - 1);
      const isAlike = ALIKE.some(([name]) => name === column);
      deepStrictEqual(await (isAlike ? prepared(list) : list()), rare);
      await keeps(isAlike ? 1 : 0);
    });
  }

  it("compare integers as text does, beyond a column's range too", async () => {
    const stored = ["-9223372036854775808", "-129", "-1", "0", "1", "300", "999999999999999", "9007199254740993"];
    for (const column of ["TINYINT", "INT UNSIGNED", "BIGINT", "BIGINT UNSIGNED"]) {
      const fields = [ID, { name: "v", type: Type.BigInt }];
      const Model = await modelOn(t, `id INT PRIMARY KEY, v ${column}, KEY (v)`, fields, { connectionLimit: 1 });
      await t.query("INSERT INTO ?? VALUES ?", [Model.name, stored.map((v, id) => [id, v])]);
      for (const operator of ["$eq", "$ne", "$lt", "$gte"]) {
        const read = (v) =>
          Model.where({ v: { [operator]: v } })
            .orderBy("id")
            .find(true);
        const asked = [0, 1, -1, 127, 128, -129, 300, 2 ** 32 - 1, 2 ** 32, 10 ** 15 - 1, 1 - 10 ** 15];
        const rare = [];
        for (const v of asked) rare.push(await read(v));
        await repeat(() => read(0));
        for (const [at, v] of asked.entries()) deepStrictEqual(await prepared(() => read(v)), rare[at]);
      }
    }
  });

  it("use the index for a bound beyond the column's range", async () => {
    const Model = await modelOn(t, "id INT PRIMARY KEY, owner INT UNSIGNED, v INT, KEY (owner)", [ID, OWNER, V], {
      connectionLimit: 1,
    });
    await t.query("INSERT INTO ?? VALUES ?", [Model.name, Array.from({ length: 20_000 }, (_, id) => [id, id, 0])]);
    const rowsRead = async () => (await status("Handler_read_next")) + (await status("Handler_read_rnd_next"));
    for (const [operator, usual, far] of [
      ["$gt", 19_990, 1.7e12],
      ["$lt", 9, -5],
    ]) {
      const read = (bound) => Model.where({ owner: { [operator]: bound } }).find();
      await repeat(() => read(usual));
      const before = await rowsRead();
      (await prepared(() => read(far))).should.eql([]);
      // Asking for the counts reads some thousands of rows on MySQL 5.7.
      ((await rowsRead()) - before).should.be.below(10_000);
    }
  });

  it("stay text on a view with an expression", async () => {
    await t.query(`CREATE TABLE mixed (id INT, owner INT, u INT UNSIGNED, s INT);
      INSERT INTO mixed VALUES (1, 1, 3000000000, -1);
      CREATE VIEW either AS SELECT id, owner, IFNULL(u, s) AS v FROM mixed`);
    const Either = t.connect({ connectionLimit: 1 }).define("either", [ID, OWNER, V]);
    const read = async () => Number((await Either.where({ owner: 1 }).findOne()).v).should.equal(3_000_000_000);
    await repeat(read, UNTIL_PREPARED + 1);
    await keeps(0);
  });

  it("are closed by a statement that may change the session, and by no other", async () => {
    const [Model, list] = await counters();
    for (const [statement, kept] of [
      [`update ${Model.name} set v = 1;`, 1],
      ["SET sql_mode = 'TRADITIONAL'", 0],
    ]) {
      await repeat(list);
      await Model.execute(statement);
      await list();
      await keeps(kept);
    }
  });

  it("take a replica's own limit", async () => {
    const { host, port } = t.mysql;
    const [Model, list] = await counters({ replicas: [{ host, port, maxPreparedStatements: 0 }] });
    await repeat(list);
    await keeps(0);
    await repeat(() => Model.where({ owner: 1 }).primary().find());
    await keeps(1);
  });

  it("give their rows when the instance closes while they are prepared", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const [{ name }] = await counters();
    const db = t.connect({ via: proxy, connectionLimit: 1 });
    const Model = db.define(name, [ID, OWNER, V]);
    const list = () => Model.where({ owner: 1 }).find();
    await repeat(list, UNTIL_PREPARED - 1);
    const paused = proxy.pauseReplyTo("max_prepared_stmt_count");
    const reading = list();
    const { release } = await paused;
    const closing = db.close();
    await sleep(20);
    release();
    (await reading).should.have.length(2);
    await closing;
  });

  it("stay text when an integer is compared with another kind of column", async () => {
    const Model = await modelOn(t, "id INT PRIMARY KEY, owner YEAR", [ID, OWNER], { connectionLimit: 1 });
    await t.query("INSERT INTO ?? VALUES (1, 2024)", [Model.name]);
    await repeat(async () => (await Model.where({ owner: 24 }).find()).should.have.length(1), UNTIL_PREPARED + 1);
    await keeps(0);
  });

  it("leave text and names alone that look like comparisons", async () => {
    const fields = [ID, { ...OWNER, column: "a = 1 ?" }, { name: "v" }];
    const Model = await modelOn(t, "id INT PRIMARY KEY, `a = 1 ?` INT, v TEXT", fields, { connectionLimit: 1 });
    const texts = ["? AND `id` = 5", "x' AND `id` = 1 AND `v` = 'x", "\\' AND `id` = 2"];
    await Model.create(texts.map((v, id) => ({ id, owner: 7, v })));
    for (const [id, v] of texts.entries()) {
      const read = () => Model.where({ v, owner: 7 }).find(true);
      await repeat(async () => (await read()).should.eql([{ id, owner: 7, v }]), UNTIL_PREPARED + 1);
    }
    await keeps(1);
  });

  it("take each call's values, see later writes, and are logged as text", async () => {
    const [Model, list] = await counters();
    await repeat(list);
    await Model.where({ id: 3 }).update({ v: 31 });
    const statements = await t.statementsOf(async () =>
      (await prepared(() => list(-2))).should.eql([{ id: 3, owner: -2, v: 31 }]),
    );
    statements.should.have.length(1);
    statements[0].should.containEql("`owner` = -2");
  });

  for (const [options, most] of [
    [{}, 8],
    [{ maxPreparedStatements: 16_000 }, 8],
    [{ maxPreparedStatements: 2 }, 2],
    [{ maxPreparedStatements: 0 }, 0],
    [{ resetOnRelease: true }, 0],
  ]) {
    it(`keep ${most} statements prepared with ${JSON.stringify(options)}`, async () => {
      const [Model] = await counters(options);
      const before = await status("Com_stmt_prepare");
      const shapes = most + 2;
      for (let limit = 1; limit <= shapes; limit++) await repeat(() => Model.where({ owner: 1 }).limit(limit).find());
      await keeps(most);
      (await status("Com_stmt_prepare")).should.equal(before + (most > 0 ? shapes : 0));
    });
  }

  it("stay text with a list of values", async () => {
    const [Model] = await counters();
    const before = await status("Com_stmt_prepare");
    await repeat(async () => (await Model.where({ owner: { $in: [1, 2] } }).find()).should.have.length(2));
    (await status("Com_stmt_prepare")).should.equal(before);
  });

  it("take a limit that is given as text", async () => {
    const [Model] = await counters();
    const page = () => Model.where({ owner: 1 }).orderBy("id").limit([1, "50"]).find(true);
    await repeat(page);
    (await prepared(page)).should.eql([{ id: 2, owner: 1, v: 20 }]);
  });

  it("refuse a limit that is no whole number", () => {
    (() => t.connect({ maxPreparedStatements: -1 })).should.throw(ConfigError, { message: /maxPreparedStatements/ });
  });

  it("leave half of the server's limit to others", async () => {
    await t.query("SET GLOBAL max_prepared_stmt_count = 4");
    defer(() => t.query("SET GLOBAL max_prepared_stmt_count = DEFAULT"));
    const [Model] = await counters();
    for (let limit = 2; limit < 7; limit++) {
      await repeat(async () => (await Model.where({ owner: 1 }).limit(limit).find()).should.have.length(2));
    }
    await keeps(2);
  });

  it("follow a column that is altered", async () => {
    const [Model, list] = await counters();
    await repeat(list);
    for (const [column, v, expected] of [
      ["VARCHAR(9)", "0.1", "0.1"],
      ["FLOAT", 0.1, 0.1],
    ]) {
      await t.query(`ALTER TABLE ${Model.name} MODIFY v ${column}; UPDATE ${Model.name} SET v = ?`, [v]);
      (await list())[0].v.should.equal(expected);
    }
    await keeps(0);
  });

  it("fail as text does, whether about to be prepared or prepared already", async () => {
    for (const times of [UNTIL_PREPARED - 1, UNTIL_PREPARED]) {
      const [Model, list] = await counters();
      await repeat(list, times);
      await t.query("ALTER TABLE ?? DROP v", [Model.name]);
      const { code, sql } = await failureOf(list());
      code.should.equal("ER_BAD_FIELD_ERROR");
      sql.should.containEql("`owner` = 1");
      await t.query("ALTER TABLE ?? ADD v INT DEFAULT 5", [Model.name]);
      (await list())[0].v.should.equal(5);
    }
  });

  it("follow a temporary table that hides theirs", async () => {
    const [Model, list] = await counters();
    await repeat(list);
    await Model.execute("CREATE TEMPORARY TABLE ?? (id INT, owner INT, v INT)", [Model.name]);
    (await list()).should.eql([]);
    await Model.execute("DROP TEMPORARY TABLE ??", [Model.name]);
    (await list()).should.have.length(2);
  });

  it("survive the loss of their connection", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const [, list] = await counters({ via: proxy });
    await repeat(list, UNTIL_PREPARED - 1);
    proxy.pauseReplyTo("CAST(?").then(({ cut }) => cut());
    (await list()).should.have.length(2);
    await repeat(list);
    await prepared(list);
    proxy.cut();
    (await list()).should.have.length(2);
    proxy.accepted.should.equal(3);
  });
});
