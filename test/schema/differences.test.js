const { Type } = require("yukari-orm");
const { useSandbox } = require("../support");
const { id, integer, nullable } = require("../relations/blog");

const custom = (columnType) => ({ type: { parse: String, restore: String, columnType } });

describe("sync: differences", () => {
  const t = useSandbox();
  let tables = 0;

  /** What sync reports of a table, which it must leave as it is. */
  async function differences(columns, fields, relate) {
    const table = `t${++tables}`;
    await t.query(`CREATE TABLE ${table} (${columns.replaceAll("$self", table)}) CHARSET utf8mb4`);
    const Model = t.connect().define(table, fields);
    relate?.(Model);
    const before = await t.query(`SHOW CREATE TABLE ${table}`);
    const report = await Model.sync();
    (await t.query(`SHOW CREATE TABLE ${table}`)).should.eql(before);
    report.created.should.eql([]);
    for (const difference of report.differences) difference.table.should.equal(table);
    return report.differences.map(({ field, message }) => (field ? `${field}: ${message}` : message));
  }
  const ofColumn = (column, field) => differences(`v ${column} NOT NULL`, [{ name: "v", ...field }]);

  for (const [column, field] of [
    ["TEXT", {}],
    ["CHAR(36)", { size: 36 }],
    ["BIGINT UNSIGNED", { type: Type.Integer }],
    ["BIT(1)", { type: Type.Boolean }],
    ["TEXT", { type: Type.Json }],
    ["FLOAT", { type: Type.Float }],
    ["TIMESTAMP", { type: Type.Datetime }],
    ["DECIMAL(8,2)", { type: Type.Decimal }],
    ["ENUM('b','a')", { type: Type.Enum(["a", "b"]) }],
    ["VARCHAR(9)", { type: Type.Enum(["a"]) }],
    ["POINT", custom(undefined)],
    ["TINYINT(1)", custom("BOOLEAN")],
  ]) {
    it(`accepts ${column} for ${field.type?.name ?? (field.type ? "a custom type" : "String")}`, async () => {
      (await ofColumn(column, field)).should.eql([]);
    });
  }

  for (const [column, field, wanted] of [
    ["INT", {}, "VARCHAR(255)"],
    ["VARCHAR(20)", { size: 40 }, "VARCHAR(40)"],
    ["VARCHAR(255)", { size: 70_000 }, "MEDIUMTEXT"],
    ["TINYTEXT", { size: 70_000 }, "MEDIUMTEXT"],
    ["POINT", { type: Type.Integer }, "INT"],
    ["INT", { type: Type.BigInt }, "BIGINT"],
    ["DOUBLE", { type: Type.Decimal }, "DECIMAL(30,10)"],
    ["DECIMAL(8,0)", { type: Type.Decimal, size: [8, 2] }, "DECIMAL(8,2)"],
    ["DATE", { type: Type.Datetime }, "DATETIME(3)"],
    ["DATETIME", { type: Type.Datetime, size: 6 }, "DATETIME(6)"],
    ["ENUM('a')", { type: Type.Enum(["a", "b"]) }, "ENUM('a','b')"],
    ["ENUM('A','b c')", { type: Type.Enum(["a", "bc"]) }, "ENUM('a','bc')"],
    ["CHAR(10)", custom("CHAR(36)"), "CHAR(36)"],
    ["INT", custom("INT UNSIGNED"), "INT UNSIGNED"],
  ]) {
    it(`reports ${column} where the model has ${wanted}`, async () => {
      const [message, ...others] = await ofColumn(column, field);
      message.should
        .startWith(`v: the column is ${column.split("(")[0].toLowerCase()}`)
        .and.containEql(`the model has ${wanted}`);
      others.should.eql([]);
    });
  }

  it("reports missing and extra columns, NULL and AUTO_INCREMENT, whatever the case of a name", async () => {
    const fields = [id, integer("a"), nullable("b"), { name: "email", column: "mail" }];
    (await differences("ID INT PRIMARY KEY, A INT, b INT NOT NULL, extra INT", fields)).should.eql([
      "id: the column is not AUTO_INCREMENT",
      "a: only the column allows NULL",
      "b: only the model allows NULL",
      "email: the column mail is missing",
      "extra: the column extra is not in the model",
    ]);
  });

  it("compares keys and indexes by their columns, and not by their names", async () => {
    const columns = "a INT PRIMARY KEY, b INT NOT NULL, c INT, d INT, e INT, KEY (c), KEY other_name (d), UNIQUE (e)";
    const fields = [
      integer("a"),
      integer("b", { primaryKey: true, index: true }),
      nullable("c", { unique: true }),
      nullable("d", { index: true }),
      nullable("e"),
    ];
    (await differences(columns, fields)).should.eql([
      "the primary key is (a), and the model's is (b)",
      "the unique index c on (c) is missing",
      "the index b on (b) is missing",
      "the unique index e on (e) is not in the model",
    ]);
  });

  it("reports a missing foreign key, and a rule other than the one that the model gives", async () => {
    const toSelf = (name) => `FOREIGN KEY (${name}) REFERENCES $self (id) ON DELETE CASCADE`;
    const columns = `id INT AUTO_INCREMENT PRIMARY KEY, a INT, b INT, c INT, ${toSelf("b")}, ${toSelf("c")}`;
    const found = await differences(columns, [id, nullable("a"), nullable("b"), nullable("c")], (Model) => {
      Model.belongsTo("toA", Model, { foreignKey: "a" });
      Model.belongsTo("toB", Model, { foreignKey: "b", onDelete: "set null" });
      Model.belongsTo("toC", Model, { foreignKey: "c" });
    });
    found.should.eql([
      `the foreign key (a) to t${tables} is missing`,
      `the foreign key (b) to t${tables} has ON DELETE CASCADE, and the model has set null`,
    ]);
  });

  it("sees a change that was made since the last sync, and keeps the rows", async () => {
    const Model = t.connect().define("changing", [id]);
    await Model.sync();
    await t.query("INSERT INTO changing VALUES (1); ALTER TABLE changing ADD added INT");
    (await Model.sync()).differences.should.eql([
      { table: "changing", field: "added", message: "the column added is not in the model" },
    ]);
    (await Model.count()).should.equal(1);
  });
});
