const { ConfigError, Type, Validators } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, modelOf, warm } = require("./helpers");

describe("methods, hidden fields and groups", () => {
  const t = useSandbox({ cache: "memory" });
  let User;
  beforeEach(async () => {
    const fields = [
      { ...ID, groups: ["public"] },
      { name: "name", groups: ["public", "form"] },
      { name: "password", hidden: true, groups: ["form"] },
      { name: "role" },
    ];
    const methods = {
      greet(word) {
        return `${word}, ${this.name}`;
      },
      get initial() {
        return this.name[0];
      },
    };
    User = await modelOf(t, "id INT AUTO_INCREMENT PRIMARY KEY, name TEXT, password TEXT, role TEXT", fields, {
      methods,
    });
    await User.create({ name: "Ann", password: "secret", role: "guest" });
  });

  it("gives built and cached rows the methods, and no other model's rows", async () => {
    for (const row of [User.build({ name: "Ann" }), await warm(User, 1)]) {
      [row.greet("Hi"), row.initial].should.eql(["Hi, Ann", "A"]);
      Object.keys(row).should.not.containEql("greet");
    }
    User.toshihiko.define("others", [ID]).build().should.not.have.property("greet");
  });

  it("keeps a hidden field readable, and out of every JSON", async () => {
    const row = await warm(User, 1);
    row.password.should.equal("secret");
    const forms = [
      row,
      row.toJSON(true),
      row.toJSON({ group: "form" }),
      await User.find(true),
      await User.findById(1, true),
    ];
    for (const form of forms) JSON.stringify(form).should.containEql("Ann").and.not.containEql("secret");
  });

  it("gives a group's fields, and sets only those", async () => {
    const row = await warm(User, 1);
    row.toJSON({ group: "public" }).should.eql({ id: 1, name: "Ann" });
    await row.updateByJson({ id: 2, name: "Bea", password: "new", role: "admin", other: 1 }, { group: "form" });
    ({ ...(await User.findById(1)) }).should.eql({ id: 1, name: "Bea", password: "new", role: "guest" });
  });

  it("refuses an unknown group", async () => {
    const row = await User.findById(1);
    (() => row.toJSON({ group: "nope" })).should.throw(/"nope"/);
    await row.updateByJson({ role: "admin" }, { group: "nope" }).should.be.rejectedWith(/"nope"/);
    row.role.should.equal("guest");
  });
});

describe("a bad model option", () => {
  const t = useSandbox();

  it("is not a key of the program's own", () => {
    t.connect().define("users", [ID], { owner: "billing", cacheNote: "" }).name.should.equal("users");
  });

  const cases = [
    ["text", /third argument/],
    [{ hook: {} }, /unknown option "hook". Is it hooks/],
    [{ timeStamps: true }, /unknown option "timeStamps"/],
    [{ index: [] }, /unknown option "index"/],
    [{ hooks: { beforeSafe() {} } }, /unknown option "beforeSafe"/],
    [{ hooks: { beforeSave: [1] } }, /hooks.beforeSave is a function/],
    [{ methods: { save() {} } }, /already have something named "save"/],
    [{ methods: { name() {} } }, /already have something named "name"/],
    [{ methods: { age: 1 } }, /methods.age is a function/],
    [{ timestamps: "yes" }, /timestamps is an object/],
    [{ timestamps: { created: "at" } }, /unknown option "created"/],
    [{ timestamps: { createdAt: 1 } }, /timestamps.createdAt/],
    [{ timestamps: { createdAt: "name" } }, /users.name: a timestamp needs/],
    [{ indexes: [{ fields: ["nope"] }] }, /unknown field "nope"/],
    [{ indexes: [{ fields: ["name"] }, { fields: ["name"] }] }, /two indexes are named "name"/],
    [{ messages: { PRIMARY: 1 } }, /messages.PRIMARY is text/],
    [{}, /scope of unique names the unknown field "shop"/, { validators: Validators.unique({ scope: "shop" }) }],
  ];
  for (const [options, message, settings] of cases) {
    it(`fails at once with ${message}`, () => {
      const db = t.connect();
      const define = () => db.define("users", [ID, { name: "name", type: Type.String, ...settings }], options);
      define.should.throw(ConfigError, { message }).and.throw(/^users/);
      Object.keys(db.models).should.eql([]);
    });
  }
});
