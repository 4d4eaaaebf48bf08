const should = require("should");
const { useSandbox } = require("../support");
const { useAccounts } = require("./accounts");

describe("classic transactions", () => {
  const t = useSandbox({ cache: "redis" });
  const { open, stored } = useAccounts(t);

  it("works through callbacks", async () => {
    const { Account } = open();
    const errors = await new Promise((resolve) => {
      Account.beginTransaction((begun, conn) => {
        Account.build({ balance: 40 }).save(conn, (saved) => {
          Account.commit(conn, (committed) => resolve([begun, saved, committed]));
        });
      });
    });
    errors.should.eql([undefined, undefined, undefined]);
    (await stored()).should.eql([10, 20, 30, 40]);
  });

  it("holds only what is given conn", async () => {
    const { db, Account, set } = open();
    const conn = await Account.beginTransaction();
    await Account.conn(conn).where({ id: 1 }).update({ balance: 0 });
    await db.execute(conn, "UPDATE accounts SET balance = ? WHERE id = 2", [0]);
    await set(3, 33);
    await Account.rollback(conn);
    (await stored()).should.eql([10, 20, 33]);
  });

  it("refuses a transaction that has ended, and lets a catch block always roll back", async () => {
    const { Account } = open({ connectionLimit: 1 });
    const committed = await Account.beginTransaction();
    await Account.commit(committed);
    await Account.conn(committed)
      .count()
      .should.be.rejectedWith(/already been committed/);
    await Account.commit(committed).should.be.rejectedWith(/already been committed/);
    await Account.rollback(committed).should.be.rejectedWith(/already been committed/);

    const undone = await Account.beginTransaction();
    await Promise.all([Account.rollback(undone), Account.rollback(undone)]);
    await Account.build({ balance: 1 })
      .save(undone)
      .should.be.rejectedWith(/already been rolled back/);
    await Account.commit(undone).should.be.rejectedWith(/already been rolled back/);
    (await Account.count()).should.equal(3);
  });

  it("refuses what is not a transaction", async () => {
    const { Account } = open();
    for (const conn of [undefined, {}, "conn"])
      await Account.commit(conn).should.be.rejectedWith(/Expected a transaction/);
  });

  it("is independent of the transaction that it is begun in", async () => {
    const { db, Account, set } = open();
    await db
      .transaction(async () => {
        await set(1, 0);
        const audit = await Account.beginTransaction();
        await Account.build({ balance: 40 }).save(audit);
        await Account.commit(audit);
        throw new Error("no");
      })
      .should.be.rejectedWith("no");
    (await stored()).should.eql([10, 20, 30, 40]);
  });

  it("is joined by the queries of a hook", async () => {
    const { Account, set } = open({ connectionLimit: 1 }, { hooks: { afterCreate: () => set(1, 0) } });
    const conn = await Account.beginTransaction();
    await Account.build({ balance: 40 }).save(conn);
    should((await Account.conn(conn).findById(1)).balance).equal(0);
    await Account.rollback(conn);
    (await stored()).should.eql([10, 20, 30]);
  });
});
