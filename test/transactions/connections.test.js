const { defer, eventually, runNode, freePort, startMysql, startNode, startProxy, useSandbox } = require("../support");
const { connectionId, useAccounts, warm } = require("./accounts");

const TOO_SLOW = { code: "YUKARI_CONNECTION", message: /Could not get a MySQL connection within \d+ ms/ };

describe("connections", () => {
  const t = useSandbox({ cache: "redis" });
  const { open, stored } = useAccounts(t);

  async function throughProxy(options) {
    const proxy = await startProxy(t.mysqlServer);
    return { proxy, ...open({ via: proxy, ...options }) };
  }

  it("finishes a first-ever insert inside a transaction with one connection", async () => {
    const { db, Account } = open({ connectionLimit: 1 });
    const row = await db.transaction(() => Account.build({ balance: 40 }).insert());
    (await Account.findById(row.id)).balance.should.equal(40);
  });

  it("does not wait on a schema question that is itself waiting for the connection", async () => {
    const { Account } = open({ connectionLimit: 1 });
    const conn = await Account.beginTransaction();
    const outside = Account.findById(1);
    await Account.build({ balance: 40 }).save(conn);
    await Account.commit(conn);
    (await outside).balance.should.equal(10);
  });

  it("fails after acquireTimeout, saying so, and loses no connection by it", async () => {
    const { db, Account, set } = open({ connectionLimit: 1, acquireTimeout: 500 });
    const conn = await eventually(() => Account.beginTransaction());
    const calls = [Account.count(), Account.findById(1), set(1, 0), db.transaction(() => {})];
    await Promise.all(calls.map((call) => call.should.be.rejectedWith(TOO_SLOW)));
    await Account.rollback(conn);
    (await Account.sum("balance")).should.equal(60);
  });

  it("fails after acquireTimeout when the server goes silent after its greeting", async () => {
    const { proxy, Account } = await throughProxy({ acquireTimeout: 500 });
    void proxy.requests.pauseOn("SET autocommit");
    await Account.count().should.be.rejectedWith(TOO_SLOW);
    await eventually(async () => (await Account.count()) === 3);
  });

  const firstQueries = {
    "a read": ({ Account }) => Account.count(),
    "an update by key": ({ set }) => set(1, 11),
    "an insert": ({ Account }) => Account.create({ balance: 4 }),
    "a raw read": ({ db }) => db.execute("SELECT 1"),
    "a raw write": ({ db }) => db.execute("UPDATE accounts SET balance = 1", [], { invalidate: false }),
    "a transaction": ({ db, set }) => db.transaction(() => set(1, 11), { isolation: "serializable" }),
    "a stream": async ({ Account }) => {
      for await (const row of Account.stream()) row.id.should.be.above(0);
    },
  };
  for (const [what, query] of Object.entries(firstQueries)) {
    it(`runs ${what} straight after the server has closed every idle connection`, async () => {
      const [direct, proxied] = [open({ cache: null }), await throughProxy({ cache: null })];
      const fillPool = ({ db }) => Promise.all([1, 2, 3].map(() => connectionId(db)));
      for (let round = 0; round < 3; round++) {
        await t.query([...new Set(await fillPool(direct))].map((id) => `KILL ${id}`).join(";"));
        await query(direct).should.be.fulfilled();
        await fillPool(proxied);
        proxied.proxy.cut();
        await query(proxied).should.be.fulfilled();
      }
    });
  }

  it("writes after wait_timeout has closed the connection", async () => {
    const { db, set } = open({ connectionLimit: 1 });
    await db.execute("SET wait_timeout = 1");
    const id = await connectionId(db);
    await eventually(async () => (await t.query("SHOW PROCESSLIST")).every(({ Id }) => Id !== id));
    await set(1, 11);
    (await stored()).should.eql([11, 20, 30]);
  });

  it("repeats a read whose connection was lost, once", async () => {
    const { proxy, db, Account } = await throughProxy();
    await Promise.all([1, 2, 3].map(() => connectionId(db)));
    const cutOnCount = () => proxy.requests.pauseOn("COUNT(").then(({ cut }) => cut());
    void cutOnCount();
    (await Account.count()).should.equal(3);
    void [cutOnCount(), cutOnCount()];
    await Account.count().should.be.rejectedWith({ fatal: true });
  });

  const writes = {
    "an update": ["UPDATE `accounts`", ({ Account }) => Account.where({ id: 1 }).increment({ balance: 1 })],
    "a COMMIT": [
      "COMMIT",
      ({ db, Account }) => db.transaction(() => Account.increment({ balance: 1 }), { retries: 3 }),
    ],
    "raw SQL": ["COMMIT", ({ db }) => db.execute("UPDATE accounts SET balance = balance + 1")],
  };
  for (const [what, [pattern, write]] of Object.entries(writes)) {
    it(`never sends ${what} again when its answer is lost, and leaves no stale row`, async () => {
      const instance = await throughProxy({ connectionLimit: 1 });
      await instance.set(3, 33);
      await warm(instance.Account, 1);
      void instance.proxy.pauseReplyTo(pattern).then(({ cut }) => cut());
      await write(instance).should.be.rejectedWith({ fatal: true });
      (await stored())[0].should.equal(11);
      [await instance.balanceOf(1), await open().balanceOf(1)].should.eql([11, 11]);
    });
  }

  it("leaves no stale row when a COMMIT lands after its connection was given up", async () => {
    const { proxy, db, set } = await throughProxy();
    const reader = open();
    await warm(reader.Account, 1);
    void proxy.requests.pauseOn("COMMIT").then(({ cut }) => cut());
    await db.transaction(() => set(1, 11)).should.be.rejectedWith({ fatal: true });
    for (const _ of [1, 2]) (await reader.balanceOf(1)).should.equal(10);
    // This stands for the COMMIT, which a slow network can still deliver.
    await t.query("UPDATE accounts SET balance = 11 WHERE id = 1");
    (await reader.balanceOf(1)).should.equal(11);
  });

  it("says that a transaction whose connection closed while idle has failed, and leaves no fence", async () => {
    const { proxy, Account, set } = await throughProxy({ connectionLimit: 1 });
    await warm(Account, 1);
    const conn = await Account.beginTransaction();
    await Account.conn(conn).where({ id: 1 }).update({ balance: 0 });
    proxy.cut();
    await set(2, 22);
    await Account.commit(conn).should.be.rejectedWith(/ended by an error: The connection was closed/);
    await Account.rollback(conn);
    (await Account.findById(1)).should.have.properties({ balance: 10, $fromCache: true });
  });

  for (const statement of ["BEGIN", "COMMIT", "ROLLBACK"]) {
    it(`keeps its connection count when showSql throws at ${statement}`, async () => {
      const showSql = (sql) => sql === statement && JSON.parse("{");
      const { db, Account, set } = open({ connectionLimit: 1, showSql });
      const work = () => set(1, 0).then(() => statement === "ROLLBACK" && JSON.parse("{"));
      await db.transaction(work).should.be.rejectedWith(SyntaxError);
      (await Account.sum("balance")).should.equal(60);
    });
  }

  it("does not lend a connection that a failed procedure left in a transaction", async () => {
    await t.query("CREATE PROCEDURE breaks() BEGIN START TRANSACTION; SIGNAL SQLSTATE '45000'; END");
    const { db, set } = open({ connectionLimit: 1 });
    await db.execute("CALL breaks()").should.be.rejectedWith({ sqlState: "45000" });
    await set(1, 11);
    (await stored()).should.eql([11, 20, 30]);
  });

  it("lets the writes under way finish before it closes, and refuses later calls", async () => {
    const { db, Account, set } = open();
    const writes = [set(1, 11), db.transaction(() => Account.count().then(() => set(2, 22)))];
    await Promise.all([db.close(), db.close(), ...writes]);
    (await stored()).should.eql([11, 22, 30]);
    await Account.count().should.be.rejectedWith({ code: "YUKARI_CONNECTION", message: /closed/ });
  });

  it("rolls back a classic transaction that is open at close()", async () => {
    const { db, Account } = open();
    const conn = await Account.beginTransaction();
    await Account.conn(conn).where({ id: 1 }).delete();
    await db.close();
    await Account.commit(conn).should.be.rejectedWith({ code: "YUKARI_TRANSACTION" });
    (await stored()).should.eql([10, 20, 30]);
  });
});

describe("connections to a server with faults of its own", () => {
  const t = useSandbox({ mysql: () => startMysql({ args: ["--innodb-rollback-on-timeout"] }) });
  const { open, stored } = useAccounts(t);

  /** Prints what keeps the process alive once close() has resolved, and how its read ended. */
  async function closing({ options, freeze, read }) {
    const { setImmediate: nextTurn, setTimeout: sleep } = require("node:timers/promises");
    const db = new (require("yukari-orm").Toshihiko)(options);
    const Account = db.define("accounts", [{ name: "id" }]);
    if (freeze === "once connected") await Account.count();
    if (freeze) await new Promise((resolve) => process.stdin.once("data", resolve) && console.log("ready"));
    process.stdin.destroy();
    const reading = read ? Account.count().catch(({ code }) => code) : undefined;
    if (read) await sleep(20);
    await db.close();
    const outcome = await reading;
    for (let turn = 0; turn < 3; turn++) await nextTurn();
    const alive = process.getActiveResourcesInfo().filter((kind) => !/Pipe|Immediate/.test(kind));
    console.log(JSON.stringify({ alive, outcome }));
  }

  for (const cache of ["memory", "redis", "memcached"]) {
    it(`leaves nothing running after close() straight after the constructor (cache: ${cache}, down)`, async () => {
      const url = cache === "memory" ? cache : `${cache}://127.0.0.1:${await freePort()}`;
      const result = await runNode(closing, { input: { options: { ...t.mysql, cache: url } } });
      result.should.have.properties({ code: 0, stdout: '{"alive":[]}\n', stderr: "" });
    });
  }

  for (const [freeze, read] of [
    ["once connected", false],
    ["once connected", true],
    ["before the handshake", true],
  ]) {
    it(`leaves nothing running after close() with MySQL frozen ${freeze}${read ? ", during a read" : ""}`, async () => {
      const child = startNode(closing, { input: { options: t.mysql, freeze, read } });
      await child.waitForOutput(/ready/);
      await t.mysqlServer.freeze();
      child.process.stdin.write("go");
      const { code, stdout, stderr } = await child.exited.finally(() => t.mysqlServer.thaw());
      [code, stderr].should.eql([0, ""]);
      JSON.parse(stdout.replace("ready", "")).should.eql({ alive: [], ...(read && { outcome: "YUKARI_CONNECTION" }) });
    });
  }

  it("goes on after the server has restarted", async () => {
    const { set } = open();
    await Promise.all([set(1, 11), set(2, 22)]);
    await t.mysqlServer.restart();
    await set(3, 33);
    (await stored()).should.eql([11, 22, 33]);
  });

  it("ends a transaction that the server rolls back on a lock wait timeout", async () => {
    const { db, set } = open();
    const holder = await t.rawConnection();
    await holder.query("BEGIN; SELECT * FROM accounts WHERE id = 2 FOR UPDATE");
    await db
      .transaction(async () => {
        await set(1, 0);
        await db.execute("SET innodb_lock_wait_timeout = 1");
        await set(2, 0).should.be.rejectedWith({ code: "ER_LOCK_WAIT_TIMEOUT" });
        await set(3, 0);
      })
      .should.be.rejectedWith({ code: "YUKARI_TRANSACTION" });
    await holder.query("ROLLBACK");
    (await stored()).should.eql([10, 20, 30]);
  });

  it("overrides a server that defaults to dirty reads and no autocommit", async () => {
    await t.query("SET GLOBAL autocommit = 0; SET GLOBAL TRANSACTION ISOLATION LEVEL READ UNCOMMITTED");
    defer(() => t.query("SET GLOBAL autocommit = 1; SET GLOBAL TRANSACTION ISOLATION LEVEL REPEATABLE READ"));
    const { set, balanceOf } = open({ cache: "memory" });
    const writer = await t.rawConnection();
    await writer.query("UPDATE accounts SET balance = 0 WHERE id = 1");
    (await balanceOf(1)).should.equal(10);
    await set(2, 22);
    (await stored()).should.eql([10, 22, 30]);
  });

  it("gives up a connection to a server that has become read-only", async () => {
    await t.query(`CREATE USER app IDENTIFIED BY 'pw'; GRANT ALL ON ${t.database}.* TO app; SET GLOBAL read_only = 1`);
    defer(() => t.query("SET GLOBAL read_only = 0"));
    const { db, set } = open({ user: "app", password: "pw", allowPublicKeyRetrieval: true, connectionLimit: 1 });
    const before = await connectionId(db);
    await set(1, 0).should.be.rejectedWith({ errno: 1290 });
    (await connectionId(db)).should.not.equal(before);
  });
});
