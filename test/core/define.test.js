const should = require("should");
const { ConfigError, Type, ValidationError } = require("yukari-orm");
const { useSandbox } = require("../support");
const { AUTO_ID, ID, failureOf, modelOn, refused } = require("./helpers");

describe("define", () => {
  const t = useSandbox({ cache: "memory" });
  const define = (fields, options) => t.connect(options).define("things", fields);

  it("maps names to columns, and takes a missing type for String", async () => {
    const User = await modelOn(t, "user_id INT PRIMARY KEY, `e``mail` TEXT, nick TEXT", [
      { ...ID, column: "user_id" },
      { name: "email", column: "e`mail" },
      { name: "nick", type: undefined, label: "a note of the program's own" },
    ]);
    await User.build({ id: 1, email: 5, nick: 6 }).save();
    (await User.where({ email: "5" }).orderBy("email").find(true)).should.eql([{ id: 1, email: "5", nick: "6" }]);
  });

  it("takes the snake_case options of 1.x", async () => {
    const User = await modelOn(t, `${AUTO_ID}, a TEXT, b TEXT`, [
      { name: "id", type: Type.Integer, primary_key: true, auto_increment: true },
      { name: "a", allow_null: true },
      { name: "b", default_value: "b" },
    ]);
    await User.build({ a: null }).save();
    (await User.findById(1, true)).should.eql({ id: 1, a: null, b: "b" });
  });

  it("gives each row its own copy of a default", () => {
    const Thing = define([
      { name: "prefs", type: Type.Json, defaultValue: { tags: [] } },
      { name: "at", type: Type.Datetime, default: new Date(0) },
      { name: "bytes", type: Type.Binary, default: Buffer.from([1]) },
    ]);
    const first = Thing.build();
    first.prefs.tags.push(1);
    first.at.setTime(5);
    first.bytes[0] = 9;
    ({ ...Thing.build() }).should.eql({ prefs: { tags: [] }, at: new Date(0), bytes: Buffer.from([1]) });
  });

  it("fills from the type only with typeDefaults", async () => {
    const names = ["String", "Integer", "Float", "Boolean", "Json", "Datetime", "BigInt", "Decimal", "Binary"];
    const fields = names.map((name) => ({ name, type: Type[name] }));
    const filled = define(fields, { typeDefaults: true }).build();
    ({ ...filled }).should.eql({ String: "", Integer: 0, Float: 0, Boolean: false, Json: {} });
    filled.Json.should.not.equal(Type.Json.defaultValue);
    Object.keys(define(fields).build()).should.eql([]);

    const Note = await modelOn(t, `${AUTO_ID}, n INT DEFAULT 7`, [ID, { name: "n", type: Type.Integer }]);
    (await Note.build().save()).n.should.equal(7);
  });

  it("refuses a bad definition by name", () => {
    const mistakes = [
      [[], /things: the fields are a list/],
      [{ id: Type.Integer }, /things: the fields are a list/],
      [[ID, {}], /things: field 2 has no name/],
      [[ID, ID], /things\.id: .*twice/],
      [[ID, { name: "a", column: "ID" }], /things\.a: another field has the column/],
      [[{ name: "a", type: "string" }], /things\.a: type is an object with parse/],
      [[{ name: "a", type: { parse: String } }], /things\.a: type is an object with parse/],
      [[{ name: "a", validators: ["email"] }], /things\.a: validators is/],
    ];
    for (const [fields, message] of mistakes) (() => define(fields)).should.throw(ConfigError, { message });
    (() => Type.Enum([])).should.throw(/one or more strings/);
  });

  it("refuses a name that rows use, and takes it as a column", async () => {
    for (const name of ["constructor", "__proto__", "toString", "save", "delete", "then", "$x"]) {
      (() => define([{ name }])).should.throw(ConfigError, { message: /rows use this name.*column:/ });
    }
    const Odd = await modelOn(t, `${AUTO_ID}, \`index\` TEXT, \`order\` TEXT, constructor TEXT`, [
      ID,
      { name: "index" },
      { name: "order" },
      { name: "maker", column: "constructor" },
    ]);
    await Odd.build({ index: "i", order: "o", maker: "m" }).save();
    await Odd.where({ index: "i" }).order("order desc").update({ order: "p" });
    (await Odd.findById(1, true)).should.eql({ id: 1, index: "i", order: "p", maker: "m" });
  });

  describe("validators", () => {
    const validated = (validators) =>
      modelOn(t, `${AUTO_ID}, v TEXT`, [ID, { name: "v", allowNull: true, validators }]);
    const complaint = (value) => (value === "bad" ? "no good" : undefined);
    const styles = {
      "returning a message": complaint,
      throwing(value) {
        if (complaint(value)) throw new Error("no good");
      },
      "resolving to a message": async (value) => complaint(value),
      rejecting: (value) => (complaint(value) ? Promise.reject(new Error("no good")) : Promise.resolve()),
      "calling back with an error": (value, done) => setImmediate(done, complaint(value) && new Error("no good")),
      "calling back with a message": (value, done) => done(complaint(value) ?? null),
    };

    for (const [style, validator] of Object.entries(styles)) {
      it(`fail by ${style}`, async () => {
        const Thing = await validated(validator);
        const error = await refused(t, () => Thing.build({ v: "bad" }).insert(), /\.v: no good$/);
        error.should.be.instanceOf(ValidationError);
        error.errors.should.eql([{ field: "v", message: "no good" }]);
        const row = await Thing.build({ v: "good" }).insert();
        await refused(t, () => row.updateByJson({ v: "bad" }), /no good/);
        (await Thing.findById(row.id)).v.should.equal("good");
      });
    }

    it("run in order with the model as this, and never on null", async () => {
      const seen = [];
      const spy = (name) =>
        function (value) {
          seen.push([name, this === Thing, value]);
        };
      const Thing = await validated([spy("first"), complaint, spy("last")]);
      should((await Thing.build({ v: null }).save()).v).be.null();
      await Thing.build({ v: 1 }).save();
      await failureOf(Thing.build({ v: "bad" }).save());
      seen.should.eql([
        ["first", true, "1"],
        ["last", true, "1"],
        ["first", true, "bad"],
      ]);
    });
  });
});
