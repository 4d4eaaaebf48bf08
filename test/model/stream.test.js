const { Type } = require("yukari-orm");
const { runNode, startProxy, useSandbox } = require("../support");
const { ID, listOf, modelOf, namesOf, rolledBack } = require("./helpers");

async function idsOf(query) {
  const ids = [];
  for await (const { id } of query.stream()) ids.push(id);
  return ids;
}

describe("stream", () => {
  const t = useSandbox({ cache: "memory" });
  const FIELDS = [ID, { name: "parentId", type: Type.Integer }, { name: "text" }];
  const ROWS = 1000;
  const alone = (options) => t.connect({ connectionLimit: 1, acquireTimeout: 5000, ...options });
  const items = (db = alone()) => db.define("items", FIELDS);

  before(async () => {
    await t.query("CREATE TABLE items (id INT AUTO_INCREMENT PRIMARY KEY, parentId INT, text TEXT)");
    await t.query("INSERT INTO items VALUES ?", [listOf(ROWS, (at) => [at + 1, (at % 7) + 1, "x".repeat(40)])]);
    await t.query(`CREATE VIEW million AS
      SELECT (a.id - 1) * ${ROWS} + b.id AS id, a.parentId, b.text FROM items AS a, items AS b`);
  });

  it("walks a million rows in a heap that could not hold them", async () => {
    const walk = async (mysql) => {
      const { Toshihiko, Type } = require("yukari-orm");
      const db = new Toshihiko(mysql);
      let [count, sum, peak] = [0, 0, 0];
      for await (const { id } of db
        .define("million", [{ name: "id", type: Type.Integer }, { name: "text" }])
        .stream()) {
        sum += id;
        if (count++ % 100_000 > 0) continue;
        // A pause lets the server get ahead, if anything does.
        await new Promise((resolve) => setTimeout(resolve, 50));
        gc();
        const { heapUsed, arrayBuffers } = process.memoryUsage();
        peak = Math.max(peak, heapUsed + arrayBuffers);
      }
      console.log(JSON.stringify({ count, sum, megabytes: peak / 2 ** 20 }));
      await db.close();
    };
    const { stdout, stderr } = await runNode(walk, { input: t.mysql, env: { NODE_OPTIONS: "--expose-gc" } });
    stderr.should.equal("");
    const result = JSON.parse(stdout);
    result.should.have.properties({ count: 1e6, sum: (1e6 * (1e6 + 1)) / 2 });
    result.megabytes.should.be.below(40);
  });

  const queries = {
    "every row": (Item) => Item.orderBy("id"),
    "no row": (Item) => Item.where({ id: 0 }),
    "a range, backwards": (Item) =>
      Item.where({ $or: { parentId: { $gt: 1 }, id: 1 } })
        .orderBy("id desc")
        .limit(3, 700),
    "another order": (Item) => Item.orderBy("parentId, id").fields("id"),
  };
  for (const [name, queryOf] of Object.entries(queries)) {
    it(`gives what find gives for ${name}, in a transaction or not`, async () => {
      const Item = items();
      const expected = (await queryOf(Item).find()).map(({ id }) => id);
      (await idsOf(queryOf(Item))).should.eql(expected);
      (await Item.toshihiko.transaction(() => idsOf(queryOf(Item)))).should.eql(expected);
    });
  }

  it("frees its connection on break and on a throw", async () => {
    const db = alone();
    const [Item, Million] = [items(db), db.define("million", FIELDS)];
    for (const model of [Item, Million]) {
      for await (const _ of model.stream()) break;
      const throwing = async () => {
        for await (const _ of model.stream()) throw new Error("mine");
      };
      await throwing().should.be.rejectedWith("mine");
    }
    await idsOf(db.define("missing", FIELDS)).should.be.rejectedWith({ code: "ER_NO_SUCH_TABLE" });
    (await Item.count()).should.equal(ROWS);
  });

  it("outlasts the server's patience with a slow reader, and leaves that setting as it was", async () => {
    const db = alone();
    const [before] = await db.execute("SELECT @@net_write_timeout AS seconds");
    await db.execute("SET net_write_timeout = 1");
    let count = 0;
    for await (const _ of db.define("million", FIELDS).limit(300_000).stream()) {
      if (count++ === 0) await new Promise((resolve) => setTimeout(resolve, 2500));
    }
    count.should.equal(300_000);
    (await db.execute("SELECT @@net_write_timeout AS seconds"))[0].seconds.should.equal(before.seconds);
  });

  it("throws when the connection dies, and does not end as if that were all", async () => {
    const proxy = await startProxy(t.mysqlServer);
    const db = alone({ via: proxy });
    const walk = async () => {
      let count = 0;
      for await (const _ of db.define("million", FIELDS).stream()) if (count++ === 0) proxy.cut();
    };
    await walk().should.be.rejectedWith({ fatal: true });
    (await items(db).count()).should.equal(ROWS);
  });

  it("lets a transaction write inside the loop, and is not given the rows that the loop adds", async () => {
    const Item = items();
    await rolledBack(Item.toshihiko, async () => {
      let count = 0;
      for await (const row of Item.stream()) {
        if (count++ % 100 > 0) continue;
        await row.updateByJson({ text: "seen" });
        await Item.create({ text: "added" });
      }
      [count, await Item.where({ text: ["seen", "added"] }).count()].should.eql([ROWS, 20]);
    });
  });

  it("pages by a compound text key in the column's own order", async () => {
    const fields = [
      { name: "tag", primaryKey: true },
      { ...ID, autoIncrement: false },
    ];
    const Tag = await modelOf(t, "tag VARCHAR(9), id INT, PRIMARY KEY (tag, id)", fields);
    await Tag.create(listOf(1200, (id) => ({ tag: ["a", "B", "c"][id % 3], id })));
    (await Tag.toshihiko.transaction(() => idsOf(Tag))).should.eql(await idsOf(Tag.orderBy("tag, id")));
  });

  it("loads relations for a chunk at a time, even with one connection", async () => {
    const Parent = await namesOf(t, { db: alone() });
    await Parent.create(listOf(7, (at) => ({ name: `p${at + 1}` })));
    const Item = items(Parent.toshihiko).belongsTo("parent", Parent, { foreignKey: "parentId" });
    let matched = 0;
    const statements = await t.statementsOf(async () => {
      for await (const { parent, parentId } of Item.with("parent").stream()) matched += parent.name === `p${parentId}`;
    });
    matched.should.equal(ROWS);
    statements.length.should.be.below(10);
  });
});
