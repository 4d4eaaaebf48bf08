const {
  ConstraintError,
  DuplicateKeyError,
  ForeignKeyError,
  NotNullError,
  Type,
  ValueTooLongError,
} = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, failureOf, namesOf, warm } = require("./helpers");

describe("constraint errors", () => {
  const t = useSandbox({ cache: "memory" });
  const define = (options) =>
    t
      .connect()
      .define(
        "users",
        [
          ID,
          { name: "email", column: "e'mail", allowNull: true },
          { name: "first", allowNull: true },
          { name: "last", column: "last name", allowNull: true },
          { name: "shop", column: "shop`, id", type: Type.Integer, allowNull: true },
        ],
        options,
      );
  const FOREIGN_KEY = "fk (KEY) REFERENCES";
  let User;

  before(() =>
    t.query(`
      CREATE TABLE shops (shop_id INT PRIMARY KEY);
      CREATE TABLE users (
        id INT AUTO_INCREMENT PRIMARY KEY, \`e'mail\` VARCHAR(40) NOT NULL, first VARCHAR(9), \`last name\` VARCHAR(9),
        \`shop\`\`, id\` INT, UNIQUE KEY \`it's email\` (\`e'mail\`), UNIQUE KEY \`users.name\` (first, \`last name\`),
        CONSTRAINT \`${FOREIGN_KEY}\` FOREIGN KEY (\`shop\`\`, id\`) REFERENCES shops (shop_id));
      INSERT INTO shops VALUES (1);
      INSERT INTO users VALUES (1, 'a', 'Ann', 'Lee', 1), (2, 'b', NULL, NULL, NULL)`),
  );
  beforeEach(() => {
    User = define();
  });

  const violations = [
    [DuplicateKeyError, { email: "a" }, { code: "ER_DUP_ENTRY", fields: ["email"], constraint: "it's email" }],
    [DuplicateKeyError, { first: "Ann", last: "Lee" }, { fields: ["first", "last"], constraint: "users.name" }],
    [NotNullError, { email: null }, { code: "ER_BAD_NULL_ERROR", fields: ["email"] }],
    [ValueTooLongError, { last: "x".repeat(10) }, { code: "ER_DATA_TOO_LONG", fields: ["last"] }],
    [ForeignKeyError, { shop: 9 }, { errno: 1452, fields: ["shop"], constraint: FOREIGN_KEY }],
  ];
  for (const [errorClass, data, expected] of violations) {
    it(`gives a ${errorClass.name} for ${expected.fields} from each kind of write, and changes nothing`, async () => {
      const before = (await warm(User, 2)).toJSON();
      const writes = [
        () => User.create({ email: "new", ...data }),
        () => User.create([{ email: "other" }, { email: "new", ...data }]),
        () => User.where({ id: 2 }).update(data),
        () => User.where({ email: "b" }).update(data),
        () => User.upsert({ id: 2, email: "b", ...data }),
        () => User.toshihiko.transaction(async () => (await User.findById(2)).updateByJson(data)),
      ];
      for (const write of writes) {
        const error = await failureOf(write());
        error.should.be.instanceOf(errorClass).and.instanceOf(ConstraintError);
        error.should.have.properties({ model: "users", message: error.cause.message, ...expected });
      }
      (await User.findById(2)).toJSON().should.eql(before);
      (await User.count()).should.equal(2);
    });
  }

  it("names the key, with no query beforehand", async () => {
    (await failureOf(User.create({ id: 1, email: "z" }))).should.have.properties({
      fields: ["id"],
      constraint: "PRIMARY",
    });
    t.statements.filter((statement) => statement.startsWith("SELECT")).should.eql([]);
  });

  it("names a field that was left out and has no default", async () => {
    (await failureOf(User.create({ first: "x" }))).should.be
      .instanceOf(NotNullError)
      .and.have.property("fields", ["email"]);
  });

  it("names the parent's field when a row is still referred to", async () => {
    const Shop = t.connect().define("shops", [{ ...ID, column: "shop_id" }]);
    (await failureOf(Shop.delete())).should.be.instanceOf(ForeignKeyError).and.have.property("fields", ["id"]);
  });

  it("is not misled by a value that looks like the message", async () => {
    const email = "x' for key 'PRIMARY'\n'";
    (await failureOf(User.create([{ email }, { email }]))).fields.should.eql(["email"]);
  });

  it("finds the fields of a foreign key whose names are too long for the message", async () => {
    const [table, constraint, column] = ["t", "f", "c"].map((letter) => letter.repeat(60));
    await t.query(`CREATE TABLE ${table} (${column} INT,
      CONSTRAINT ${constraint} FOREIGN KEY (${column}) REFERENCES shops (shop_id))`);
    const Long = t.connect().define(table, [{ name: "shop", column, type: Type.Integer }]);
    (await failureOf(Long.create({ shop: 9 }))).should.have.properties({ constraint, fields: ["shop"] });
  });

  it("uses the model's message for each constraint", async () => {
    const names = ["it's email", "users.name", "email.notNull", "last.tooLong", FOREIGN_KEY];
    const Worded = define({ messages: Object.fromEntries(names.map((name) => [name, `about ${name}`])) });
    for (const [at, [, data]] of violations.entries()) {
      const error = await failureOf(Worded.where({ id: 2 }).update(data));
      error.message.should.equal(`about ${names[at]}`);
      error.sqlMessage.should.equal(error.cause.message);
    }
  });

  it("reads MySQL 8's wording, which puts the table before the index", async () => {
    const Name = await namesOf(t);
    await t.query(`
      ALTER TABLE ${Name.name} ADD UNIQUE KEY by_name (name);
      CREATE TRIGGER as_mysql_8 BEFORE INSERT ON ${Name.name} FOR EACH ROW BEGIN
        DECLARE wording TEXT DEFAULT CONCAT('Duplicate entry ''1'' for key ''', NEW.name, '''');
        SIGNAL SQLSTATE '23000' SET MYSQL_ERRNO = 1062, MESSAGE_TEXT = wording;
      END`);
    const reported = (name) => failureOf(Name.create({ name }));
    (await reported(`${Name.name}.by_name`)).should.have.properties({ constraint: "by_name", fields: ["name"] });
    (await reported(`${Name.name}.PRIMARY`)).should.have.properties({ constraint: "PRIMARY", fields: ["id"] });
    (await reported("other.PRIMARY")).should.have.properties({ constraint: "other.PRIMARY", fields: [] });
  });

  it("leaves any other error as the driver gave it", async () => {
    const error = await failureOf(User.where({ id: 2 }).update({ id: 2 ** 40 }));
    error.should.not.be.instanceOf(ConstraintError);
    error.errno.should.equal(1264);
  });
});
