const fc = require("fast-check");
const { useSandbox } = require("../support");
const { gate, useAccounts, warm } = require("./accounts");

describe("nested transactions", () => {
  const t = useSandbox({ cache: "redis" });
  const { open, stored } = useAccounts(t);
  const failing = (db, work) =>
    db
      .transaction(async () => {
        await work();
        throw new Error("no");
      })
      .should.be.rejectedWith("no");

  it("keeps exactly the writes that no enclosing level threw away, in MySQL and in the cache", async () => {
    const { db, Account, balanceOf } = open({ connectionLimit: 1 });
    const { level } = fc.letrec((tie) => ({
      level: fc.record({ throws: fc.boolean(), steps: fc.array(tie("step"), { maxLength: 4 }) }),
      step: fc.oneof({ maxDepth: 3 }, fc.integer({ min: 1, max: 3 }), tie("level")),
    }));
    const kept = (step) => (typeof step === "number" ? [step] : step.throws ? [] : step.steps.flatMap(kept));
    const run = (step) => {
      if (typeof step === "number") return Account.where({ id: step }).increment({ balance: 1 });
      const work = async () => {
        for (const each of step.steps) await run(each);
      };
      return step.throws ? failing(db, work) : db.transaction(work);
    };
    const expected = [10, 20, 30];
    const property = fc.asyncProperty(level, async (root) => {
      await run(root);
      for (const id of kept(root)) expected[id - 1]++;
      (await stored()).should.eql(expected);
      (await Promise.all([1, 2, 3].map(balanceOf))).should.eql(expected);
    });
    await fc.assert(property, { seed: 7, numRuns: 60, endOnFailure: true });
  });

  it("invalidates at the outermost commit", async () => {
    const { db, Account, set, balanceOf } = open();
    const other = open();
    await warm(Account, 1);
    await db.transaction(async () => {
      await db.transaction(() => set(1, 11));
      (await other.Account.findById(1)).should.have.properties({ balance: 10, $fromCache: true });
    });
    (await balanceOf(1)).should.equal(11);
  });

  it("lets savepoints that start together take turns", async () => {
    const { db, set } = open();
    await db.transaction(() =>
      Promise.all([db.transaction(() => set(1, 11)), failing(db, () => set(2, 0)), db.transaction(() => set(3, 33))]),
    );
    (await stored()).should.eql([11, 20, 33]);
  });

  it("takes the outer conn, used inside a savepoint, for the savepoint", async () => {
    const { db, Account } = open();
    await db.transaction((conn) => failing(db, () => Account.conn(conn).where({ id: 1 }).delete()));
    (await stored()).should.eql([10, 20, 30]);
  });

  it("fails as a whole when a savepoint's rollback would undo an outer write", async () => {
    const { db, set } = open();
    const [begun, written] = [gate(), gate()];
    await db
      .transaction(async () => {
        const nested = failing(db, () => {
          begun.open();
          return written.opened;
        });
        await begun.opened;
        await set(1, 11);
        written.open();
        await nested;
      })
      .should.be.rejectedWith(/writing alongside/);
    (await stored()).should.eql([10, 20, 30]);
  });

  it("refuses the stragglers of a savepoint that was rolled back", async () => {
    const { db, set } = open();
    const late = gate();
    await db.transaction(async () => {
      let straggler;
      await failing(db, () => {
        straggler = late.opened.then(() => set(1, 0));
      });
      late.open();
      await straggler.should.be.rejectedWith(/rolled back/);
      await set(2, 22);
    });
    (await stored()).should.eql([10, 22, 30]);
  });

  it("may repeat the isolation level, and not change it", async () => {
    const { db } = open();
    const nested = async () => {
      (await db.transaction(() => 1, { isolation: "SERIALIZABLE" })).should.equal(1);
      await db.transaction(() => 1, { isolation: "read committed" }).should.be.rejectedWith(/cannot change/);
    };
    await db.transaction(nested, { isolation: "serializable" });
  });
});
