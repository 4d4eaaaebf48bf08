const should = require("should");
const { CACHES, describeEachCache } = require("../support");
const { stillCached, useAccounts, warm } = require("./accounts");

describeEachCache("Model.invalidate and invalidateAll", CACHES, (t) => {
  const { open } = useAccounts(t);

  it("drops one row, or one absence", async () => {
    const { Account, balanceOf } = open();
    await warm(Account, 1, 2);
    should(await balanceOf(4)).be.null();
    await t.query("UPDATE accounts SET balance = 0; INSERT INTO accounts VALUES (4, 40)");
    await Promise.all([Account.invalidate("1"), Account.invalidate({ id: 4 })]);
    (await Promise.all([1, 2, 4].map(balanceOf))).should.eql([0, 20, 40]);
  });

  it("drops the table", async () => {
    const { Account } = open();
    await warm(Account, 1, 2, 3);
    should(await new Promise((resolve) => Account.invalidateAll(resolve))).be.undefined();
    (await stillCached(Account, [1, 2, 3])).should.eql([]);
  });

  it("takes effect when the transaction ends, either way", async () => {
    const { db, Account, balanceOf } = open();
    await warm(Account, 1, 2);
    await t.query("UPDATE accounts SET balance = 0");
    await db.transaction(() => Account.invalidate(1));
    await db.transaction(() => Account.invalidate(2).then(() => JSON.parse("{"))).should.be.rejectedWith(SyntaxError);
    [await balanceOf(1), await balanceOf(2)].should.eql([0, 0]);
  });

  it("finds a text key however it is spelt, even once its row is gone", async () => {
    await t.query("CREATE TABLE tags (name VARCHAR(9) PRIMARY KEY); INSERT INTO tags VALUES ('ONE'), ('TWO')");
    const Tag = t.connect().define("tags", [{ name: "name", primaryKey: true }]);
    await warm(Tag, "ONE", "TWO");
    await Tag.invalidate("one");
    (await stillCached(Tag, ["ONE", "TWO"])).should.eql(["TWO"]);
    await t.query("DELETE FROM tags WHERE name = 'TWO'");
    await Tag.invalidate("two");
    should(await Tag.findById("TWO")).be.null();
  });

  it("refuses what is not a key", async () => {
    const { Account } = open();
    for (const id of [undefined, null, {}, "x"]) await Account.invalidate(id).should.be.rejectedWith(/accounts\.id/);
  });
});
