const { Type } = require("yukari-orm");
const { eventually } = require("../support");

const FIELDS = [
  { name: "id", type: Type.Integer, primaryKey: true, autoIncrement: true },
  { name: "balance", type: Type.Integer },
];

/** Gives each test of the block accounts 1, 2 and 3, holding 10, 20 and 30, and nothing cached. */
function useAccounts(t) {
  before(() => t.query("CREATE TABLE accounts (id INT PRIMARY KEY AUTO_INCREMENT, balance INT NOT NULL)"));
  beforeEach(async () => {
    await t.query("DELETE FROM accounts; INSERT INTO accounts VALUES (1, 10), (2, 20), (3, 30)");
    if (t.cacheServer) await t.clearCache();
  });

  return {
    open(options, modelOptions) {
      const db = t.connect(options);
      const Account = db.define("accounts", FIELDS, modelOptions);
      const set = (id, balance) => Account.where({ id }).update({ balance });
      const balanceOf = async (id) => (await Account.findById(id))?.balance ?? null;
      return { db, Account, set, balanceOf };
    },
    stored: async () => (await t.query("SELECT balance FROM accounts ORDER BY id")).map(({ balance }) => balance),
  };
}

/** A promise that the test settles. */
function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** Reads each row until it comes from the cache. */
async function warm(Model, ...ids) {
  await Model.findByIds(ids);
  await eventually(async () => (await Model.findByIds(ids)).every((row) => row.$fromCache));
}

/** The ids, of those given, whose next read comes from the cache. */
async function stillCached(Model, ids) {
  const rows = await Model.findByIds(ids);
  return ids.filter((_, at) => rows[at]?.$fromCache);
}

/** Waits until a statement that matches is running on the sandbox's database. */
function running(t, pattern) {
  return eventually(async () =>
    (await t.query("SHOW FULL PROCESSLIST")).some(({ db, Info }) => db === t.database && pattern.test(Info ?? "")),
  );
}

/** The server's id for the connection that `db` uses next, or for that of the transaction that the call is in. */
async function connectionId(db) {
  const [{ id }] = await db.execute("SELECT CONNECTION_ID() AS id");
  return id;
}

module.exports = { FIELDS, connectionId, gate, running, stillCached, useAccounts, warm };
