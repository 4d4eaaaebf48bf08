const should = require("should");
const { sql } = require("yukari-orm");
const { CACHES, describeEachCache, useSandbox } = require("../support");
const { useAccounts, warm } = require("./accounts");

describe("execute", () => {
  const t = useSandbox({ cache: "redis" });
  const { open, stored } = useAccounts(t);
  const answerTo = (call) => new Promise((resolve) => call((...args) => resolve(args)));

  it("takes every form of argument, on the instance and on a model", async () => {
    const { db, Account } = open();
    const forms = [
      ["SELECT 1 AS n"],
      ["SELECT 1 AS n", undefined],
      ["SELECT 1 AS n", null],
      ["SELECT ? AS n", [1]],
      ["SELECT ? AS n", 1],
      ["SELECT :n AS n", { n: 1 }],
      ["SELECT ? AS n", [1], { invalidate: false }],
      [null, "SELECT ? AS n", [1]],
      [sql`SELECT ${1} AS n`],
      [sql`SELECT ${1} AS n`, { invalidate: false }],
    ];
    for (const owner of [db, Account]) {
      for (const args of forms) {
        (await owner.execute(...args)).should.eql([{ n: 1 }]);
        (await answerTo((done) => owner.execute(...args, done))).should.eql([null, [{ n: 1 }]]);
      }
    }
  });

  it("gives the driver's result for a write, and its error", async () => {
    const { db } = open();
    (await db.execute("INSERT INTO accounts VALUES (9, 0)")).should.have.properties({ affectedRows: 1, insertId: 9 });
    const [error, ...rest] = await answerTo((done) => db.execute("UPDATE missing SET a = 1", done));
    error.code.should.equal("ER_NO_SUCH_TABLE");
    rest.should.eql([undefined]);
    (await answerTo((done) => db.execute(42, done)))[0].message.should.match(/expected SQL/);
  });

  it("binds names, lists, rows and assignments", async () => {
    const { db } = open();
    await db.execute("INSERT INTO ?? (??) VALUES ?", [`${t.database}.accounts`, ["id", "balance"], [[4, 40]]]);
    await db.execute("UPDATE accounts SET ? WHERE id IN (?)", [{ balance: 0 }, [1, 2]]);
    await db.execute(sql`DELETE FROM accounts WHERE id IN (${[3]}) OR id IN (${[]})`);
    (await stored()).should.eql([0, 0, 40]);
  });

  it("keeps text as text, and leaves a ? in quotes or a comment alone", async () => {
    const { db } = open();
    const text = "a\\'; DROP TABLE accounts; -- ?";
    (await db.execute("SELECT '?' AS `?`, /* ? */ ? AS text", [text])).should.eql([{ "?": "?", text }]);
  });

  it("refuses an object as a value, and a missing value, and sends nothing", async () => {
    const { db } = open();
    await db.execute("DELETE FROM accounts WHERE id = ?", [{ id: true }]).should.be.rejectedWith(/cannot be bound/);
    await db.execute("DELETE FROM accounts WHERE id = ? OR ?", [1]).should.be.rejectedWith(/placeholder 2/);
    t.statements.should.eql([]);
  });

  it("runs on a transaction given first, or by conn()", async () => {
    const { db, Account } = open();
    const conn = await Account.beginTransaction();
    await db.execute(conn, sql`DELETE FROM accounts WHERE id = ${1}`);
    await Account.conn(conn).execute("DELETE FROM accounts WHERE id = 2");
    (await answerTo((done) => Account.execute(conn, "SELECT id FROM accounts", done))).should.eql([null, [{ id: 3 }]]);
    await Account.rollback(conn);
    (await stored()).should.eql([10, 20, 30]);
  });

  it("refuses to change a pooled connection under other callers", async () => {
    const { db } = open({ multipleStatements: true });
    const statements = `BEGIN | start transaction | COMMIT | ROLLBACK | USE mysql | LOCK TABLES accounts WRITE
      | SET autocommit = 0 | SET @@session.time_zone = '+01:00' | SET NAMES latin1 | SET CHARACTER SET latin1
      | SET @a = 1, NAMES latin1 | SET GLOBAL nothing = 1, SESSION autocommit = 0 | SET sql_select_limit = 1
      | SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED | FLUSH TABLES accounts WITH READ LOCK | DO 1; BEGIN`;
    for (const statement of statements.split("|"))
      await db.execute(statement).should.be.rejectedWith(/pooled connection/);
    t.statements.should.eql([]);
    await db.execute("SET @autocommit = 0, @names = 'x'");
  });

  it("creates a procedure whose body holds such statements", async () => {
    const { db } = open();
    await db.execute("CREATE PROCEDURE commits() BEGIN UPDATE accounts SET balance = 1 WHERE id = 2; COMMIT; END");
    await db.execute("CALL commits()");
    (await stored()).should.eql([10, 1, 30]);
  });

  it("refuses a statement that would commit its transaction, which goes on", async () => {
    const { db, set } = open();
    await db.transaction(async () => {
      for (const statement of ["TRUNCATE accounts", "CREATE TABLE x (a INT)", "ANALYZE TABLE accounts"])
        await db.execute(statement).should.be.rejectedWith(/would commit/);
      await db.execute("CREATE TEMPORARY TABLE scratch (a INT)");
      await set(1, 11);
    });
    (await stored()).should.eql([11, 20, 30]);
  });

  it("ends a transaction that a procedure has committed, and leaves no stale row", async () => {
    await t.query("CREATE PROCEDURE ends() BEGIN UPDATE accounts SET balance = 22 WHERE id = 2; COMMIT; END");
    const { db, Account, set, balanceOf } = open();
    await warm(Account, 1, 2, 3);
    await db
      .transaction(async () => {
        await set(1, 11);
        await db.execute("CALL ends()").should.be.rejectedWith(/has committed or rolled back/);
        await set(3, 0);
      })
      .should.be.rejectedWith({ code: "YUKARI_TRANSACTION" });
    (await Promise.all([1, 2, 3].map(balanceOf))).should.eql([11, 22, 30]);
  });

  it("keeps, and invalidates, the statements before one that fails", async () => {
    const { db, Account, balanceOf } = open({ multipleStatements: true });
    await warm(Account, 1);
    await db.execute("UPDATE accounts SET balance = 1; SELECT nothing").should.be.rejectedWith({ errno: 1054 });
    (await balanceOf(1)).should.equal(1);
  });

  it("leaves the cache alone when told to", async () => {
    const { db, Account, balanceOf } = open();
    await warm(Account, 1);
    const sent = await t.statementsOf(async () => {
      await db.execute("UPDATE accounts SET balance = ?", [1], { invalidate: false });
      await db.execute(sql`UPDATE accounts SET balance = ${2}`, { invalidate: false });
    });
    sent.should.have.length(2);
    [await balanceOf(1), await stored()].should.eql([10, [2, 2, 2]]);
  });
});

describeEachCache("a write through execute", CACHES, (t) => {
  const { open } = useAccounts(t);

  it("leaves no stale row, and no stale absence", async () => {
    const { db, Account, balanceOf } = open();
    await warm(Account, 1);
    await db.execute("UPDATE accounts SET balance = 1");
    (await balanceOf(1)).should.equal(1);
    await Account.execute("TRUNCATE accounts");
    should(await balanceOf(1)).be.null();
    await db.transaction(() => db.execute("INSERT INTO accounts VALUES (1, 2)"));
    (await balanceOf(1)).should.equal(2);
  });
});
