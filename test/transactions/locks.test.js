const { useSandbox } = require("../support");
const { connectionId, gate, running, useAccounts, warm } = require("./accounts");

describe("isolation, locks and deadlocks", () => {
  const t = useSandbox({ cache: "redis" });
  const { open, stored } = useAccounts(t);

  /** Makes the transaction that the call is in lose a deadlock: the server picks the one that has written less. */
  async function loseDeadlock(set) {
    const rival = await t.rawConnection();
    await set(1, 0);
    await rival.query("BEGIN; INSERT INTO accounts (balance) VALUES (0), (0), (0), (0), (0), (0), (0), (0)");
    await rival.query("UPDATE accounts SET balance = 0 WHERE id = 2");
    const rivalDone = rival.query("UPDATE accounts SET balance = 1 WHERE id = 1; ROLLBACK");
    await set(2, 0).finally(() => rivalDone);
  }

  it("runs at the level asked for, and leaves the connection at the server's", async () => {
    const { db, balanceOf } = open({ connectionLimit: 1 });
    const seesOthersCommit = async () => {
      const before = await balanceOf(1);
      await t.query("UPDATE accounts SET balance = balance + 1 WHERE id = 1");
      return (await balanceOf(1)) !== before;
    };
    (await db.transaction(seesOthersCommit, { isolation: "read committed" })).should.be.true();
    (await db.transaction(seesOthersCommit)).should.be.false();
    (await db.transaction(seesOthersCommit, { isolation: "REPEATABLE READ" })).should.be.false();
  });

  it("never caches a dirty read", async () => {
    const { db, balanceOf } = open({ connectionLimit: 1 });
    const writer = await t.rawConnection();
    await writer.query("BEGIN; UPDATE accounts SET balance = 0");
    (await db.transaction(() => balanceOf(1), { isolation: "read uncommitted" })).should.equal(0);
    (await balanceOf(1)).should.equal(10);
    await writer.query("ROLLBACK");
  });

  it("loses no update under forUpdate", async () => {
    const { db, Account, balanceOf } = open();
    await warm(Account, 1);
    const reads = [
      () => Account.forUpdate().findById(1),
      () => Account.where({ id: 1 }).forUpdate().findOne(),
      async () => (await Account.forUpdate().findByIds([1, 2]))[0],
    ];
    const deposit = (_, n) =>
      db.transaction(async () => {
        const row = await reads[n % reads.length]();
        row.balance++;
        await row.save();
      });
    await Promise.all(Array.from({ length: 18 }, deposit));
    (await balanceOf(1)).should.equal(28);
  });

  it("refuses forUpdate outside a transaction", async () => {
    const query = () => open().Account.forUpdate();
    for (const read of [() => query().find(), () => query().findById(1), () => query().count()])
      await read().should.be.rejectedWith(/forUpdate\(\) needs a transaction/);
  });

  it("fails later writes and the commit after a caught deadlock, and frees the connection at once", async () => {
    const { db, Account, set } = open({ connectionLimit: 1 });
    const caught = gate();
    const outside = caught.opened.then(() => Account.count());
    await db
      .transaction(async (conn) => {
        await loseDeadlock(set).should.be.rejectedWith({ code: "ER_LOCK_DEADLOCK" });
        caught.open();
        (await outside).should.equal(3);
        await Account.build({ balance: 1 })
          .save(conn)
          .should.be.rejectedWith(/ended by an error: Deadlock/);
      })
      .should.be.rejectedWith({ code: "YUKARI_TRANSACTION", cause: { code: "ER_LOCK_DEADLOCK" } });
    (await stored()).should.eql([10, 20, 30]);
  });

  it("does not send a statement that was queued behind a deadlock", async () => {
    const { db, set } = open();
    let queued;
    const setAndQueue = (id, balance) => {
      const write = set(id, balance);
      if (id === 2) queued = set(3, 0).catch((error) => error);
      return write;
    };
    await db.transaction(() => loseDeadlock(setAndQueue)).should.be.rejectedWith({ code: "ER_LOCK_DEADLOCK" });
    (await queued).code.should.equal("YUKARI_TRANSACTION");
    (await stored()).should.eql([10, 20, 30]);
  });

  const handlings = {
    thrown: (_db, set) => loseDeadlock(set),
    swallowed: (_db, set) => loseDeadlock(set).catch(() => {}),
    wrapped: (_db, set) => loseDeadlock(set).catch(() => Promise.reject(new Error("transfer failed"))),
    "in a savepoint": (db, set) => db.transaction(() => loseDeadlock(set), { retries: 5 }),
  };
  for (const [how, deadlock] of Object.entries(handlings)) {
    it(`runs the whole function again after a deadlock that is ${how}`, async () => {
      const { db, Account, set } = open({ connectionLimit: 1 });
      const row = await Account.findById(3);
      row.balance = 33;
      let runs = 0;
      const work = async () => {
        await row.save();
        if (++runs === 1) await deadlock(db, set);
        return runs;
      };
      (await db.transaction(work, { retries: 1 })).should.equal(2);
      (await stored()).should.eql([10, 20, 33]);
    });
  }

  it("stops after the retries, and retries nothing else", async () => {
    const { db, Account, set } = open();
    let runs = 0;
    const counted = (work) => db.transaction(() => ++runs && work(), { retries: 2 });
    await counted(() => loseDeadlock(set)).should.be.rejectedWith({ code: "ER_LOCK_DEADLOCK" });
    runs.should.equal(3);
    await counted(() => Account.create({ id: 1, balance: 0 })).should.be.rejectedWith({ code: "ER_DUP_ENTRY" });
    runs.should.equal(4);
  });

  it("goes on after an error that undoes one statement", async () => {
    const { db, Account, set } = open();
    const holder = await t.rawConnection();
    await holder.query("BEGIN; SELECT * FROM accounts WHERE id = 2 FOR UPDATE");
    await db.transaction(async () => {
      await set(1, 11);
      await db.execute("SET innodb_lock_wait_timeout = 1");
      await set(2, 0).should.be.rejectedWith({ code: "ER_LOCK_WAIT_TIMEOUT" });
      await Account.create({ id: 3, balance: 0 }).should.be.rejectedWith({ code: "ER_DUP_ENTRY" });
      await set(3, 33);
    });
    await holder.query("ROLLBACK");
    (await stored()).should.eql([11, 20, 33]);
  });

  it("fails, and leaves the pool whole, when its connection is killed during a statement", async () => {
    const { db, set } = open({ connectionLimit: 1 });
    await db
      .transaction(async () => {
        await set(1, 0);
        const id = await connectionId(db);
        const sleeping = db.execute("SELECT SLEEP(30)").catch(() => {});
        await running(t, /SLEEP\(30\)/);
        await t.query(`KILL ${id}`);
        await sleeping;
        await set(2, 0).should.be.rejected();
      })
      .should.be.rejectedWith({ code: "YUKARI_TRANSACTION" });
    await set(3, 33);
    (await stored()).should.eql([10, 20, 33]);
  });
});
