const { ConfigError, Type } = require("yukari-orm");
const { useSandbox } = require("../support");

const id = { name: "id", type: Type.Integer, primaryKey: true, autoIncrement: true };
const custom = (options) => ({ parse: String, restore: String, ...options });
const MEMBERS = ["a", "A", "", "it's", "a\\b", "é\\", "x,y", "line\nbreak", "text", "🙂", "🙃", "1"];

describe("sync: columns", () => {
  const t = useSandbox();
  let tables = 0;

  /** Creates a table for the fields, and checks that it then matches its model. */
  async function synced(fields, db = t.connect()) {
    const Model = db.define(`t${++tables}`, [id, ...fields]);
    (await Model.sync()).should.eql({ created: [Model.name], differences: [] });
    (await Model.sync()).should.eql({ created: [], differences: [] });
    return Model;
  }

  // The field, its column as the server prints it, and a value.
  const COLUMNS = {
    String: [{}, /^varchar\(255\)$/, "it's a \\ 🙂"],
    "String of 12": [{ size: 12 }, /^varchar\(12\)$/, "twelve chars"],
    "String of 70,000": [{ size: 70_000 }, /^mediumtext$/, "🙂".repeat(70_000)],
    Integer: [{ type: Type.Integer }, /^int/, -2147483648],
    BigInt: [{ type: Type.BigInt }, /^bigint/, 2n ** 63n - 1n],
    Float: [{ type: Type.Float }, /^double$/, 514.14],
    Boolean: [{ type: Type.Boolean }, /^tinyint\(1\)$/, false],
    Json: [{ type: Type.Json }, /^(json|longtext)$/, { a: [1, "é"] }],
    Datetime: [{ type: Type.Datetime }, /^datetime\(3\)$/, new Date("2026-03-01T08:00:00.123Z")],
    "Datetime of 0": [{ type: Type.Datetime, size: 0 }, /^datetime$/, new Date("2026-03-01T08:00:00Z")],
    Decimal: [{ type: Type.Decimal }, /^decimal\(30,10\)$/, "12345678901234567890.0123456789"],
    "Decimal of 8, 2": [{ type: Type.Decimal, size: [8, 2] }, /^decimal\(8,2\)$/, "-1.50"],
    "Decimal of 8": [{ type: Type.Decimal, size: 8 }, /^decimal\(8,0\)$/, "15"],
    DateOnly: [{ type: Type.DateOnly }, /^date$/, "2026-03-01"],
    Binary: [{ type: Type.Binary }, /^longblob$/, Buffer.from([0, 255, 128])],
    "Binary of 16": [{ type: Type.Binary, size: 16 }, /^varbinary\(16\)$/, Buffer.from([0, 255, 128])],
    "indexed Binary": [{ type: Type.Binary, index: true }, /^varbinary\(255\)$/, Buffer.from([1])],
    Enum: [{ type: Type.Enum(["text", "blob"]) }, /^enum\('text','blob'\)$/, "blob"],
    "custom type": [{ type: custom() }, /^text$/, "a|b"],
    "indexed custom type": [{ type: custom(), index: true }, /^varchar\(255\)$/, "a|b"],
    "numeric custom type": [{ type: custom({ needQuotes: false }) }, /^double$/, "1.5"],
    "columnType of text": [{ type: custom({ columnType: "CHAR(3) CHARACTER SET ascii" }) }, /^char\(3\)$/, "abc"],
    "columnType by size": [
      { type: custom({ columnType: (size) => `NUMERIC(${size})` }), size: [5, 1] },
      /^decimal\(5,1\)$/,
      "1.5",
    ],
    "columnType with a synonym": [{ type: custom({ columnType: "INTEGER UNSIGNED" }) }, /^int.* unsigned$/, "7"],
    "columnType on a built-in": [{ type: { ...Type.String, name: "Time", columnType: "TIME" } }, /^time$/, "10:42:15"],
  };
  for (const [title, [field, columnType, value]] of Object.entries(COLUMNS)) {
    it(`makes a column that holds a value and a default: ${title}`, async () => {
      const Model = await synced([{ name: "value", defaultValue: value, ...field }]);
      const [, column] = (await Model.describe()).columns;
      column.type.should.match(columnType);
      await Model.create({});
      (await Model.findById(1)).value.should.eql(value);

      if (/^\w*(text|blob|json)$/.test(column.type)) return;
      await t.query(`INSERT INTO ${Model.name} (id) VALUES (2)`);
      (await Model.findById(2)).value.should.eql(value);
    });
  }

  it("allows NULL only where the field does, and stores no default that is a function or null", async () => {
    const Model = await synced([
      { name: "required", defaultValue: null },
      { name: "optional", allowNull: true },
      { name: "made", defaultValue: () => "now" },
    ]);
    const [, ...columns] = (await Model.describe()).columns;
    columns.map((column) => column.allowNull).should.eql([false, true, false]);
    columns.map((column) => column.default).should.eql([null, null, null]);
  });

  it("makes room for several long texts in one row", async () => {
    const Model = await synced(["a", "b", "c", "d", "e"].map((name) => ({ name, size: name === "a" ? 16_383 : 5000 })));
    const text = "🙂".repeat(5000);
    (await Model.create({ a: text, b: text, c: text, d: text, e: text })).e.should.equal(text);
  });

  for (const mode of ["STRICT_ALL_TABLES", "STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES,ANSI_QUOTES"]) {
    it(`keeps awkward Enum members apart under ${mode}`, async () => {
      const db = t.connect({ connectionLimit: 1 });
      await db.execute("SET SESSION sql_mode = ?", [mode]);
      const Model = await synced([{ name: "value", type: Type.Enum(MEMBERS), defaultValue: "a\\b" }], db);
      await Model.create(MEMBERS.map((value) => ({ value })));
      (await Model.orderBy("id").find()).map(({ value }) => value).should.eql(MEMBERS);
      (await Model.where({ value: "A" }).count()).should.equal(1);
    });
  }

  it("names the field whose column it cannot make, and creates no table at all", async () => {
    for (const [type, message] of [
      [custom({ columnType: 7 }), /bad\.value: .*columnType.*got 7/],
      [Type.Enum(["a "]), /bad\.value: .*"a "/],
    ]) {
      const db = t.connect();
      db.define("good", [id]);
      db.define("bad", [id, { name: "value", type }]);
      await db.sync().should.be.rejectedWith(ConfigError, { message });
    }
    (await t.query("SHOW TABLES LIKE 'good'")).should.eql([]);
  });
});
