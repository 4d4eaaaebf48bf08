const { Type } = require("yukari-orm");
const { defer, useSandbox } = require("../support");
const { warm } = require("./accounts");

const FIELDS = [
  { name: "id", type: Type.Integer, primaryKey: true },
  { name: "n", type: Type.Integer },
];

// Each statement, and the tables that it drops. `far` is in another database, which {other} names.
const ANYWHERE = [
  ["SELECT * FROM a FOR UPDATE", ""],
  ["(SELECT 'UPDATE a SET n = 1') UNION (SELECT n FROM b) -- ; DELETE FROM a", ""],
  ["SHOW CREATE TABLE a", ""],
  ["EXPLAIN UPDATE a SET n = 1", ""],
  ["SET @n = (SELECT MAX(n) FROM a)", ""],
  ["ANALYZE TABLE a", ""],
  ["CREATE INDEX by_n ON a (n)", ""],
  ["CREATE TEMPORARY TABLE scratch SELECT * FROM a", ""],
  ["update a set n = (select max(n) + 1 from b)", "a"],
  ["/* DELETE FROM b; */ # b\n -- b\n UPDATE/**/LOW_PRIORITY IGNORE`a`SET n = 1", "a"],
  ["/*!50000 UPDATE a */ SET n = 1", "a"],
  ["UPDATE /*+ NO_ICP(a) */ {own} . a AS b SET b.n = 1", "a"],
  ["UPDATE `odd ``name` SET n = 1", "odd"],
  ["UPDATE a x JOIN b y ON x.id = y.id SET x.n = 1, y.n = 2", "a b"],
  ["UPDATE a, (b) SET b.n = 1", "a b"],
  ["UPDATE a USE INDEX FOR ORDER BY (PRIMARY) STRAIGHT_JOIN b SET b.n = 1", "a b"],
  ["UPDATE a JOIN (SELECT 1 AS id FROM DUAL WHERE 1) d USING (id) LEFT JOIN b USING (id) SET b.n = 1", "a b"],
  ["DELETE QUICK FROM a WHERE id IN (SELECT id FROM b)", "a"],
  ["DELETE FROM a ORDER BY id LIMIT 1", "a"],
  ["DELETE x.*, y FROM a x, b y", "a b"],
  ["DELETE FROM y USING a JOIN b AS y", "a b"],
  ["INSERT a VALUES (2, 0)", "a"],
  ["INSERT HIGH_PRIORITY IGNORE INTO a (id, n) SELECT id + 1, n FROM b", "a"],
  ["INSERT INTO a SET id = 1, n = 0 ON DUPLICATE KEY UPDATE n = 5", "a"],
  ["REPLACE b VALUE (1, 5)", "b"],
  ["LOAD DATA LOCAL INFILE 'rows' REPLACE INTO TABLE a", "a"],
  ["SELECT ';'; UPDATE a SET n = 1; DELETE FROM b;", "a b"],
  ["SELECT 'it\\'s'; UPDATE a SET n = 1 -- '", "a"],
  ["UPDATE {other}.far SET n = 1", "far"],
  ["UPDATE of_a SET n = 1", "a"],
  ["DELETE FROM of_view", "a"],
  ["UPDATE {other}.of_b SET n = 1", "b"],
  ["CALL bump()", "a b odd"],
  ["CALL {other}.bump", "a b odd far"],
  ["PREPARE s FROM 'UPDATE a SET n = 1'; EXECUTE s", "a b odd"],
  ["TRUNCATE a", "a"],
  ["TRUNCATE TABLE {other}.far", "far"],
  ["ALTER TABLE a MODIFY n BIGINT", "a"],
  ["ALTER TABLE a RENAME AS spare; ALTER TABLE b RENAME TO a; CREATE TABLE b LIKE a; DROP TABLE spare", "a b"],
  ["RENAME TABLE a TO spare, b TO a, spare TO b", "a b"],
  ["DROP TABLE IF EXISTS a, b; CREATE TABLE a LIKE `odd ``name`; CREATE TABLE b LIKE a", "a b"],
];
const ON_MARIADB = [
  ["WITH c AS (SELECT * FROM a) SELECT * FROM c", ""],
  ["SET STATEMENT max_statement_time = 9 FOR UPDATE a SET n = 1", "a"],
  ["ANALYZE FORMAT=JSON UPDATE a SET n = 1", "a"],
  ["DELETE FROM a RETURNING id", "a"],
  ["CREATE OR REPLACE TABLE a LIKE b", "a"],
  ["EXECUTE IMMEDIATE 'UPDATE a SET n = 1'", "a b odd"],
  ["BEGIN NOT ATOMIC UPDATE a SET n = 1; END", "a b odd"],
];
// Only MySQL 8 runs these. A statement that commits by itself drops its tables even if it fails.
const ON_MYSQL_8 = [
  ["DO 0; WITH RECURSIVE c (id) AS (SELECT 1 UNION SELECT id FROM b) UPDATE a JOIN c USING (id) SET n = 1", "a"],
  ["DO 0; WITH c AS (SELECT 1 AS id), d AS (SELECT 2) DELETE FROM b WHERE id IN (TABLE c)", "b"],
  ["DO 0; INSERT INTO a VALUES (1, 5) AS new ON DUPLICATE KEY UPDATE n = new.n", "a"],
];

describe("the tables that execute drops", () => {
  const t = useSandbox({ cache: "redis" });
  const other = useSandbox();
  let db;
  let models;

  const tables = () => ({ a: "a", b: "b", odd: "`odd ``name`", far: `${other.database}.far` });
  const named = (text) => text.replaceAll("{own}", t.database).replaceAll("{other}", other.database);

  before(async () => {
    for (const table of Object.values(tables())) await t.query(`CREATE TABLE ${table} (id INT PRIMARY KEY, n INT)`);
    await t.query(
      named(`CREATE VIEW of_a AS SELECT * FROM a; CREATE VIEW of_view AS SELECT * FROM of_a;
        CREATE VIEW {other}.of_b AS SELECT * FROM {own}.b;
        CREATE PROCEDURE bump() UPDATE a SET n = n + 1; CREATE PROCEDURE {other}.bump() UPDATE far SET n = n + 1`),
    );
    // The writer has no model: it stands for another program that shares the cache.
    const infileStreamFactory = () => require("node:stream").Readable.from([Buffer.from("1\t5\n")]);
    db = t.connect({ multipleStatements: true, infileStreamFactory });
    const reader = t.connect();
    models = {
      a: reader.define("a", FIELDS),
      b: reader.define("b", FIELDS),
      odd: reader.define("odd `name", FIELDS),
      far: other.connect({ cache: t.cache }).define("far", FIELDS),
    };
  });

  async function check(statement, expected, { mayFail = false } = {}) {
    for (const [at, [name, table]] of Object.entries(tables()).entries()) {
      await t.query(`DELETE FROM ${table}; INSERT INTO ${table} VALUES (1, ${10 + at})`);
      await models[name].invalidateAll();
      await warm(models[name], 1);
    }
    await db.execute(named(statement)).catch((error) => (mayFail && error.errno === 1064) || Promise.reject(error));
    const dropped = [];
    for (const [name, table] of Object.entries(tables())) {
      const row = await models[name].findById(1);
      (row ? [row.toJSON()] : []).should.eql(await t.query(`SELECT * FROM ${table} WHERE id = 1`));
      if (!row?.$fromCache) dropped.push(name);
    }
    dropped.join(" ").should.equal(expected, statement);
  }

  for (const [statement, expected] of ANYWHERE) it(JSON.stringify(statement), () => check(statement, expected));

  it("reads MariaDB's own statements", async () => {
    for (const [statement, expected] of ON_MARIADB)
      await check(`DO 0; ${statement}`, expected, { mayFail: !t.isMariaDb });
  });

  it("reads MySQL 8's own statements", async () => {
    const mayFail = t.mysqlServer.flavour !== "8.4";
    for (const [statement, expected] of ON_MYSQL_8) await check(statement, expected, { mayFail });
  });

  it("follows a model of a view to its table", async () => {
    await check("DO 0", "");
    await t.connect().define("of_view", FIELDS).where({ id: 1 }).update({ n: 5 });
    (await models.a.findById(1)).n.should.equal(5);
  });

  it("drops every table of a database that is dropped", async () => {
    const again = "CREATE DATABASE IF NOT EXISTS {other}";
    defer(() => t.query(named(again)));
    await check("DO 0", "");
    await db.execute(named("DROP DATABASE {other}"));
    await t.query(named(`${again}; CREATE TABLE {other}.far LIKE a; INSERT INTO {other}.far VALUES (1, 5)`));
    (await models.far.findById(1)).n.should.equal(5);
  });
});
