const should = require("should");
const { Query, Type, Yukari, sql } = require("yukari-orm");
const { describeEachCache, useSandbox } = require("../support");
const { ID, idsOf, modelOn, refused } = require("./helpers");

const fieldOrNull = (name) => (row) => (row === null ? null : row[name]);

async function fiveItems(t) {
  const Item = await modelOn(t, "id INT PRIMARY KEY, col_a INT, b INT, KEY by_a (col_a)", [
    ID,
    { name: "a", column: "col_a", type: Type.Integer },
    { name: "b", type: Type.Integer },
  ]);
  await t.query(`INSERT INTO ${Item.name} VALUES (1, 2, 10), (2, 1, 20), (3, 2, 30), (4, 1, 40), (5, 3, 50)`);
  return Item;
}

describe("the query chain", () => {
  const t = useSandbox({ cache: "memory" });
  let Item;
  before(async () => {
    Item = await fiveItems(t);
  });

  it("starts on a model, changes a query in place, and copies with clone", async () => {
    const query = Item.where({ a: 1 });
    query.should.be.instanceOf(Query);
    const copy = query.clone();
    query.orderBy("id desc").limit(1).should.equal(query);
    (await copy.findOne()).id.should.equal(2);
    (await idsOf(query)).should.eql([4]);
    (await idsOf(copy)).should.eql([2, 4]);
    (await Item.count()).should.equal(5);
  });

  it("takes every form of order", async () => {
    const forms = ["a, b desc", " a  ASC ,b\tDESC,", ["a asc", { b: -1 }], { a: 1, b: "DESC" }, ["a", sql`b * ${-1}`]];
    for (const order of forms) {
      for (const method of ["orderBy", "order"]) (await idsOf(Item[method](order))).should.eql([4, 2, 3, 1, 5]);
    }
  });

  it("takes every form of limit, on a list and on keys", async () => {
    const forms = [
      [
        [1, 2],
        [[2], ["2"], [[2]], [{ limit: 2 }], [[0, "2"]]],
      ],
      [
        [2, 3],
        [[1, 2], ["1,2"], [" 1, 2"], [[1, "2"]], [{ skip: 1, limit: 2 }]],
      ],
      [
        [4, 5],
        [[{ skip: 3 }], [[3, "50"]]],
      ],
      [[], [[0], [9, 1]]],
    ];
    for (const condition of [{}, { id: [5, 4, 3, 2, 1] }]) {
      const query = () => Item.where(condition).orderBy("id");
      for (const [ids, calls] of forms) for (const args of calls) (await idsOf(query().limit(...args))).should.eql(ids);
      (await idsOf(query().offset("3"))).should.eql([4, 5]);
      (await idsOf(query().offset(1).limit(1))).should.eql([2]);
      (await query().limit(2, 3).findOne()).id.should.equal(3);
      should(await query().limit(0).findOne()).be.null();
    }
  });

  it("takes every form of fields, with or without the key", async () => {
    for (const query of [Item.fields("a, b"), Item.field(["a", "b"]), Item.omit("id"), Item.omit(["id"])]) {
      (await query.orderBy("id").findOne(true)).should.eql({ a: 2, b: 10 });
      ({ ...(await query.findById(2)) }).should.eql({ a: 1, b: 20 });
    }
  });

  it("forces an index", async () => {
    (await Item.index("by_a").where({ a: 3 }).findOne()).id.should.equal(5);
    t.statements.at(-1).should.containEql("FORCE INDEX (`by_a`)");
    await Item.index("no`such")
      .find()
      .should.be.rejectedWith(/Key 'no`such' doesn't exist/);
  });

  it("names an unknown field or direction, or a bad limit, and sends no SQL", async () => {
    for (const [query, message] of [
      [Item.orderBy("nope"), /unknown field "nope"/],
      [Item.orderBy("a sideways"), /\.a: unknown direction "sideways"/],
      [Item.orderBy({ a: 0 }), /unknown direction 0/],
      [Item.orderBy("SLEEP(1)"), /unknown field "SLEEP\(1\)"/],
      [Item.orderBy(5), /cannot order by 5/],
      [Item.fields("a, nope"), /unknown field "nope"/],
      [Item.omit("nope"), /unknown field "nope"/],
      [Item.fields([]), /no field to read/],
      [Item.limit({ take: 1 }), /got the key "take"/],
      [Item.limit("1,2,3"), /one or two numbers/],
      [Item.offset(-1), /the offset is a whole number/],
      ...[-1, 1.5, "", "1; DO 1", undefined, null, []].map((limit) => [
        Item.limit(limit),
        /the limit is a whole number/,
      ]),
    ]) {
      await refused(t, () => query.find(), message);
    }
    await refused(t, () => Item.update({ nope: 1 }), /unknown field "nope"/);
  });

  it("counts without limit or order", async () => {
    (
      await Item.where({ a: [1, 2] })
        .orderBy("b")
        .limit(1, 1)
        .count()
    ).should.equal(4);
  });

  it("gives statements as text without running them", async () => {
    const query = Item.where({ a: 1 }).orderBy("b desc").limit(2);
    const table = `\`${Item.name}\``;
    const tail = "WHERE `col_a` = 1 ORDER BY `b` DESC LIMIT 2";
    query.makeSQL("find").should.equal(`SELECT \`id\`, \`col_a\`, \`b\` FROM ${table} ${tail}`);
    query.makeSQL("count").should.equal(`SELECT COUNT(*) FROM ${table} WHERE \`col_a\` = 1`);
    query.makeSQL("DELETE").should.equal(`DELETE FROM ${table} ${tail}`);
    query.makeSQL("update", { b: 0 }).should.equal(`UPDATE ${table} SET \`b\` = 0 ${tail}`);
    query.makeSQL("update").should.equal(`UPDATE ${table} SET ? ${tail}`);
    (() => query.makeSQL("drop")).should.throw(/got "drop"/);
    t.statements.should.eql([]);
  });
});

describeEachCache("query actions", (t) => {
  let Item;
  beforeEach(async () => {
    Item = await fiveItems(t);
  });

  it("takes the arguments of find in any order", async () => {
    await Item.findById(1);
    await t.query(`UPDATE ${Item.name} SET b = 11 WHERE id = 1`);
    for (const order of ["012", "021", "102", "120", "201", "210"]) {
      const rows = await new Promise((resolve) => {
        const args = [(_error, found) => resolve(found), true, { noCache: true }];
        Item.where({ id: 1 }).find(...Array.from(order, (at) => args[at]));
      });
      rows.should.eql([{ id: 1, a: 2, b: 11 }]);
    }
    (await Item.find())[0].should.be.instanceOf(Yukari);
  });

  it("finds by one key or many", async () => {
    (await Item.findById({ id: "2", b: 0 }, undefined, true)).should.eql({ id: 2, a: 1, b: 20 });
    should(await Item.findById(9, undefined, true)).be.null();
    should(await Item.where({ a: 3 }).findById(2)).be.null();
    const rows = await Item.findByIds([3, 9, "1", { id: 3 }]);
    rows.map(fieldOrNull("id")).should.eql([3, null, 1, 3]);
    rows[0].should.not.equal(rows[3]);
    (await Item.findByIds([])).should.eql([]);
  });

  it("refuses what is not a whole key", async () => {
    for (const id of [undefined, null, {}, { $gt: 0 }, { id: { $gt: 0 } }, { id: null }, [1], sql`1`]) {
      await refused(t, () => Item.findById(id), /\.id: /);
      await refused(t, () => Item.findByIds([1, id]), /\.id: /);
    }
    const Pair = t.connect().define(Item.name, [ID, { name: "b", type: Type.Integer, primaryKey: true }]);
    await refused(t, () => Pair.findById({ id: 1 }), /\.b: a key needs a value/);
    await refused(t, () => Pair.findById(1), /the key is an object holding id, b/);
    (await Pair.findById({ b: 10, id: 1 })).b.should.equal(10);
  });

  it("applies order and limit to update and delete, and refuses an offset", async () => {
    const everyB = async () => (await Item.findByIds([1, 2, 3, 4, 5])).map(fieldOrNull("b"));
    await everyB();
    (await Item.orderBy("b desc").limit(2).update({ b: 40 })).should.match({ affectedRows: 2, changedRows: 1 });
    (await Item.where({ a: 2 }).orderBy("id desc").limit("0,1").delete()).affectedRows.should.equal(1);
    await refused(t, () => Item.limit(1, 1).update({ b: 0 }), /cannot update with an offset/);
    await refused(t, () => Item.offset(1).delete(), /cannot delete with an offset/);
    (await everyB()).should.eql([10, 20, null, 40, 40]);
  });

  it("leaves out an undefined value, and succeeds when nothing changes", async () => {
    await Item.where({ id: 1 }).update({ a: 7, b: undefined });
    (await Item.where({ id: 1 }).update({ a: 7 })).should.match({ affectedRows: 1, changedRows: 0 });
    (await Item.update({ b: undefined })).changedRows.should.equal(0);
    (await Item.findById(1, true)).should.eql({ id: 1, a: 7, b: 10 });
  });
});
