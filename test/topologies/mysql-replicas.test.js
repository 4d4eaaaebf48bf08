const { subscribe, unsubscribe } = require("node:diagnostics_channel");
const { sql } = require("yukari-orm");
const { queryOnce } = require("../../scripts/servers/mysql-query");
const {
  defer,
  eventually,
  freePort,
  runNode,
  startMysql,
  startMysqlReplica,
  startProxy,
  useSandbox,
} = require("../support");
const { IDS, defineNotes, untilCached, useNotes, writeAll } = require("./notes");

describe("MySQL replicas", function () {
  this.timeout(120_000);
  const t = useSandbox({ mysql: () => startMysql({ binlog: true }), cache: "redis" });
  useNotes(t);
  let replicas;
  let db;
  let Note;

  before(async () => {
    replicas = await Promise.all([startMysqlReplica(t.mysqlServer), startMysqlReplica(t.mysqlServer)]);
  });

  beforeEach(async () => {
    for (const replica of replicas) {
      if (replica.running) replica.thaw();
      else await replica.restart();
      await replica.resume();
      await replica.caughtUp();
    }
    await t.clearCache();
    const [first, { host, port }] = replicas;
    db = t.connect({ replicas: [first.url, { host, port }] });
    Note = defineNotes(db);
  });

  /** Each server's id is its port. */
  const on = ({ port }) => Note.where(sql`@@server_id = ${port}`);
  const textsOf = (notes) => [...new Set(notes.map(({ text }) => text))];

  async function streamed(query) {
    const notes = [];
    for await (const note of query.stream()) notes.push(note);
    return notes;
  }

  /** Which servers answer six lists in a row. */
  async function serversInUse() {
    const names = new Set();
    for (let count = 0; count < 6; count++) {
      const [{ id }] = await Note.where(
        sql`id = 1 + (@@server_id = ${replicas[0].port}) + 2 * (@@server_id = ${replicas[1].port})`,
      ).find();
      names.add(["primary", "first", "second"][id - 1]);
    }
    return [...names].sort();
  }

  it("take turns at lists, counts, aggregates and streams", async () => {
    for (const read of [
      async (query) => (await query.find()).length,
      async (query) => (await streamed(query)).length,
      (query) => query.count(),
      (query) => query.max("id"),
      async (query) => (await query.groupBy("text").aggregate({ n: { count: "*" } }))[0]?.n,
    ]) {
      for (const replica of replicas) {
        [await read(on(replica)), await read(on(replica))].filter(Boolean).should.eql([IDS.length]);
      }
    }
  });

  it("are named in the query events", async () => {
    const seen = [];
    const listener = ({ sql, server }) => /COUNT/i.test(sql) && seen.push(server);
    subscribe("yukari:query", listener);
    defer(() => unsubscribe("yukari:query", listener));
    await Note.count();
    await Note.primary().count();
    seen.should.eql(["replica", "primary"]);
  });

  describe("that are paused", () => {
    beforeEach(async () => {
      for (const replica of replicas) await replica.pause();
      await writeAll(Note, "new");
    });

    it("give old lists, and take no write", async () => {
      textsOf(await Note.find()).should.eql(["old"]);
      (await Note.where({ text: "new" }).exists()).should.be.false();
      (await t.query("SELECT DISTINCT text FROM notes")).should.eql([{ text: "new" }]);
    });

    it("are passed over by primary(), noCache, transactions, reload() and raw SQL", async () => {
      const reads = [
        Note.primary().find(),
        streamed(Note.primary()),
        Note.find({ noCache: true }),
        db.transaction(() => Note.find()),
        db.execute("SELECT text FROM notes"),
        Note.findOne().then(async (note) => [await note.reload()]),
      ];
      for (const notes of await Promise.all(reads)) textsOf(notes).should.eql(["new"]);
      (await Note.primary().where({ text: "new" }).count()).should.equal(IDS.length);
    });

    it("never put an old row in the cache", async () => {
      await Note.find();
      const reads = () => [Note.findById(1), Note.where({ id: 2 }).findOne(), Note.where({ slug: "n3" }).findOne()];
      textsOf([...(await Promise.all(reads())), ...(await Promise.all(reads()))]).should.eql(["new"]);
      textsOf(await Note.where({ id: { $in: [4, 5] } }).find()).should.eql(["new"]);
      await untilCached(Note, "new");
    });

    it("are passed over by key reads without a cache too", async () => {
      const Uncached = defineNotes(t.connect({ cache: null, replicas: replicas.map(({ url }) => url) }));
      textsOf([await Uncached.findById(1), ...(await Uncached.findByIds([2, 3]))]).should.eql(["new"]);
    });

    it("leave to the primary a table that they do not have yet", async () => {
      await t.query("CREATE TABLE drafts (name VARCHAR(9) PRIMARY KEY); INSERT INTO drafts VALUES ('a')");
      const Draft = db.define("drafts", [{ name: "name", primaryKey: true }]);
      (await Draft.count()).should.equal(1);
      (await streamed(Draft)).should.have.length(1);
    });
  });

  for (const [fault, cure] of [
    ["kill", "restart"],
    ["freeze", "thaw"],
  ]) {
    it(`are skipped after a ${fault}, down to the primary, and come back by themselves`, async () => {
      await eventually(async () => (await serversInUse()).should.eql(["first", "second"]));
      await replicas[0][fault]();
      (await serversInUse()).should.eql(["second"]);
      await replicas[1][fault]();
      (await streamed(Note)).should.have.length(IDS.length);
      (await serversInUse()).should.eql(["primary"]);
      await Promise.all(replicas.map((replica) => replica[cure]()));
      await eventually(async () => (await serversInUse()).should.eql(["first", "second"]));
    });
  }

  it("hand over a read that is under way when one dies", async () => {
    const [replica] = replicas;
    const Single = defineNotes(t.connect({ replicas: [replica.url] }));
    const counting = Single.where(sql`id = 1 AND (@@server_id <> ${replica.port} OR SLEEP(60))`).count();
    await eventually(async () =>
      (await queryOnce(replica.url, "SHOW PROCESSLIST")).some(({ State }) => State === "User sleep"),
    );
    await replica.kill();
    (await counting).should.equal(1);
  });

  describe("that fall silent under a stream", () => {
    let proxy;
    let Single;

    beforeEach(async () => {
      proxy = await startProxy(replicas[0]);
      Single = defineNotes(t.connect({ replicas: [proxy.url] }));
    });

    it("let it end once every row has come", async () => {
      proxy.requests.pauseOn("net_write_timeout = DEFAULT").then(() => proxy.silence());
      (await streamed(Single.where(sql`@@server_id = ${replicas[0].port}`))).should.have.length(IDS.length);
    });

    it("fail it half way, so that no row is given twice", async () => {
      await t.query("INSERT INTO notes (id, text) SELECT a.id * 1000 + b.id, REPEAT('x', 20) FROM notes a, notes b");
      await replicas[0].caughtUp();
      proxy.replies.pauseOn("30200").then(() => proxy.silence());
      await streamed(Single).should.be.rejectedWith("The replica stopped answering");
    });
  });

  it("are not given up for a query that is merely slow", async () => {
    const isOnReplica = sql`id = 1 AND @@server_id <> ${t.mysqlServer.port} AND SLEEP(2.5) = 0`;
    (await Note.where(isOnReplica).count()).should.equal(1);
  });

  it("report a statement's own error, and stay in use", async () => {
    await Note.where(sql`no_such_function()`)
      .count()
      .should.be.rejectedWith(/no_such_function/);
    (await serversInUse()).should.eql(["first", "second"]);
  });

  it("are skipped if they were never there, or refuse the password", async () => {
    const unusable = [
      `mysql://127.0.0.1:${await freePort()}`,
      { ...t.mysql, port: replicas[0].port, password: "wrong" },
    ];
    (await defineNotes(t.connect({ replicas: unusable })).count()).should.equal(IDS.length);
  });

  it("let the process end while one is frozen", async () => {
    const program = async ({ url, replica }) => {
      const db = new (require("yukari-orm").Toshihiko)(url, { replicas: [replica], connectTimeout: 600_000 });
      console.log(await require("./test/topologies/notes").defineNotes(db).count());
      await db.close();
    };
    replicas[0].freeze();
    const input = { url: t.url, replica: replicas[0].url };
    (await runNode(program, { input })).should.match({ code: 0, stdout: `${IDS.length}\n` });
  });
});
