const should = require("should");
const { setImmediate: nextTurn } = require("node:timers/promises");
const { describeEachCache, runNode, useSandbox } = require("../support");
const { connectionId, FIELDS, gate, useAccounts, warm } = require("./accounts");

const REFUSED = { code: "YUKARI_TRANSACTION" };

describe("db.transaction", () => {
  const t = useSandbox({ cache: "redis" });
  const { open, stored } = useAccounts(t);

  it("commits on return, and gives the function's value", async () => {
    const { db, set } = open();
    const value = await db.transaction(async () => {
      await set(1, 11);
      (await stored()).should.eql([10, 20, 30]);
      return "done";
    });
    value.should.equal("done");
    (await stored()).should.eql([11, 20, 30]);
  });

  it("rolls back every kind of write on a throw, and passes the error on", async () => {
    const { db, Account, set } = open({ connectionLimit: 1 });
    const failure = new Error("no");
    const caught = await db
      .transaction(async () => {
        await set(1, 11);
        await Account.where({ balance: { $gt: 15 } }).increment({ balance: 1 });
        await Account.create([{ balance: 4 }, { balance: 5 }]);
        await Account.build({ balance: 6 }).save();
        await Account.upsert({ id: 2, balance: 7 });
        await (await Account.findById(3)).delete();
        await db.execute("UPDATE accounts SET balance = balance + 100");
        (await Account.sum("balance")).should.equal(533);
        throw failure;
      })
      .catch((error) => error);
    caught.should.equal(failure);
    (await stored()).should.eql([10, 20, 30]);
  });

  it("takes a function that is not async, and a callback", async () => {
    const { db } = open();
    const [error, value] = await new Promise((resolve) => {
      db.transaction(
        () => 7,
        (...args) => resolve(args),
      );
    });
    should(error).be.undefined();
    value.should.equal(7);
    await db.transaction(() => JSON.parse("{")).should.be.rejectedWith(SyntaxError);
  });

  it("is joined from timers, callbacks and listeners", async () => {
    const { db, Account } = open();
    await db.transaction(async () => {
      const ask = (resolve) => () => resolve(connectionId(db));
      const own = await connectionId(db);
      (await new Promise((resolve) => setTimeout(ask(resolve), 1))).should.equal(own);
      (await new Promise((resolve) => Account.findById(1, ask(resolve)))).should.equal(own);
      (await new Promise((resolve) => Account.count().success(ask(resolve)))).should.equal(own);
    });
  });

  it("keeps each caller's $promise handlers in that caller's transaction", async () => {
    const { db, Account } = open();
    const both = [gate(), gate()];
    const go = gate();
    const caller = (ready) =>
      db.transaction(async () => {
        const own = await connectionId(db);
        const settled = Account.count().$promise;
        await settled;
        ready.open();
        await go.opened;
        return own === (await settled.then(() => connectionId(db)));
      });
    const callers = Promise.all(both.map(caller));
    await Promise.all(both.map(({ opened }) => opened));
    go.open();
    (await callers).should.eql([true, true]);
  });

  it("waits for a write that nobody awaited, in a savepoint too", async () => {
    const { db, Account, balanceOf } = open();
    await warm(Account, 1, 2);
    await db.transaction(async () => {
      await db.transaction(() => void Account.where({ balance: 10 }).update({ balance: 11 }));
      void Account.where({ balance: 20 }).update({ balance: 21 });
    });
    [await balanceOf(1), await balanceOf(2)].should.eql([11, 21]);
  });

  it("refuses the rest of a Promise.all that has failed", async () => {
    const { db, set } = open();
    const late = gate();
    let straggler;
    await db
      .transaction(() => {
        straggler = late.opened.then(() => set(2, 0));
        return Promise.all([straggler, set(1, 0).then(() => Promise.reject(new Error("no")))]);
      })
      .should.be.rejectedWith("no");
    await set(3, 33);
    late.open();
    await straggler.should.be.rejectedWith(REFUSED);
    (await stored()).should.eql([10, 20, 33]);
  });

  it("runs what is left after a commit outside it, and outside any other", async () => {
    const { db, set } = open();
    const late = gate();
    let followUp;
    await db.transaction(() => {
      followUp = late.opened.then(() => set(1, 11));
    });
    await db
      .transaction(async () => {
        late.open();
        await followUp;
        throw new Error("no");
      })
      .should.be.rejectedWith("no");
    (await stored()).should.eql([11, 20, 30]);
  });

  it("keeps many transactions and plain callers apart", async () => {
    const { db, Account, balanceOf } = open({ connectionLimit: 4 });
    const writer = (n) =>
      db
        .transaction(async () => {
          const own = await connectionId(db);
          const row = await Account.create({ id: 100 + n, balance: n });
          await nextTurn();
          (await balanceOf(row.id)).should.equal(n);
          (await connectionId(db)).should.equal(own);
          if (n % 2) throw new RangeError("odd");
        })
        .catch((error) => error.should.be.instanceOf(RangeError));
    const reader = async (n) => {
      for (let turn = 0; turn < 10; turn++) should(await balanceOf(101 + 2 * (n % 10))).be.null();
    };
    await Promise.all(Array.from({ length: 20 }, (_, n) => [writer(n), reader(n)]).flat());
    (await stored()).should.eql([10, 20, 30, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18]);
  });

  it("holds on its own instance alone", async () => {
    const [a, b] = [open(), open()];
    await a.db
      .transaction(async (conn) => {
        await a.set(1, 11);
        await b.set(2, 22);
        await b.db.transaction(async () => {
          [await a.balanceOf(1), await b.balanceOf(1)].should.eql([11, 10]);
          await b.set(3, 33);
        });
        await b.Account.conn(conn)
          .count()
          .should.be.rejectedWith(/another instance/);
        throw new Error("no");
      })
      .should.be.rejectedWith("no");
    (await stored()).should.eql([10, 22, 33]);
  });

  it("restores rows after a rollback, so that they can be saved again", async () => {
    const { db, Account } = open();
    const [old, fresh] = [await Account.findById(1), Account.build({ balance: 40 })];
    old.balance = 11;
    await db
      .transaction(async () => {
        await db.transaction(() => old.save());
        await fresh.save();
        throw new Error("no");
      })
      .should.be.rejectedWith("no");
    old.isDirty("balance").should.be.true();
    should(fresh.id).be.undefined();
    await Promise.all([old.save(), fresh.save()]);
    (await stored()).should.eql([11, 20, 30, 40]);
  });

  it("refuses bad arguments before it begins", async () => {
    const { db } = open();
    const work = () => should.fail();
    await db.transaction("work").should.be.rejectedWith(/takes a function/);
    await db.transaction(work, { isolation: "snapshot" }).should.be.rejectedWith(/isolation is one of/);
    await db.transaction(work, { retries: -1 }).should.be.rejectedWith(/retries is a whole number/);
    await db.transaction(work, { retry: 1 }).should.be.rejectedWith(/unknown option "retry"/);
    t.statements.should.eql([]);
  });

  it("stops tracking async context once no transaction is open", async () => {
    const script = async ({ url, fields }) => {
      const db = new (require("yukari-orm").Toshihiko)(url);
      const Account = db.define("accounts", fields);
      const isTracking = () => Object.getOwnPropertySymbols(Promise.resolve()).length > 0;
      const before = isTracking();
      await db.transaction(() => Account.count());
      await Account.count();
      console.log(before, isTracking());
      await db.close();
    };
    const { stdout } = await runNode(script, { input: { url: t.url, fields: [{ name: "id" }] } });
    stdout.should.equal("false false\n");
  });

  it("sends nothing to the cache before the commit, nor for a rollback", async () => {
    const { db, Account, set } = open();
    await db
      .transaction(async () => {
        await set(1, 11);
        await Account.create({ balance: 4 });
        await db.execute("DELETE FROM accounts WHERE id = 3");
        await Promise.all([Account.findById(1), Account.findByIds([2, 9]), Account.where({ id: 2 }).findOne()]);
        throw new Error("no");
      })
      .should.be.rejectedWith("no");
    const { hits, misses, invalidations } = db.stats().accounts;
    [hits.shared, misses, invalidations].should.eql([0, 0, 0]);
    (await t.cacheKeys()).should.eql([]);
  });
});

describeEachCache("reads around a transaction", (t) => {
  const { open } = useAccounts(t);

  for (const [end, after] of [
    ["commit", 11],
    ["rollback", 10],
  ]) {
    it(`gives others the committed row until the ${end}, and then what MySQL holds`, async () => {
      const { Account, balanceOf } = open();
      const row = await Account.findById(1);
      const conn = await Account.beginTransaction();
      row.balance = 11;
      await row.save(conn);
      await Account.build({ id: 4, balance: 40 }).save(conn);
      const inside = await Account.conn(conn).findById(1);
      [inside.balance, inside.$fromCache].should.eql([11, false]);
      for (const _ of [1, 2]) [await balanceOf(1), await balanceOf(4)].should.eql([10, null]);
      await Account[end](conn);
      for (const _ of [1, 2])
        [await balanceOf(1), await balanceOf(4)].should.eql([after, end === "commit" ? 40 : null]);
    });
  }

  it("never batches a read into another caller's transaction", async () => {
    const { db, set, balanceOf } = open();
    await balanceOf(3);
    const written = gate();
    const outside = written.opened.then(() => balanceOf(1));
    await db.transaction(async () => {
      await set(1, 11);
      written.open();
      (await Promise.all([balanceOf(1), outside])).should.eql([11, 10]);
    });
  });

  it("invalidates for another instance that shares the cache", async () => {
    const writer = open();
    const Reader = t.connect({ cache: writer.db.cache }).define("accounts", FIELDS);
    (await Reader.findById(1)).balance.should.equal(10);
    await writer.db.transaction(() => writer.set(1, 11));
    (await Reader.findById(1)).balance.should.equal(11);
  });
});
