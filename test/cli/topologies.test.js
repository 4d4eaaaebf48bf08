const { watch } = require("yukari-orm");
const { listKeys } = require("../../scripts/servers");
const {
  defer,
  eventually,
  startMemcached,
  startProxy,
  startRedisCluster,
  startRedisSentinel,
  useSandbox,
} = require("../support");
const { ID_AND_VALUE, createCounters, sees, startLoggingMysql, startYukari, warm, yukari } = require("./support");

const IDS = Array.from({ length: 40 }, (_, at) => at + 1);
const cacheFlags = (servers) => servers.flatMap(({ url }) => ["--cache", url]);

/** Each gives the application's cache option, and the flags that name the same cache. */
const TOPOLOGIES = {
  async "a memcached pool"(prefix) {
    const nodes = await Promise.all([startMemcached(), startMemcached()]);
    const servers = nodes.map(({ address }) => address);
    return [{ name: "memcached", servers, options: { prefix } }, [...cacheFlags(nodes), "--prefix", prefix]];
  },
  async "a Redis Cluster"(prefix) {
    const { nodes } = await startRedisCluster();
    const cache = { name: "redis", servers: nodes.map(({ address }) => address), options: { prefix } };
    return [cache, ["--cache", `${nodes[0].url}?cluster=true&prefix=${prefix}`]];
  },
  async "Redis under Sentinel"(prefix) {
    const { name, sentinels } = await startRedisSentinel({ sentinels: 1 });
    const options = { prefix, name, sentinels: sentinels.map(({ host, port }) => ({ host, port })) };
    return [{ name: "redis", options }, [...cacheFlags(sentinels), "--sentinel", name, "--prefix", prefix]];
  },
};

describe("the commands on several cache servers", () => {
  const t = useSandbox({ mysql: startLoggingMysql });

  for (const [title, start] of Object.entries(TOPOLOGIES)) {
    it(`verify finds, and watch prevents, stale rows on ${title}`, async () => {
      const [cache, flags] = await start(t.prefix);
      const Row = await createCounters(t, t.connect({ cache }), title, IDS.length);
      await warm(Row, ...IDS);
      await t.query("UPDATE ?? SET v = 1; DELETE FROM ?? WHERE id > 20", [title, title]);
      const { code, stdout } = await yukari(["verify", "--url", t.url, "--json", ...flags]);
      [code, JSON.parse(stdout).stale].should.eql([1, IDS.length]);

      await startYukari(["watch", "--url", t.url, ...flags]).waitForOutput(/Following/);
      const left = IDS.slice(0, 20);
      for (const v of [1, 2]) {
        await t.query("UPDATE ?? SET v = ?", [title, v]);
        await eventually(async () => (await Row.findByIds(left)).every((row) => row.v === v));
        await warm(Row, ...left);
      }
    });
  }

  it("watch saves no position past an invalidation that one node has missed", async () => {
    const nodes = await Promise.all([startMemcached(), startMemcached()]);
    const proxies = await Promise.all(nodes.map((node) => startProxy(node)));
    const cache = { name: "memcached", servers: proxies.map(({ address }) => address) };
    const Row = await createCounters(t, t.connect({ cache }), "two_nodes", IDS.length);
    await (await watch({ url: t.url, cache })).stop();
    await warm(Row, ...IDS);

    const log = [];
    const watcher = await watch({ url: t.url, cache, log: (message) => log.push(message) });
    const holdsPosition = (await listKeys(nodes[0], "yk::watch")).length > 0;
    const other = proxies[holdsPosition ? 1 : 0];
    other.refuse();
    await t.query("UPDATE two_nodes SET v = 1");
    await eventually(() => log.should.matchAny(/The cache failed/));
    await watcher.stop();
    other.restore();

    const next = await watch({ url: t.url, cache });
    defer(() => next.stop());
    // A process that has not seen the outage, and so trusts both nodes.
    const Fresh = t.connect({ cache }).define("two_nodes", ID_AND_VALUE);
    for (const id of IDS) await sees(Fresh, id, 1);
  });
});
