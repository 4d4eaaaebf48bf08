const { REMOTE_CACHES, describeEachCache, eventually, startNode, startProxy } = require("../support");
const { PATIENT, keyOf, open, seen, stored, useTables, warm } = require("./helpers");

async function write({ mysql, cache, id, inTransaction }) {
  const { Toshihiko, Type } = require("yukari-orm");
  const db = new Toshihiko({ ...mysql, cache });
  const User = db.define("users", [{ name: "id", type: Type.Integer, primaryKey: true }, { name: "name" }]);
  const update = () => User.where({ id }).update({ name: "new" });
  await (inTransaction ? db.transaction(update) : update());
}

describeEachCache("a writer that is killed", REMOTE_CACHES, (t) => {
  useTables(t);

  /** Kills a writer of the row once `pause` has caught it. Gives what is still on its way to or from MySQL. */
  async function killWriter(id, pause, inTransaction = true) {
    const proxy = await startProxy(t.mysqlServer);
    const paused = pause(proxy);
    const mysql = { ...t.mysql, host: proxy.host, port: proxy.port };
    const cache = { ...t.cache, ...PATIENT, fenceTtl: 3 };
    const child = startNode(write, { input: { mysql, cache, id, inTransaction } });
    const held = await paused;
    await child.kill();
    return held;
  }

  const nameInMysql = async (id) => (await t.query("SELECT name FROM users WHERE id = ?", [id]))[0].name;

  it("leaves no stale row, before, during or after its commit, and its fence expires", async () => {
    const { User } = open(t);
    await User.findByIds([1, 2, 3]);
    const beforeCommit = (proxy) => proxy.requests.pauseOn(/COMMIT(?!T| =)/);
    await Promise.all([
      killWriter(1, beforeCommit).then(({ cut }) => cut()),
      killWriter(2, beforeCommit).then(async ({ release }) => {
        for (const _ of ["first", "second"]) (await seen(User.findById(2))).should.equal("bob from mysql");
        release();
        await eventually(async () => (await nameInMysql(2)) === "new");
        (await User.findById(2)).name.should.equal("new");
      }),
      killWriter(3, (proxy) => proxy.pauseReplyTo(/COMMIT(?!T| =)/)).then(async () => {
        (await User.findById(3)).name.should.equal("new");
      }),
    ]);
    for (const id of [1, 2, 3]) await warm(User, id);
    (await User.findByIds([1, 2, 3])).map(({ name }) => name).should.eql(["ann", "new", "new"]);
  });

  it("leaves a fence that outlasts its statement's wait for a lock", async () => {
    const { db, User } = open(t);
    await warm(User, 1);
    const locker = await t.rawConnection();
    await locker.query("BEGIN; SELECT * FROM users WHERE id = 1 FOR UPDATE");
    const { release } = await killWriter(1, (proxy) => proxy.requests.pauseOn("UPDATE `users`"), false);
    const [{ seconds }] = await t.query("SELECT @@innodb_lock_wait_timeout AS seconds");
    const [, expires] = (await stored(db.cache, keyOf(t, "users", 1))).split(":");
    (expires - Date.now()).should.be.above((Math.min(seconds, 600) - 10) * 1000);
    release();
    for (const _ of ["first", "second"]) (await seen(User.findById(1))).should.equal("ann from mysql");
    await locker.query("COMMIT");
  });
});

describeEachCache("a writer that is slow", ["memory"], (t) => {
  useTables(t);

  it("renews its fence until it is done", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const { db, User } = open(t, { fenceTtl: 0.3 }, { via: proxy });
    const paused = proxy.requests.pauseOn(/COMMIT(?!T| =)/);
    const writing = User.where({ name: "ann" }).update({ name: "new" });
    const { release } = await paused;
    const expiry = async () => Number((await stored(db.cache, keyOf(t, "users", 1))).split(":")[1]);
    const first = await expiry();
    await eventually(async () => (await expiry()) > first + 300);
    release();
    await writing;
    await User.findById(1);
    (await seen(User.findById(1))).should.equal("new from cache");
  });
});
