const { useSandbox } = require("../support");

describe("describe", () => {
  const t = useSandbox();
  const model = (table) => t.connect().define(table, [{ name: "code", primaryKey: true }]);

  before(() =>
    t.query(`CREATE TABLE places (
      code CHAR(2) PRIMARY KEY, up CHAR(2) DEFAULT 'eu', KEY by_up (up, code),
      CONSTRAINT within FOREIGN KEY (up) REFERENCES places (code) ON DELETE SET NULL ON UPDATE CASCADE)`),
  );

  it("gives the table as the server has it, whatever the model says", async () => {
    const column = { type: "char(2)", autoIncrement: false, generated: false };
    (await model("places").describe()).should.eql({
      table: "places",
      columns: [
        { name: "code", ...column, allowNull: false, default: null },
        { name: "up", ...column, allowNull: true, default: "eu" },
      ],
      indexes: [
        { name: "PRIMARY", unique: true, columns: ["code"] },
        { name: "by_up", unique: false, columns: ["up", "code"] },
      ],
      foreignKeys: [
        {
          name: "within",
          columns: ["up"],
          references: { table: "places", columns: ["code"] },
          onDelete: "SET NULL",
          onUpdate: "CASCADE",
        },
      ],
    });
  });

  it("asks the server each time", async () => {
    const Model = model("late");
    await Model.describe().should.be.rejectedWith({ code: "ER_NO_SUCH_TABLE" });
    await Model.sync();
    (await Model.describe()).columns.should.have.length(1);
    await t.query("ALTER TABLE late ADD more INT");
    (await Model.describe()).columns.should.have.length(2);
  });
});
