const { MemcachedLayer } = require("yukari-orm");
const { layerContract } = require("yukari-orm/testing");
const { listKeys } = require("../../scripts/servers");
const { autoClose, startMemcached, startMysql, startProxy, useSandbox } = require("../support");
const { shouldSurvive } = require("../torture/expectations");
const { FAULTS, on } = require("../torture/faults");
const { IDS, defineNotes, readAll, shouldCache, untilCached, useNotes, writeAll } = require("./notes");

describe("a memcached pool", function () {
  this.timeout(120_000);
  const t = useSandbox({ mysql: startMysql });
  useNotes(t);
  let nodes;
  let servers;
  const connect = (list = servers, settings) => t.connect({ cache: { name: "memcached", servers: list, ...settings } });
  const rowsOn = async (node) => (await listKeys(node, `yk:${t.database}:notes:`)).length;

  beforeEach(async () => {
    nodes = await Promise.all([startMemcached(), startMemcached(), startMemcached()]);
    servers = nodes.map(({ address }) => address);
  });

  describe("keeps the layer contract", () => layerContract(() => new MemcachedLayer(servers)));

  it("caches and invalidates, by one URL", () => shouldCache(t.connect({ cache: `memcached://${servers.join(",")}` })));

  it("spreads a table over its nodes, whatever their order", async () => {
    await untilCached(defineNotes(connect()), "old");
    (await readAll(defineNotes(connect(servers.toReversed(), { timeout: 10_000 })), "old")).should.eql(IDS);
    for (const node of nodes) (await rowsOn(node)).should.be.within(IDS.length / 8, IDS.length * 0.6);
  });

  for (const [fault, cure] of [
    ["kill", "restart"],
    ["freeze", "thaw"],
  ]) {
    it(`loses only one node's share to a ${fault}, and gets no old row back from it`, () =>
      survives(
        servers,
        () => nodes[1][fault](),
        () => nodes[1][cure](),
      ));
  }

  it("gets no old row back from a node that was cut off", async () => {
    const proxy = await startProxy(nodes[1]);
    await survives(
      servers.with(1, proxy.address),
      () => proxy.silence(),
      () => proxy.restore(),
    );
  });

  async function survives(list, fault, cure) {
    const Note = defineNotes(connect(list));
    await untilCached(Note, "old");
    const others = IDS.length - (await rowsOn(nodes[1]));
    await fault();
    await untilCached(Note, "old", others);
    await writeAll(Note, "new");
    await untilCached(Note, "new", others);
    await cure();
    await untilCached(Note, "new");
    await untilCached(defineNotes(connect(list)), "new");
  }

  it("keeps values apart when they hold line breaks, or arrive in many pieces", async () => {
    const layer = autoClose(new MemcachedLayer(servers[0]));
    const values = ["one\r\nEND\r\nVALUE b 0 1\r\n", "\\\n", "ゆ".repeat(300_000), "last"];
    const keys = values.map((_, index) => `key${index}`);
    await layer.swap(keys.map((key, at) => ({ key, expected: null, value: values[at], ttl: 60 })));
    (await Promise.all([layer.get(keys), layer.get(keys)])).should.eql([values, values]);
  });

  it("stays fresh under several processes while a node is frozen, and killed", () => {
    const byShare = async () => {
      const shares = await Promise.all(nodes.map(async (node) => (await listKeys(node, "yk:")).length));
      return nodes[shares.indexOf(Math.max(...shares))];
    };
    // Twelve rows may leave one node with none.
    const faults = [FAULTS.freeze, FAULTS.crash].map((fault) => async (stage) => on(await byShare(), fault)(stage));
    return shouldSurvive({ mysql: t.mysqlServer, cache: { name: "memcached", servers }, faults });
  });
});
