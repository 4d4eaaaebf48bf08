const diagnostics = require("node:diagnostics_channel");
const { defer, startProxy, useSandbox } = require("../support");
const { MapLayer, open, openOn, useTables } = require("./helpers");

const IDLE = {
  hits: { local: 0, shared: 0 },
  misses: 0,
  fillsRefused: 0,
  invalidations: 0,
  cacheErrors: 0,
  queueLength: 0,
  breaker: "closed",
};

function listen(channel) {
  const messages = [];
  const listener = (message) => messages.push(message);
  diagnostics.subscribe(channel, listener);
  defer(() => diagnostics.unsubscribe(channel, listener));
  return messages;
}

describe("seeing what the cache does", () => {
  const t = useSandbox({ cache: "memory" });
  useTables(t);

  it("counts each caller's hit or miss, and each invalidation, by model", async () => {
    const { db, User } = open(t);
    db.stats().should.eql({ users: IDLE, codes: IDLE });
    await User.findByIds([1, 1, 2, 9]);
    await Promise.all([1, 1, 9].map((id) => User.findById(id)));
    await User.where({ id: { $lt: 3 } }).update({ name: "new" });
    await User.invalidateAll();
    const users = { ...IDLE, hits: { local: 0, shared: 3 }, misses: 4, invalidations: 3 };
    db.stats().should.eql({ users, codes: IDLE });
  });

  it("counts nothing without a cache", async () => {
    const { db, User } = openOn(t, null);
    await User.findById(1);
    db.stats().users.should.eql(IDLE);
  });

  it("publishes every kind of cache event, and counts the same", async () => {
    const messages = listen("yukari:cache");
    const proxy = await startProxy(t.mysqlServer);
    const layer = new MapLayer();
    const [local, plain] = [openOn(t, { layer, local: { ttl: 60 } }, { via: proxy }), openOn(t, layer)];
    const paused = proxy.pauseReplyTo(/SELECT .* FROM `users`/);
    const overtaken = local.User.findById(1);
    const { release } = await paused;
    await plain.User.where({ id: 1 }).update({ name: "new" });
    release();
    await overtaken;
    for (const { User } of [plain, local, local]) await User.findById(1);
    layer.get = () => Promise.reject(new Error("broken"));
    await local.User.findById(2);

    const event = (type, id) => ({
      type,
      database: t.database,
      table: "users",
      key: id && `yk:${t.database}:users:${id}`,
    });
    messages.should.eql([
      ...["invalidation", "fillRefused", "miss", "miss", "sharedHit", "localHit"].map((type) => event(type, 1)),
      event("error"),
      event("miss", 2),
    ]);
    const counts = { hits: { local: 1, shared: 1 }, misses: 2, fillsRefused: 1, cacheErrors: 1, breaker: "open" };
    local.db.stats().users.should.eql({ ...IDLE, ...counts });
  });

  it("publishes each statement with its time and its error", async () => {
    const messages = listen("yukari:query");
    const { db, User } = open(t);
    await User.findById(1);
    await User.findById(1);
    await db.execute("SELECT nothing").should.be.rejected();
    messages.should.have.length(2);
    messages[0].should.match({ sql: /^SELECT .* FROM `users`/, server: "primary", error: undefined });
    messages[0].durationMs.should.be.above(0);
    messages[1].should.match({ sql: "SELECT nothing", error: { code: "ER_BAD_FIELD_ERROR" } });
  });
});
