const { z } = require("zod");
const { ConfigError, Type, ValidationError, Validators, sql } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, failureOf, modelOf, namesOf, rolledBack, stored } = require("./helpers");

describe("validation", () => {
  const t = useSandbox({ cache: "memory" });

  it("names every failing field in one error, and sends nothing", async () => {
    const User = t
      .connect()
      .define("users", [
        { name: "returns", validators: [() => "first", () => "second"] },
        { name: "age", type: Type.Integer },
        { name: "throws", validators: () => JSON.parse("{") },
        { name: "rejects", validators: () => Promise.reject(new Error("rejected")) },
        { name: "calls", validators: (_, done) => setImmediate(done, new Error("called")) },
        { name: "passes", validators: [() => undefined, async () => "", (_, done) => done()] },
        { name: "required" },
        { name: "optional", allowNull: true, validators: () => "called with null" },
      ]);
    const texts = { returns: "x", throws: "x", rejects: "x", calls: "x", passes: "x" };
    const data = { ...texts, age: "12abc", required: null, optional: null };
    for (const write of [() => User.create(data), () => User.upsert(data), () => User.update(data)]) {
      const error = await failureOf(write());
      error.should.be.instanceOf(ValidationError).and.have.properties({ code: "YUKARI_VALIDATION", model: "users" });
      error.fields.should.eql(["returns", "age", "throws", "rejects", "calls", "required"]);
      error.errors.should.have.length(6);
      error.message.should.match(/^users.returns: first; users.age: .*12abc.*: rejected; .*: called; .*not be null$/);
    }
    t.statements.should.eql([]);
  });

  it("says which row of a list failed", async () => {
    const Name = await namesOf(t, {}, { validators: Validators.noneOf(["bad"], "no") });
    await Name.create([{ name: "a" }, { name: "bad" }, { name: "c" }]).should.be.rejectedWith(/no \(row 2 of 3\)$/);
  });

  it("judges only what an update writes as a plain value", async () => {
    const Name = await namesOf(t, {}, { validators: Validators.length({ max: 2 }) });
    await Name.create({ name: "a" });
    await Name.update({ name: "long" }).should.be.rejectedWith(ValidationError);
    await Name.update({ name: sql`CONCAT(name, ${"long"})` });
    await (await Name.findById(1)).updateByJson({ id: 2 });
    (await Name.findById(2)).name.should.equal("along");
  });

  it("takes Zod schemas, sync or async, with a path for each issue", async () => {
    const Site = await modelOf(t, "email TEXT, url TEXT, ip TEXT, prefs TEXT", [
      { name: "email", validators: z.email("not an address") },
      { name: "url", validators: z.url().refine(async (url) => url.startsWith("https"), "insecure") },
      { name: "ip", validators: z.ipv4("not an IP") },
      { name: "prefs", type: Type.Json, validators: z.object({ tags: z.array(z.string("not text")) }) },
    ]);
    const error = await failureOf(Site.create({ email: "x", url: "http://a.test", ip: "1", prefs: { tags: [1, 2] } }));
    const messages = error.errors.map(({ message }) => message);
    messages.should.eql(["not an address", "insecure", "not an IP", "tags.0: not text", "tags.1: not text"]);
    const good = { email: "a@b.test", url: "https://a.test", ip: "127.0.0.1", prefs: { tags: [], other: 1 } };
    (await Site.create(good)).toJSON().should.eql(good);
  });

  describe("built in", () => {
    const day = (number) => new Date(Date.UTC(2026, 0, number));
    const cases = [
      ["length", { min: 2, max: 3 }, Type.String, ["ab", "😀😀😀"], ["😀", "abcd"], /length must be from 2 to 3/],
      ["length", { max: 1 }, Type.Json, [[1]], [[1, 2]], /at most 1/],
      ["range", { min: 0 }, Type.Integer, [0, "5"], [-1, "-1"], /at least 0/],
      ["range", { max: 2n ** 60n }, Type.BigInt, [2n ** 60n], [2n ** 60n + 1n], /at most/],
      ["range", { min: 1, max: 10 }, Type.Decimal, ["9.5", "10.00"], ["10.01", "0.99"], /from 1 to 10/],
      ["range", { min: day(2), max: day(3) }, Type.Datetime, [day(2), "2026-01-03"], [day(1), day(4)], /from .*2026/],
      ["range", { min: day(2) }, Type.DateOnly, ["2026-01-02"], ["2026-01-01"], /at least/],
      ["oneOf", ["a", "b"], Type.String, ["a"], ["A"], /one of "a", "b"/],
      ["oneOf", [1, 2], Type.BigInt, [1n, "2"], [3n], /one of 1, 2/],
      ["noneOf", [day(1)], Type.Datetime, [day(2)], [day(1)], /must not be/],
      ["pattern", /^a+$/g, Type.String, ["a", "a", "aa"], ["b"], /must match/],
    ];
    for (const [rule, argument, type, good, bad, message] of cases) {
      it(`${rule} on ${type.name}, with its own message or one that is given`, async () => {
        const Pair = await modelOf(t, "plain TEXT, worded TEXT", [
          { name: "plain", type, validators: Validators[rule](argument) },
          { name: "worded", type, validators: Validators[rule](argument, "mine") },
        ]);
        (await Pair.create(good.map((value) => ({ plain: value, worded: value })))).should.have.length(good.length);
        for (const value of bad) {
          const { errors } = await failureOf(Pair.create({ plain: value, worded: value }));
          errors.should.match([
            { field: "plain", message },
            { field: "worded", message: "mine" },
          ]);
        }
      });
    }

    it("refuses bad arguments at once", () => {
      const calls = [
        ["length", 5],
        ["length", { min: 1, mx: 2 }],
        ["range", { min: 2, max: 1 }],
        ["range", { min: "1" }],
        ["oneOf", "a"],
        ["pattern", "a"],
        ["unique", "shop"],
        ["unique", { scopes: "shop" }],
      ];
      for (const [rule, argument] of calls) {
        (() => Validators[rule](argument)).should.throw(ConfigError, { message: new RegExp(`Validators.${rule}`) });
      }
    });
  });

  describe("unique", () => {
    let Page;
    const isTaken = (write) => write.should.be.rejectedWith(ValidationError, { message: /slug: in use/ });
    beforeEach(async () => {
      Page = await modelOf(t, "id INT AUTO_INCREMENT PRIMARY KEY, slug VARCHAR(20), shop_id INT DEFAULT 1", [
        ID,
        { name: "slug", allowNull: true, validators: Validators.unique({ scope: "shop" }, "in use") },
        { name: "shop", column: "shop_id", type: Type.Integer, allowNull: true },
      ]);
      await Page.create([
        { slug: "a", shop: 1 },
        { slug: "b", shop: 1 },
        { slug: "a", shop: 2 },
      ]);
    });

    it("compares a new row within its scope, as the column compares", async () => {
      await isTaken(Page.create({ slug: "A", shop: 1 }));
      await isTaken(Page.create({ slug: "b" }));
      await isTaken(
        Page.create([
          { slug: "c", shop: 1 },
          { slug: "c", shop: 1 },
        ]),
      );
      await Page.create([{ slug: "b", shop: 2 }, { slug: "a", shop: null }, { slug: null }, { slug: null }, {}]);
      await isTaken(Page.create({ slug: "a", shop: null }));
    });

    it("checks a row whose value or scope changes, though not against itself", async () => {
      const read = (id, fields) => Page.fields(fields).findById(id);
      await isTaken((await read(2, "slug")).updateByJson({ slug: "a" }));
      await isTaken((await read(3, "shop")).updateByJson({ shop: 1 }));
      await (await read(1, "slug")).updateByJson({ slug: "A" });
      await (await read(2, "shop")).updateByJson({ shop: 2 });
      (await stored(t, Page, "shop_id")).should.eql([1, 2, 2]);
    });

    it("checks Query.update against other rows, and its rows against each other", async () => {
      await isTaken(Page.where({ id: 2 }).update({ slug: "a" }));
      await isTaken(Page.where({ shop: 1 }).update({ slug: "z" }));
      await isTaken(Page.update({ shop: 9 }));
      await isTaken(Page.update({ slug: "z", shop: 9 }));
      await Page.where({ slug: "a" }).update({ slug: "z" });
      await Page.where({ id: 99 }).update({ slug: "b", shop: 1 });
      await Page.where({ shop: 1 }).orderBy("id").limit(1).update({ slug: "y", shop: 1 });
      (await stored(t, Page, "slug")).should.eql(["b", "y", "z"]);
    });

    it("sees the writes of its transaction", () =>
      rolledBack(Page.toshihiko, async () => {
        await Page.create({ slug: "new", shop: 1 });
        await isTaken(Page.create({ slug: "new", shop: 1 }));
      }));

    it("needs no scope and no message", async () => {
      const Name = await namesOf(t, {}, { validators: Validators.unique() });
      await Name.create({ name: "a" });
      await Name.create({ name: "a" }).should.be.rejectedWith(/name: is already taken/);
    });
  });
});
