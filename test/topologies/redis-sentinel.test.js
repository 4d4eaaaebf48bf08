const { Redis } = require("ioredis");
const { defer, eventually, startMysql, startRedisSentinel, useSandbox } = require("../support");
const { shouldSurvive } = require("../torture/expectations");
const { IDS, defineNotes, readAll, untilCached, untilLocal, useNotes, writeAll } = require("./notes");

describe("Redis Sentinel", function () {
  this.timeout(120_000);
  const t = useSandbox({ mysql: startMysql });
  useNotes(t);
  let group;
  let options;

  beforeEach(async () => {
    group = await startRedisSentinel();
    options = { name: group.name, sentinels: group.sentinels.map(({ host, port }) => ({ host, port })) };
  });

  const rowsOnReplica = async () => (await group.replica.command("KEYS", "*:notes:*")).length;

  it("reads no old row from a new master that had missed the invalidations", async () => {
    const client = new Redis(options).on("error", () => {});
    defer(() => client.disconnect());
    const Note = defineNotes(t.connect({ cache: { name: "redis", options } }));
    const Borrowing = defineNotes(t.connect({ cache: { name: "redis", servers: client } }));
    await untilCached(Note, "old");
    await untilCached(Borrowing, "old");
    await eventually(async () => (await rowsOnReplica()) === IDS.length);
    await group.cutReplication();
    await writeAll(Note, "new");
    (await rowsOnReplica()).should.equal(IDS.length);

    await group.master.kill();
    await group.awaitFailover();
    // First, since an instance that saw the outage drops its tables anyway.
    await untilCached(defineNotes(t.connect({ cache: { name: "redis", options } })), "new");
    await untilCached(Note, "new");
    await untilCached(Borrowing, "new");
  });

  it("leaves a frozen master, with its in-process tier, and does not go back when that thaws", async () => {
    const db = t.connect({ cache: { name: "redis", options, local: true } });
    const Note = defineNotes(db);
    await untilLocal(db, "old");
    group.master.freeze();
    await group.awaitFailover();
    await writeAll(Note, "new");
    await untilLocal(db, "new");
    group.replica.thaw();
    await readAll(Note, "new");
    (await group.master.command("PUBSUB", "NUMSUB", "yk:changed")).should.eql(["yk:changed", 1]);
  });

  it("stays fresh under several processes across a failover that loses invalidations", async () => {
    async function failover({ crew }) {
      await group.cutReplication();
      await crew.progress();
      await group.master.kill();
      await group.awaitFailover();
    }
    await shouldSurvive({ mysql: t.mysqlServer, cache: { name: "redis", options }, faults: [failover] });
  });
});
