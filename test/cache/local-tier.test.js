const should = require("should");
const { Type } = require("yukari-orm");
const { REMOTE_CACHES, describeEachCache, eventually, runNode, startProxy, useSandbox } = require("../support");
const { PATIENT, USER_FIELDS, keyOf, open, range, seen, stored, useTables, warmLocally } = require("./helpers");

const UPDATE = "UPDATE users SET name = 'new'";

/** Writes from another process, whose changes reach this one only through the server. */
async function writeElsewhere(t, what) {
  const { code, stderr } = await runNode(
    async ({ url, cache, what }) => {
      const { Toshihiko, Type } = require("yukari-orm");
      const db = new Toshihiko(url, { cache });
      const User = db.define("users", [{ name: "id", type: Type.Integer, primaryKey: true }, { name: "name" }]);
      await (what === "row" ? User.where({ id: 1 }).update({ name: "new" }) : db.execute(what));
      await db.close();
    },
    { input: { url: t.url, cache: { ...t.cache, ...PATIENT }, what } },
  );
  [code, stderr].should.eql([0, ""]);
}

const becomesNew = (User) => eventually(async () => (await User.findById(1)).name === "new");

describeEachCache("the in-process tier", REMOTE_CACHES, (t) => {
  useTables(t);
  const local = { ttl: 600 };

  it("answers without the server", async () => {
    const opened = open(t, { local });
    await eventually(async () => {
      await warmLocally(opened, 1);
      await t.clearCache();
      (await seen(opened.User.findById(1))).should.equal("ann from cache");
    });
  });

  it("sees the process's own writes at once, from any instance", async () => {
    const [reader, other] = [open(t, { local }), open(t)];
    for (const round of range(5)) {
      for (const [at, { db, User }] of [reader, other].entries()) {
        await warmLocally(reader, 1);
        await User.where({ id: 1 }).update({ name: `row ${round} ${at}` });
        (await reader.User.findById(1)).name.should.equal(`row ${round} ${at}`);
        await warmLocally(reader, 1);
        await db.execute("UPDATE users SET name = ?", [`table ${round} ${at}`]);
        (await reader.User.findById(1)).name.should.equal(`table ${round} ${at}`);
      }
    }
    await warmLocally(reader, 9);
    await other.User.build({ id: 9, name: "di" }).insert();
    (await reader.User.findById(9)).name.should.equal("di");
  });

  it("holds the `max` rows that were used last", async () => {
    const opened = open(t, { local: { ...local, max: 2 } });
    await eventually(async () => {
      for (const id of [1, 2, 1, 3]) await warmLocally(opened, id);
      const { hits } = opened.db.stats().users;
      await opened.User.findByIds([1, 2, 3]);
      opened.db.stats().users.hits.should.eql({ local: hits.local + 2, shared: hits.shared + 1 });
    });
  });

  it("gives each caller objects of its own, in each model's shape", async () => {
    await t.query("UPDATE users SET name = '[]'");
    const { db, User: Whole } = open(t, { local });
    const User = db.define("users", [USER_FIELDS[0], { name: "name", type: Type.Json }]);
    await warmLocally({ db, User }, 1);
    (await User.findById(1)).name.push("mine");
    (await User.findById(1)).toJSON().should.eql({ id: 1, name: [] });
    (await Whole.findById(1)).toJSON().should.eql({ id: 1, name: "[]", email: "ann@x.org" });
  });

  it("does not keep a row that this process's write overtook on its way from the server", async () => {
    const proxy = await startProxy(t.cacheServer);
    const [reader, writer] = [open(t, t.cacheOn(proxy, { local })), open(t)];
    await warmLocally(reader, 2);
    await writer.User.findById(1);
    const paused = proxy.pauseReplyTo(keyOf(t, "users", 1));
    const early = reader.User.findById(1);
    const { release } = await paused;
    await writer.User.where({ id: 1 }).update({ name: "new" });
    release();
    await early;
    (await reader.User.findById(1)).name.should.equal("new");
  });
});

describe("the in-process tier over memcached", () => {
  const t = useSandbox({ cache: "memcached" });
  useTables(t);

  it("hears nothing of another process, and keeps a row for `local.ttl`", async () => {
    const [brief, long] = [open(t, { local: { ttl: 0.2 } }), open(t, { local: { ttl: 600 } })];
    for (const opened of [brief, long]) await warmLocally(opened, 1);
    await writeElsewhere(t, "row");
    await becomesNew(brief.User);
    (await long.User.findById(1)).name.should.equal("ann");
  });
});

describe("the in-process tier over Redis", () => {
  const t = useSandbox({ cache: "redis" });
  useTables(t);

  async function openThroughProxy() {
    const proxy = await startProxy(t.cacheServer);
    const reader = open(t, t.cacheOn(proxy, { local: true }));
    await warmLocally(reader, 1);
    return { proxy, ...reader };
  }

  for (const [title, what] of Object.entries({ row: "row", table: UPDATE })) {
    it(`hears of another process's write to a ${title}, even in a loop that awaits only hits`, async () => {
      const { db, User } = open(t, { local: true });
      await warmLocally({ db, User }, 1);
      const writing = writeElsewhere(t, what);
      const deadline = Date.now() + 20_000;
      while ((await User.findById(1)).name !== "new") Date.now().should.be.below(deadline);
      await writing;
    });
  }

  it("does not keep a row that another process's write overtook on its way from the server", async () => {
    const { proxy, User } = await openThroughProxy();
    const other = open(t);
    await other.User.findById(2);
    const key = keyOf(t, "users", 2);
    const paused = proxy.pauseReplyTo(key);
    const early = User.findById(2);
    const { release } = await paused;
    const announced = proxy.replies.pauseOn("message");
    // What a writer does, without this process's tiers being told directly.
    await t.query(UPDATE);
    const expected = await stored(other.db.cache, key);
    await other.db.cache.swap([{ key, expected, value: null, ttl: 1, announce: true }]);
    (await announced).release();
    // A heartbeat later, the announcement has been heard.
    (await proxy.pauseReplyTo(/ping/i)).release();
    release();
    (await early).name.should.equal("bob");
    (await User.findById(2)).name.should.equal("new");
  });

  it("is bypassed while the channel is silent, and starts empty afterwards", async () => {
    const { proxy, db, User } = await openThroughProxy();
    await warmLocally({ db, User }, 2);
    const channel = await proxy.pauseReplyTo(/ping/i);
    const silentSince = performance.now();
    await t.query(UPDATE);
    await t.clearCache();
    await eventually(() => performance.now() - silentSince > 500);
    (await seen(User.findById(1))).should.equal("new from mysql");
    (await seen(User.findById(1))).should.equal("new from cache");
    channel.cut();
    await warmLocally({ db, User }, 1);
    (await User.findById(2)).name.should.equal("new");
  });

  it("is emptied when the channel is cut", async () => {
    const { proxy, db, User } = await openThroughProxy();
    const channel = await proxy.pauseReplyTo(/ping/i);
    await t.query("DELETE FROM users WHERE id = 1");
    await t.clearCache();
    channel.cut();
    await eventually(() => proxy.accepted > 2);
    await warmLocally({ db, User }, 2);
    should(await User.findById(1)).be.null();
  });
});
