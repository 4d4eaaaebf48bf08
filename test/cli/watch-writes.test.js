const { Type, watch } = require("yukari-orm");
const { defer, useSandbox } = require("../support");
const { ID_AND_VALUE, createBarrier, createCounters, isCached, sees, startLoggingMysql, warm } = require("./support");

const UUID = "123e4567-e89b-12d3-a456-426655440000";
const UUID_4 = "00112233-4455-4677-8899-aabbccdd0000";
const bytes = (hex) => Buffer.from(hex, "hex");

/** Keys whose spelling in the binlog is not that of a SELECT. The last value of each is a bystander. */
const EXACT_KEYS = [
  ["TINYINT", Type.Integer, [-128, 127, 0]],
  ["SMALLINT UNSIGNED", Type.Integer, [65535, 1]],
  ["MEDIUMINT", Type.Integer, [-8388608, -1, 1]],
  ["INT UNSIGNED ZEROFILL", Type.Integer, [4294967295, 42, 1]],
  ["BIGINT", Type.BigInt, [-(2n ** 63n), 9023393775362049n, -1n, 1n]],
  ["BIGINT UNSIGNED", Type.BigInt, [2n ** 64n - 1n, 1n]],
  ["VARCHAR(100)", Type.String, ["Ann ", "a:b $$ é😀", "\uFEFFx", "", "z"]],
  ["CHAR(100)", Type.String, ["ab", "ü", "z"]],
  ["VARCHAR(9) CHARSET latin1", Type.String, ["café", "z"]],
  ["VARCHAR(9) CHARSET gbk", Type.String, ["abc", "z"]],
  ["BINARY(4)", Type.Binary, [bytes("ff200000"), bytes("00000000"), bytes("01020304")]],
  ["VARBINARY(300)", Type.Binary, [bytes("00ff8000"), Buffer.alloc(300, 200), bytes("01")]],
  ["DECIMAL(30,10)", Type.Decimal, ["-12345678901234567890.0123456789", "0.5000000000", "1.0000000000"]],
  ["DATE", Type.DateOnly, ["0999-01-02", "2026-12-31"]],
  ["DATETIME", Type.String, ["2026-03-01 08:00:00", "2026-03-01 08:00:01"]],
  [
    "DATETIME(6)",
    Type.String,
    ["2026-03-01 08:00:00.000100", "2026-03-01 08:00:00.000000", "2027-01-01 00:00:00.500000"],
  ],
  ["DATETIME(3)", Type.String, ["9999-12-31 23:59:59.990", "2027-01-01 00:00:00.500"]],
  ["TIME(1)", Type.String, ["838:00:00.5", "01:02:03.0", "00:00:00.1"]],
  ["YEAR", Type.Integer, [2155, 1901]],
  ["ENUM('a,b', 'it''s', 'c\\\\d', 'z')", Type.String, ["a,b", "it's", "c\\d", "z"]],
];

const UNSURE_KEYS = [
  ["VARCHAR(9) CHARSET latin1", Type.String, "€"],
  ["VARCHAR(9) CHARSET gbk", Type.String, "中文"],
  ["VARCHAR(9) CHARSET utf16", Type.String, "abc"],
  ["DECIMAL(6,2) ZEROFILL", Type.String, "0001.50"],
  ["TIME(2)", Type.String, "-00:00:01.25"],
  ["SET('a', 'b')", Type.String, "a,b"],
];

describe("watch: what others write", () => {
  const t = useSandbox({ mysql: startLoggingMysql, cache: "redis" });
  const log = [];
  let db;
  let caughtUp;
  let tables = 0;

  before(async () => {
    const watcher = await watch({ url: t.url, cache: t.cache, log: (message) => log.push(message) });
    defer(() => watcher.stop());
    db = t.connect();
    caughtUp = await createBarrier(t, db);
  });
  afterEach("nothing made it start again", () => log.slice(2).should.eql([]));

  /** Keeps the set-up's own invalidations from passing for those under test. */
  async function cached(Model, ...ids) {
    await caughtUp();
    await warm(Model, ...ids);
    return Model;
  }

  const counters = async (table, count) => cached(await createCounters(t, db, table, count), 1, 2, 3);

  async function keyedBy(column, type, keys) {
    const table = `keyed_${++tables}`;
    await t.query(`CREATE TABLE ${table} (v INT, id ${column} PRIMARY KEY)`);
    await t.query(`INSERT INTO ${table} VALUES ?`, [keys.map((key) => [0, typeof key === "bigint" ? `${key}` : key])]);
    const Model = db.define(table, [{ name: "id", type, primaryKey: true }, ID_AND_VALUE[1]]);
    return [table, await cached(Model, ...keys)];
  }

  async function invalidatesExactly(column, type, keys) {
    const [table, Model] = await keyedBy(column, type, keys);
    await t.query(`UPDATE ${table} SET v = 1 WHERE id <> ?`, [type === Type.BigInt ? `${keys.at(-1)}` : keys.at(-1)]);
    for (const key of keys.slice(0, -1)) await sees(Model, key, 1);
    (await isCached(Model, keys.at(-1))).should.be.true();
  }

  it("invalidates an update, a delete and an insert, and no other row", async () => {
    const Row = await counters("plain");
    should(await Row.findById(4)).be.null();
    await t.query(
      "UPDATE plain SET v = 1 WHERE id = 1; DELETE FROM plain WHERE id = 2; INSERT INTO plain VALUES (4, 4)",
    );
    await caughtUp();
    (await Row.findByIds([1, 2, 4])).map((row) => row?.v).should.eql([1, undefined, 4]);
    (await isCached(Row, 3)).should.be.true();
  });

  for (const image of ["FULL", "MINIMAL", "NOBLOB"]) {
    it(`invalidates both keys of a moved row, with ${image} row images`, async () => {
      await t.query(`CREATE TABLE ${image} (v INT, z INT, note TEXT, A CHAR(1), PRIMARY KEY (z, A));
        INSERT INTO ${image} VALUES (0, 1, '', 'a'), (0, 2, '', 'a'), (0, 3, '', 'a')`);
      const key = (z, a = "a") => ({ z, a });
      const fields = [
        { name: "z", type: Type.Integer, primaryKey: true },
        { name: "a", primaryKey: true },
      ];
      const Row = await cached(db.define(image, [...fields, ID_AND_VALUE[1]]), key(1), key(2), key(3));
      const writer = await t.rawConnection();
      await writer.query(`SET binlog_row_image = ${image};
        UPDATE ${image} SET A = 'b' WHERE z = 1; UPDATE ${image} SET v = 2 WHERE z = 2`);
      await caughtUp();
      (await Row.findByIds([key(1), key(1, "b"), key(2)])).map((row) => row?.v).should.eql([undefined, 0, 2]);
      (await isCached(Row, key(3))).should.be.true();
    });
  }

  it("forgets that there was no such row when a key moves there, or comes from a default", async () => {
    await t.query("CREATE TABLE moved (id INT PRIMARY KEY DEFAULT 7, v INT); INSERT INTO moved VALUES (1, 1)");
    const Row = await cached(db.define("moved", ID_AND_VALUE), 1);
    const writer = await t.rawConnection();
    for (const [id, sql] of [
      [2, "UPDATE moved SET id = 2"],
      [7, "INSERT INTO moved (v) VALUES (1)"],
    ]) {
      should(await Row.findById(id)).be.null();
      await writer.query(`SET binlog_row_image = MINIMAL; ${sql}`);
      await caughtUp();
      (await Row.findById(id)).v.should.equal(1);
    }
  });

  for (const [column, type, keys] of EXACT_KEYS) {
    it(`invalidates exactly the rows of a ${column} key`, () => invalidatesExactly(column, type, keys));
  }

  for (const [column, type, key] of UNSURE_KEYS) {
    it(`invalidates a ${column} key that it cannot be sure to spell`, async () => {
      const [table, Model] = await keyedBy(column, type, [key]);
      await t.query(`UPDATE ${table} SET v = 1`);
      await sees(Model, key, 1);
    });
  }

  it("finds a key behind columns of every other kind", async () => {
    await t.query(`CREATE TABLE wide (a JSON, b GEOMETRY, c BIT(9), d SET('x', 'y'), e FLOAT, f DOUBLE, g TIMESTAMP(5) NULL,
        h TIME(6), i MEDIUMBLOB, j TINYTEXT, k INT AS (v + 1) VIRTUAL, __proto__ CHAR(255), v INT, id INT PRIMARY KEY);
      INSERT INTO wide (a, b, c, d, e, f, g, h, i, j, __proto__, v, id) SELECT '{"a": [1.5]}', POINT(1, 2), 300, 'x,y', 1.5,
        2.5, NOW(5), '-1:2:3.4', REPEAT('x', 70000), 'é', 'p', 0, id FROM (SELECT 1 id UNION SELECT 2) ids`);
    const Row = await cached(db.define("wide", ID_AND_VALUE), 1, 2);
    await t.query("UPDATE wide SET v = 1 WHERE id = 1");
    await sees(Row, 1, 1);
    (await isCached(Row, 2)).should.be.true();
  });

  it("sees what triggers, procedures and multi-table statements write", async () => {
    const [A, B] = [await counters("a"), await counters("b")];
    await t.query(`CREATE TRIGGER copy AFTER DELETE ON a FOR EACH ROW UPDATE b SET v = 5 WHERE id = OLD.id;
      CREATE PROCEDURE both_tables() UPDATE a JOIN b USING (id) SET a.v = 6, b.v = 7 WHERE id = 2`);
    await cached(A, 2);
    await warm(B, 1, 2);
    await t.query("DELETE FROM a WHERE id = 1; CALL both_tables()");
    await Promise.all([sees(B, 1, 5), sees(A, 2, 6), sees(B, 2, 7)]);
  });

  it("sees a table without transactions, and a rollback to a savepoint", async () => {
    const [Kept, Row] = [await counters("kept"), await counters("saved")];
    await t.query("ALTER TABLE kept ENGINE = MyISAM");
    await cached(Kept, 1);
    await t.query(`UPDATE kept SET v = 1 WHERE id = 1; BEGIN; UPDATE saved SET v = 1 WHERE id = 1; SAVEPOINT s;
      UPDATE saved SET v = 1 WHERE id = 2; ROLLBACK TO s; COMMIT`);
    await Promise.all([sees(Kept, 1, 1), sees(Row, 1, 1)]);
    (await isCached(Row, 3)).should.be.true();
  });

  describe("cascades", () => {
    let Child;
    let Grandchild;
    let other;

    beforeEach(async () => {
      other = `${t.database}_${++tables}`;
      // Each foreign key crosses to the other database.
      await t.query(`CREATE DATABASE ${other};
        CREATE TABLE parent (id INT PRIMARY KEY, v INT);
        CREATE TABLE ${other}.child (id INT PRIMARY KEY, v INT,
          FOREIGN KEY (v) REFERENCES ${t.database}.parent (id) ON DELETE CASCADE ON UPDATE CASCADE);
        CREATE TABLE grandchild (id INT PRIMARY KEY, v INT, FOREIGN KEY (v) REFERENCES ${other}.child (id) ON DELETE SET NULL);
        INSERT INTO parent VALUES (1, 0); INSERT INTO ${other}.child VALUES (1, 1); INSERT INTO grandchild VALUES (1, 1)`);
      Child = await cached(t.connect({ database: other }).define("child", ID_AND_VALUE), 1);
      Grandchild = await cached(db.define("grandchild", ID_AND_VALUE), 1);
    });
    afterEach(() => t.query(`DROP TABLE grandchild; DROP DATABASE ${other}; DROP TABLE parent`));

    it("follows a delete to any depth, into and out of another database", async () => {
      await t.query("DELETE FROM parent");
      await Promise.all([sees(Child, 1, undefined), sees(Grandchild, 1, null)]);
    });

    it("follows a changed key, and leaves the children alone when another column changes", async () => {
      await t.query("UPDATE parent SET v = 1");
      await caughtUp();
      (await isCached(Child, 1)).should.be.true();
      await t.query("UPDATE parent SET id = 2");
      await sees(Child, 1, 2);
      (await isCached(Grandchild, 1)).should.be.true();
    });
  });

  for (const [what, sql, v] of [
    ["TRUNCATE", "TRUNCATE ??", undefined],
    ["ALTER TABLE", "/* a migration */ ALTER TABLE ?? DROP v, ADD v INT DEFAULT 9", 9],
    ["DROP and CREATE", "DROP TABLE ??; CREATE TABLE ?? (id INT PRIMARY KEY, v INT)", undefined],
    ["RENAME", "CREATE TABLE next LIKE ??; RENAME TABLE ?? TO previous, next TO ??", undefined],
    ["a write logged as a statement", "SET binlog_format = STATEMENT; UPDATE ?? SET v = 3", 3],
  ]) {
    it(`drops a table after ${what}`, async () => {
      const table = `odd \`name\` ${++tables}`;
      const Row = await counters(table);
      await (await t.rawConnection()).query(sql, [table, table, table]);
      await sees(Row, 1, v);
    });
  }

  it("leaves the other tables cached after DDL", async () => {
    const Row = await counters("bystander");
    await t.query("CREATE TABLE new_one (id INT); TRUNCATE new_one; DROP TABLE new_one; ANALYZE TABLE bystander");
    await t.query("CREATE USER someone; GRANT SELECT ON bystander TO someone; FLUSH LOGS");
    await caughtUp();
    (await isCached(Row, 1)).should.be.true();
  });

  it("sees what a trigger does under a write logged as a statement", async () => {
    const Row = await counters("totals");
    await t.query(
      "CREATE TABLE sales (n INT); CREATE TRIGGER total AFTER INSERT ON sales FOR EACH ROW UPDATE totals SET v = 8",
    );
    await cached(Row, 1);
    await (await t.rawConnection()).query("SET binlog_format = STATEMENT; INSERT INTO sales VALUES (1)");
    await sees(Row, 1, 8);
  });

  it("drops the tables of a dropped database", async () => {
    await t.query(
      "CREATE DATABASE doomed; CREATE TABLE doomed.t (id INT PRIMARY KEY, v INT); INSERT INTO doomed.t VALUES (1, 1)",
    );
    const Row = await cached(t.connect({ database: "doomed" }).define("t", ID_AND_VALUE), 1);
    await t.query("DROP DATABASE doomed");
    await caughtUp();
    await Row.findById(1).should.be.rejectedWith(/doomed/);
  });

  it("invalidates an XA transaction when it commits, however long after it was prepared", async () => {
    const Row = await counters("xa");
    const writer = await t.rawConnection();
    await writer.query("XA START 'x y'; UPDATE xa SET v = 1 WHERE id = 1; XA END 'x y'; XA PREPARE 'x y'");
    await new Promise((resolve) => setTimeout(resolve, 1200)); // Past every repeat of the first invalidation.
    await cached(Row, 1);
    await writer.query("XA COMMIT 'x y'");
    await sees(Row, 1, 1);
    (await isCached(Row, 2)).should.be.true();
  });

  it("reads what only MariaDB logs: UUID keys, versioned tables, old times, compression and full metadata", async function () {
    if (!t.isMariaDb) return this.skip();
    await t.query(
      "SET GLOBAL binlog_row_metadata = FULL, GLOBAL log_bin_compress = ON, GLOBAL log_bin_compress_min_len = 10",
    );
    await invalidatesExactly("UUID", Type.String, [UUID, UUID_4, UUID.replace("1", "2")]);
    await invalidatesExactly(...EXACT_KEYS.at(-1));
    await t.query(`SET GLOBAL mysql56_temporal_format = OFF; CREATE TABLE old (at TIME(3), id INT PRIMARY KEY, v INT);
      CREATE TABLE versioned (id INT PRIMARY KEY, v INT) WITH SYSTEM VERSIONING;
      INSERT INTO old VALUES ('1:2:3.4', 1, 0); INSERT INTO versioned VALUES (1, 0)`);
    for (const table of ["old", "versioned"]) {
      const Row = await cached(db.define(table, ID_AND_VALUE), 1);
      await t.query(`UPDATE ${table} SET v = 1`);
      await sees(Row, 1, 1);
    }
  });
});
