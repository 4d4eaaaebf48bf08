const { setTimeout: sleep } = require("node:timers/promises");
const { Cluster } = require("ioredis");
const { RedisLayer } = require("yukari-orm");
const { layerContract } = require("yukari-orm/testing");
const { defer, eventually, runNode, startMysql, startRedisCluster, useSandbox } = require("../support");
const { PATIENT, shouldSurvive } = require("../torture/expectations");
const { FAULTS, on } = require("../torture/faults");
const { IDS, defineNotes, readAll, shouldCache, untilCached, untilLocal, useNotes, writeAll } = require("./notes");

const PASSWORD = "p@ss/word";

describe("Redis Cluster", function () {
  this.timeout(120_000);
  const t = useSandbox({ mysql: startMysql });
  useNotes(t);
  let nodes;
  let servers;
  const connect = (settings) => t.connect({ cache: { name: "redis", servers, ...settings } });
  const rowsOn = (node) => node.command("KEYS", "*:notes:*");

  before(async () => {
    ({ nodes } = await startRedisCluster({ password: PASSWORD }));
    servers = nodes.map(({ url }) => url);
  });

  beforeEach(async () => {
    for (const node of nodes) {
      if (node.running) node.thaw();
      else await node.restart();
      await eventually(async () => (await node.command("CLUSTER", "INFO")).includes("cluster_state:ok"));
      await node.flush();
    }
  });

  describe("keeps the layer contract", () => layerContract(() => new RedisLayer(servers)));

  it("caches and invalidates, given its nodes", () => shouldCache(connect()));

  it("finds its nodes from the URL of one", () => shouldCache(t.connect({ cache: `${nodes[0].url}?cluster=true` })));

  it("takes an application's own client", async () => {
    const client = new Cluster([nodes[0].address], {
      keyPrefix: "app:",
      lazyConnect: true,
      redisOptions: { password: PASSWORD },
    });
    defer(() => client.disconnect());
    const db = connect({ servers: client, local: true });
    await shouldCache(db);
    await untilLocal(db, "old");
    await db.close();
    (await client.ping()).should.equal("PONG");
    (await rowsOn(nodes[0])).should.matchEach(/^app:/).and.not.be.empty();
  });

  it("loads a batch that spans the slots with one query, and spreads the table over every node", async () => {
    const Note = defineNotes(connect(PATIENT));
    (await t.statementsOf(() => readAll(Note, "old"))).should.have.length(1);
    (await readAll(Note, "old")).should.eql(IDS);
    for (const node of nodes) (await rowsOn(node)).length.should.be.within(IDS.length / 6, IDS.length / 2);
  });

  it("follows a slot to another node", async () => {
    const Note = defineNotes(connect());
    await untilCached(Note, "old");
    const [from, to] = nodes;
    const slot = await from.command("CLUSTER", "KEYSLOT", (await rowsOn(from))[0]);
    const [source, target] = await Promise.all([from, to].map((node) => node.command("CLUSTER", "MYID")));
    await to.command("CLUSTER", "SETSLOT", slot, "IMPORTING", source);
    await from.command("CLUSTER", "SETSLOT", slot, "MIGRATING", target);
    const keys = await from.command("CLUSTER", "GETKEYSINSLOT", slot, 1000);
    const migrate = (some) => from.command("MIGRATE", to.host, to.port, "", 0, 5000, "AUTH", PASSWORD, "KEYS", ...some);
    await migrate(keys.slice(0, 1));
    await readAll(Note, "old");
    await writeAll(Note, "new");
    await readAll(Note, "new");
    await migrate(keys);
    for (const node of [to, from, nodes[2]]) await node.command("CLUSTER", "SETSLOT", slot, "NODE", target);
    await untilCached(Note, "new");
  });

  for (const [fault, cure] of [
    ["kill", "restart"],
    ["freeze", "thaw"],
  ]) {
    it(`loses only one node's share to a ${fault}, and gets no old row back from it`, async () => {
      const Note = defineNotes(connect());
      await untilCached(Note, "old");
      const share = (await rowsOn(nodes[1])).length;
      await nodes[1].command("SAVE");
      await nodes[1][fault]();
      await untilCached(Note, "old", IDS.length - share);
      await writeAll(Note, "new");
      await untilCached(Note, "new", IDS.length - share);
      await nodes[1][cure]();
      await untilCached(Note, "new");
    });
  }

  it("tells the in-process tier of a write on any node", async () => {
    const db = connect({ local: true });
    const Note = defineNotes(db);
    await untilLocal(db, "old");
    await writeElsewhere("new");
    await eventually(() => readAll(Note, "new"), { timeout: 5000 });
  });

  it("bypasses the in-process tier while any one master is silent", async () => {
    const db = connect({ local: true });
    const Note = defineNotes(db);
    for (const node of nodes) {
      await untilLocal(db, "old");
      node.freeze();
      await sleep(501);
      const before = db.stats().notes.hits.local;
      await readAll(Note, "old");
      db.stats().notes.hits.local.should.equal(before);
      node.thaw();
    }
  });

  it("stays fresh under several processes while a node is frozen, and killed", () =>
    shouldSurvive({
      mysql: t.mysqlServer,
      cache: { name: "redis", servers },
      faults: [on(nodes[0], FAULTS.flush), on(nodes[1], FAULTS.freeze), on(nodes[2], FAULTS.crash)],
    }));

  it("keeps the in-process tier's bound under several processes", () =>
    shouldSurvive({ mysql: t.mysqlServer, cache: { name: "redis", servers, local: true, ...PATIENT } }));

  /** In this process, the write would reach the tier without the channel. */
  async function writeElsewhere(text) {
    const write = async ({ url, servers, text }) => {
      const { defineNotes, writeAll } = require("./test/topologies/notes");
      const db = new (require("yukari-orm").Toshihiko)(url, { cache: { name: "redis", servers, timeout: 10_000 } });
      await writeAll(defineNotes(db), text);
      await db.close();
    };
    (await runNode(write, { input: { url: t.url, servers, text } })).should.match({ code: 0, stderr: "" });
  }
});
