const { LimitError, Type, sql } = require("yukari-orm");
const { describeEachCache, useSandbox } = require("../support");
const { ID, idsOf, modelOn, refused } = require("./helpers");

const upTo = (length) => Array.from({ length }, (_, at) => at + 1);
const nested = (depth, wrap, core) => upTo(depth).reduce((inner) => wrap(inner), core);

async function threeItems(t) {
  const fields = [ID, { name: "n", type: Type.Integer }];
  const Item = await modelOn(t, "id INT PRIMARY KEY, n INT", fields, { inlineSql: true });
  await t.query(`INSERT INTO ${Item.name} VALUES (1, 1), (100000, 100000), (100001, 100001)`);
  return Item;
}

describe("limits", () => {
  const t = useSandbox();
  let Item;
  beforeEach(async () => {
    Item = await threeItems(t);
  });
  const isBeyond = async (action, message) => (await refused(t, action, message)).should.be.instanceOf(LimitError);

  it("takes a condition 100 deep, and no deeper", async () => {
    const shapes = [
      (depth) => nested(depth - 1, (inner) => ({ $or: [inner, { n: 0 }] }), { n: 1 }),
      (depth) => nested(depth - 1, (inner) => ({ $and: inner }), { n: 1 }),
      (depth) => nested(depth, (inner) => [inner], { n: 1 }),
      (depth) => ({ n: nested(depth - 1, (inner) => ({ $or: [inner, 0] }), 1) }),
      (depth) => ({ n: { $eq: nested(depth - 1, (inner) => ({ $or: [inner, 0] }), 1) } }),
    ];
    for (const shape of shapes) {
      (await idsOf(Item.where(shape(100)))).should.eql([1]);
      for (const depth of [101, 50_000]) await isBeyond(() => Item.where(shape(depth)).find(), /more than 100 deep/);
    }
  });

  it("refuses a condition that contains itself", async () => {
    const [object, list, operators] = [{}, [], {}];
    object.$or = [object, object];
    list.push(list);
    operators.$not = operators;
    for (const condition of [object, list, { n: operators }, { n: { $gt: list } }]) {
      await isBeyond(() => Item.where(condition).delete(), /contains itself/);
    }
  });

  it("refuses a small condition that spells an endless statement", async () => {
    const doubled = (core) => nested(60, (inner) => [inner, inner], core);
    for (const condition of [
      doubled([]),
      { n: { $neq: doubled([]) } },
      { n: nested(60, (n) => ({ $or: [n, n] }), { $or: [] }) },
    ]) {
      await isBeyond(() => Item.where(condition).find(), /at most 1000000 values/);
    }
  });

  it("takes 100,000 values in each kind of list", async () => {
    const values = upTo(100_000);
    for (const condition of [{ n: values }, sql`n IN (${values})`, { $or: values.map((n) => ({ n })) }]) {
      (await idsOf(Item.where(condition))).should.eql([1, 100_000]);
    }
    (await idsOf(Item.where({ n: { $nin: values } }))).should.eql([100_001]);
    const marks = values.map(() => "?").join();
    (await Item.execute(`SELECT id FROM ${Item.name} WHERE n IN (${marks})`, values)).should.have.length(2);
  });

  it("reads each value a fixed number of times, however many there are", () => {
    const readsEach = (length) => {
      let reads = 0;
      const get = (list, key) => {
        reads++;
        return list[key];
      };
      Item.where({ id: new Proxy(upTo(length), { get }) }).makeSQL("delete");
      return Math.round(reads / length);
    };
    readsEach(100_000).should.be.above(0).and.equal(readsEach(1000));
  });

  it("refuses more than a million values before it reads one", async () => {
    const holes = new Array(1_000_001);
    await isBeyond(() => Item.where({ n: holes }).find(), /at most 1000000 values/);
    await isBeyond(() => Item.findByIds(holes), /at most 1000000 values/);
  });

  it("takes an expression of 4096 characters, and none longer or nested over 100 deep", async () => {
    const update = (source) => Item.where({ id: 1 }).update({ n: `{{${source}}}` });
    (await update("n + 1".padEnd(4096))).changedRows.should.equal(1);
    await isBeyond(() => update("n + 1".padEnd(4097)), /at most 4096 characters/);
    await isBeyond(() => update(nested(101, (inner) => `(${inner})`, "1")), /more than 100 deep/);
  });

  it("prepares no statement for lists of every length up to 2,000", async () => {
    const Single = t.connect({ connectionLimit: 1, showSql: false }).define(Item.name, [ID]);
    for (const length of upTo(2000)) {
      await Single.where({ id: { $in: upTo(length) } }).count();
      await Single.where({ id: { $in: upTo(length) } }).findOne();
    }
    const [{ Value }] = await Single.execute("SHOW SESSION STATUS LIKE 'Com_stmt_prepare'");
    Value.should.equal("0");
  });
});

describeEachCache("100,000 keys", ["none", "memory"], (t) => {
  it("are found, updated and deleted", async () => {
    const Item = await threeItems(t);
    const id = upTo(100_000);
    (await Item.findByIds(id)).filter(Boolean).should.have.length(2);
    (await Item.where({ id }).update({ n: 0 })).affectedRows.should.equal(2);
    (await Item.where({ id }).find()).map(({ n }) => n).should.eql([0, 0]);
    (await Item.where({ id }).delete()).affectedRows.should.equal(2);
  });
});
