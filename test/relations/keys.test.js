const { Type } = require("yukari-orm");
const { describeEachCache, useSandbox } = require("../support");
const { id, ids, integer, loaded, nullable } = require("./blog");

/** Owners and items with every kind of relation between them. `key` has the type of each field of an owner's key. */
async function defineOwners(db, prefix, key) {
  const fields = (name, options) => key.map((field, at) => ({ name: `${name}${at}`, ...field, ...options }));
  const foreignKey = fields("owner").map(({ name }) => name);
  const Owner = db.define(`${prefix}_owners`, [...fields("key", { primaryKey: true }), integer("id")]);
  const Item = db.define(`${prefix}_items`, [id, ...fields("owner", { allowNull: true })]);
  const Share = db.define(`${prefix}_shares`, [id, ...fields("owner"), integer("itemId")]);
  Owner.hasMany("items", Item, { foreignKey }).hasOne("first", Item, { foreignKey });
  Owner.belongsToMany("shared", Item, { through: Share, foreignKey, otherKey: "itemId" });
  Item.belongsTo("owner", Owner, { foreignKey });
  Item.belongsToMany("sharers", Owner, { through: Share, foreignKey: "itemId", otherKey: foreignKey });
  await Share.sync();
  return { Owner, Item, Share };
}

const named = (name, values) => Object.fromEntries(values.map((value, at) => [`${name}${at}`, value]));
const bytes = (...values) => Buffer.from(values);
const Slug = { parse: (text) => ({ text }), restore: (slug) => slug.text };
const [text, number] = [{ type: Type.String, size: 40 }, { type: Type.Integer }];

// Two keys that are easily confused, and another spelling of the first where there is one.
const KEYS = {
  text: { key: [text], a: ["Ann's \\ é"], b: ["Ann"], respelt: ["ANN'S \\ E"] },
  bigint: { key: [{ type: Type.BigInt }], a: [2n ** 53n + 1n], b: [2n ** 53n] },
  binary: { key: [{ type: Type.Binary }], a: [bytes(0xff, 0)], b: [bytes(0xfe, 0)] },
  decimal: {
    key: [{ type: Type.Decimal, size: [22, 2] }],
    a: ["10000000000000000001.5"],
    b: ["10000000000000000002.5"],
  },
  day: { key: [{ type: Type.DateOnly }], a: ["2026-01-01"], b: ["2026-01-02"] },
  instant: { key: [{ type: Type.Datetime }], a: [new Date(1e12)], b: [new Date(1e12 + 1)] },
  member: { key: [{ type: Type.Enum(["2", "1"]) }], a: ["1"], b: ["2"] },
  custom: { key: [{ type: Slug }], a: [{ text: "a" }], b: [{ text: "b" }], respelt: [{ text: "A" }] },
  compound: { key: [number, number], a: [1, 23], b: [12, 3] },
  long: { key: [{ type: Type.String }], a: [`${"🙂".repeat(254)}a`], b: [`${"🙂".repeat(254)}b`] },
  bytes: {
    key: [text, { type: { ...Type.String, columnType: "VARBINARY(20)" } }],
    a: ["x", "ééé1"],
    b: ["x", "ééé2"],
  },
  mixed: {
    key: [text, { type: Type.BigInt }, { type: Type.Binary, size: 4 }],
    a: ["x", 2n ** 53n + 1n, bytes(0xff)],
    b: ["x", 2n ** 53n, bytes(0xff)],
    respelt: ["X", 2n ** 53n + 1n, bytes(0xff)],
  },
};

describeEachCache("relations by each kind of key", ["none", "memory"], (t) => {
  for (const [kind, { key, a, b, respelt = a }] of Object.entries(KEYS)) {
    it(`${kind}: loads, filters and changes every kind of relation`, async () => {
      const { Owner, Item, Share } = await defineOwners(t.connect(), kind, key);
      const [first, second] = await Owner.create([a, b].map((values, at) => ({ id: at + 1, ...named("key", values) })));
      await Item.create([a, respelt, b, []].map((values) => named("owner", values)));
      await Share.create([
        { ...named("owner", respelt), itemId: 3 },
        { ...named("owner", a), itemId: 3 },
        { ...named("owner", b), itemId: 4 },
      ]);

      t.statements.length = 0;
      const owners = await Owner.with("items").with("first").with("shared").orderBy("id").find();
      t.statements.should.have.length(4);
      loaded(owners, "items").should.eql([[1, 2], [3]]);
      loaded(owners, "first").should.eql([1, 3]);
      loaded(owners, "shared").should.eql([[3], [4]]);
      const items = await Item.with("owner").with("sharers").orderBy("id").find();
      loaded(items, "owner").should.eql([1, 1, 2, null]);
      loaded(items, "sharers").should.eql([[], [], [1], [2]]);
      const filtered = await Item.with("owner", (query) => query.where({ id: 1 }))
        .orderBy("id")
        .find();
      loaded(filtered, "owner").should.eql([1, 1, null, null]);
      ids(await Item.whereHas("owner.shared", { id: 3 }).orderBy("id").find()).should.eql([1, 2]);

      const sharers = items[3].related("sharers");
      const bothSpellings = [first, named("key", respelt)];
      await sharers.add(bothSpellings);
      await sharers.add(named("key", respelt));
      (await Share.where({ itemId: 4 }).count()).should.equal(2);
      (await sharers.has([...bothSpellings, second])).should.be.true();
      await sharers.set(named("key", respelt));
      ids(await sharers.find()).should.eql([1]);

      await items[1].related("owner").remove(first);
      await items[3].related("owner").set(second);
      await second.related("items").remove(3);
      loaded(await Owner.with("items").orderBy("id").find(), "items").should.eql([[1], [4]]);
    });
  }
});

describe("relations by keys", () => {
  const t = useSandbox({ cache: "memory" });

  for (const [kind, key, keyOf] of [
    ["text", [text], (n) => [`key ${n}`]],
    ["compound", [number, number], (n) => [n % 7, n]],
  ]) {
    it(`takes one query for each relation of 5,000 rows with a ${kind} key`, async () => {
      const { Owner, Item } = await defineOwners(t.connect(), kind, key);
      const numbers = Array.from({ length: 5000 }, (_, at) => at + 1);
      const shouted = (n) => keyOf(n).map((value) => value.toUpperCase?.() ?? value);
      await t.query(`INSERT INTO ${kind}_owners VALUES ?`, [numbers.map((n) => [...keyOf(n), n])]);
      await t.query(`INSERT INTO ${kind}_items VALUES ?`, [numbers.map((n) => [n, ...shouted(n)])]);

      t.statements.length = 0;
      loaded(await Owner.with("items").orderBy("id").find(), "items")
        .flat()
        .should.eql(numbers);
      const items = await Item.with("owner", (owners) => owners.where({ id: { $gt: 4000 } }))
        .orderBy("id")
        .find();
      loaded(items, "owner").should.eql(numbers.map((n) => (n > 4000 ? n : null)));
      t.statements.should.have.length(4);
    });
  }

  it("follows the columns' own collations and types, whatever the fields say", async () => {
    await t.query(`
      CREATE TABLE codes (code VARCHAR(9) CHARSET latin1 COLLATE latin1_bin PRIMARY KEY);
      CREATE TABLE uses (id BIGINT PRIMARY KEY, code VARCHAR(9) CHARSET latin1 COLLATE latin1_bin, parent BIGINT);
      INSERT INTO codes VALUES ('é'), ('É');
      INSERT INTO uses VALUES (9007199254740992, 'é', 9007199254740993), (9007199254740993, 'É', 7), (5, 'gone', NULL)`);
    const db = t.connect();
    const Code = db.define("codes", [{ name: "code", primaryKey: true }]);
    const Use = db.define("uses", [
      { name: "id", primaryKey: true },
      { name: "code" },
      { name: "parent", allowNull: true },
    ]);
    Code.hasMany("uses", Use, { foreignKey: "code" });
    Use.belongsTo("target", Code, { foreignKey: "code" }).hasMany("children", Use, { foreignKey: "parent" });
    loaded(await Code.with("uses").orderBy("code").find(), "uses").should.eql([
      ["9007199254740993"],
      ["9007199254740992"],
    ]);
    const uses = await Use.with("children").with("target").orderBy("id").find();
    loaded(uses, "children").should.eql([[], [], ["9007199254740992"]]);
    uses.map(({ target }) => target?.code).should.eql([undefined, "é", "É"]);
  });

  it("keeps a field that a compound foreign key shares with the row's own key", async () => {
    const db = t.connect();
    const key = [integer("shop", { primaryKey: true }), integer("id", { primaryKey: true })];
    const Buyer = db.define("buyers", key);
    const Order = db.define("orders", [...key, nullable("buyerId")]);
    const Watch = db.define("watches", [integer("shop"), integer("buyerId"), integer("orderId")]);
    Order.belongsTo("buyer", Buyer, { foreignKey: ["shop", "buyerId"] });
    Buyer.belongsToMany("watched", Order, {
      through: Watch,
      foreignKey: ["shop", "buyerId"],
      otherKey: ["shop", "orderId"],
    });
    await db.sync();
    const order = await Order.create({ shop: 1, id: 1, buyer: { shop: 1, id: 7 } });
    await Order.create({ shop: 2, id: 1 });

    const watched = order.buyer.related("watched");
    await watched.add({ shop: 2, id: 1 }).should.be.rejectedWith(/watches\.shop: .*differ/);
    await watched.add(order);
    await order.related("buyer").set(null);
    (await t.query("SELECT * FROM orders WHERE shop = 1")).should.eql([{ shop: 1, id: 1, buyerId: null }]);
    (await t.query("SELECT * FROM watches")).should.eql([{ shop: 1, buyerId: 7, orderId: 1 }]);
  });

  it("links a model to itself, and reads a model that has no key", async () => {
    const db = t.connect();
    const Person = db.define("people", [id]);
    const Follow = db.define("follows", [integer("from"), integer("to")]);
    Person.belongsToMany("follows", Person, { through: Follow, foreignKey: "from", otherKey: "to" });
    Person.hasMany("incoming", Follow, { foreignKey: "to" });
    await db.sync();
    const [first] = await Person.create([{}, {}, {}]);
    await first.related("follows").set([1, 3]);
    const people = await Person.with("follows").with("incoming").orderBy("id").find();
    loaded(people, "follows").should.eql([[1, 3], [], []]);
    people.map(({ incoming }) => incoming.length).should.eql([1, 0, 1]);
  });
});
