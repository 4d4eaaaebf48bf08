const { Type } = require("yukari-orm");
const { useSandbox } = require("./support");

describe("a model's schema and primaryKeys", () => {
  const t = useSandbox();
  const fields = [
    { name: "id", column: "user_id", type: Type.Integer, primaryKey: true, autoIncrement: true },
    { name: "bio", allowNull: true, default: "none" },
  ];

  it("list its fields in order, with every setting filled in", () => {
    const User = t.connect().define("users", fields);
    const id = { ...fields[0], allowNull: false, defaultValue: undefined };
    const bio = { name: "bio", column: "bio", type: Type.String, allowNull: true, defaultValue: "none" };
    User.schema.should.eql([id, { ...bio, primaryKey: false, autoIncrement: false }]);
    User.primaryKeys.should.eql([id]);
  });

  it("may be changed or replaced by a program, and no query notices", () => {
    const User = t.connect().define("users", fields);
    const statement = User.makeSQL("find");
    User.schema[0].column = "other";
    Object.assign(User, { schema: "mine" }).schema.should.equal("mine");
    User.makeSQL("find").should.equal(statement);
  });
});
