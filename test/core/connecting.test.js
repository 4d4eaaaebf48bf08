const { inspect } = require("node:util");
const should = require("should");
const library = require("yukari-orm");
const { autoClose, freePort, runNode, useSandbox } = require("../support");
const { ID, failureOf } = require("./helpers");

const { ConfigError, Toshihiko, Type } = library;
const open = (...args) => autoClose(new Toshihiko(...args));

describe("connecting", () => {
  const t = useSandbox();
  before(() => t.query("CREATE TABLE notes (id INT PRIMARY KEY, body TEXT, n INT DEFAULT 7)"));

  const forms = {
    "a URL": (options) => open(t.url, options),
    "a URL object": (options) => open(new URL(t.url), options),
    options: (options) => open({ ...t.mysql, ...options }),
    "classic 0.x": (options) => {
      const { database, user, password, ...server } = t.mysql;
      return open(database, user, password, { ...server, ...options });
    },
    "classic 1.x": (options) => {
      const { user, ...rest } = t.mysql;
      return open("mysql", { ...rest, username: user, ...options });
    },
  };

  /** The three defaults, as they show in behaviour. */
  function settingsOf(db) {
    const Note = db.define("notes", [ID, { name: "body" }, { name: "at", type: Type.Datetime }]);
    return {
      inlineSql: !Note.makeSQL("update", { body: "{{1}}" }).includes("{{"),
      typeDefaults: Note.build().body === "",
      isUtc: Note.build({ at: 0 }).toJSON().at.endsWith("Z"),
    };
  }

  for (const [name, connect] of Object.entries(forms)) {
    const isClassic = name.startsWith("classic");

    it(`takes ${name}, with its defaults`, async () => {
      const db = connect();
      db.database.should.equal(t.database);
      should(db.cache).be.null();
      (await db.execute("SELECT DATABASE() AS name"))[0].name.should.equal(t.database);
      settingsOf(db).should.eql({ inlineSql: isClassic, typeDefaults: isClassic, isUtc: !isClassic });
    });

    it(`lets options override the defaults of ${name}`, () => {
      const db = connect({ inlineSql: !isClassic, typeDefaults: !isClassic, timezone: isClassic ? "Z" : "local" });
      settingsOf(db).should.eql({ inlineSql: !isClassic, typeDefaults: !isClassic, isUtc: isClassic });
    });
  }

  it('takes "" for the database in the 0.x form', async () => {
    const { user, password, host, port } = t.mysql;
    should((await open("", user, password, { host, port }).execute("SELECT DATABASE() AS name"))[0].name).be.null();
  });

  it("passes pool options to the driver, from a URL's query too", async () => {
    const db = open(`${t.url}?multipleStatements=true&timezone=+08:00`, { connectionLimit: 1 });
    (await db.execute("SELECT 1; SELECT @@time_zone AS zone"))[1][0].zone.should.equal("+08:00");
    const ids = await Promise.all([1, 2, 3].map(() => db.execute("SELECT CONNECTION_ID() AS id")));
    new Set(ids.map(([{ id }]) => id)).size.should.equal(1);
  });

  it("passes over unknown keys without noise, and prints statements only for showSql", async () => {
    const { code, stdout, stderr } = await runNode(
      async (mysql) => {
        const { Toshihiko } = require("yukari-orm");
        const config = Object.freeze({ ...mysql, dialect: "x", pool: { max: 3 }, logging: true, name: "app" });
        for (const showSql of [false, true]) {
          const db = new Toshihiko(mysql.database, mysql.user, mysql.password, { ...config, showSql });
          await db.execute("SELECT ?", [showSql ? "shown" : "quiet"]);
          await db.close();
        }
      },
      { input: t.mysql },
    );
    ({ code, stdout, stderr }).should.eql({ code: 0, stdout: "SELECT 'shown'\n", stderr: "" });
  });

  it("refuses arguments of no form, and a zone's name", () => {
    for (const args of [[], [5], [null], [""], ["shop"], ["postgres", {}], ["http://127.0.0.1/x"], [t.url, "x"]]) {
      (() => new Toshihiko(...args)).should.throw(ConfigError);
    }
    (() => new Toshihiko(t.url, { timezone: "Asia/Tokyo" })).should.throw(/timezone.*"Asia\/Tokyo"/);
  });

  it("gives import and require the same objects", async () => {
    const imported = await import("yukari-orm");
    for (const [name, value] of Object.entries(library)) imported[name].should.equal(value);
    Toshihiko.Type.should.equal(Type);
  });

  it("freezes nothing", async () => {
    const db = t.connect();
    const Note = db.define("notes", [ID, { name: "n", type: Type.Integer }]);
    db.models.notes.should.equal(Note);
    await Note.build({ id: 1 }).save();
    for (const target of [Type, db, Note, library.Model.prototype, Note.build(), await Note.findById(1)]) {
      Reflect.set(target, "mine", 1).should.be.true();
      Reflect.deleteProperty(target, "mine").should.be.true();
    }
  });

  describe("a password", () => {
    const SECRET = "73915286";
    const keepsSecret = (thing) =>
      inspect(thing, { depth: null, showHidden: thing instanceof Error }).should.not.containEql(SECRET);

    it("is in no print of an instance, a model, a query or a row", () => {
      const url = (scheme) => `${scheme}://app:${SECRET}@127.0.0.1:1/0`;
      const db = open(url("mysql"), { cache: url("redis"), replicas: [url("mysql")] });
      const User = db.define("users", [{ name: "name" }], { cache: url("rediss") });
      const things = [db, User, User.where({ name: "ann" }), User.build({ name: "ann" })];
      inspect(things, { depth: null, showHidden: true }).should.not.containEql(SECRET);
    });

    it("is in no error about the arguments", () => {
      const mistakes = [
        [`mysql://app:${SECRET}@127.0.0.1:port/shop`],
        [`app:${SECRET}@127.0.0.1/shop`],
        [`app:${SECRET}@127.0.0.1/shop`, {}],
        [`postgres://app:${SECRET}@127.0.0.1/shop`],
        [`mysql://app:${SECRET}%@127.0.0.1/shop`],
        [`mysql://127.0.0.1:1/${SECRET}@127.0.0.1/shop`],
        [`mysql://127.0.0.1:1#${SECRET}@127.0.0.1/shop`],
        [`mysql://127.0.0.1:1?${SECRET}@127.0.0.1/shop`],
        [t.url, SECRET],
        [t.url, { replicas: `mysql://app:${SECRET}@127.0.0.1/shop` }],
        [t.url, { replicas: [`app:${SECRET}@127.0.0.1/shop`] }],
        [t.url, { cache: `redis://:${SECRET}@127.0.0.1:port` }],
        [t.url, { cache: `rdis://:${SECRET}@127.0.0.1` }],
      ];
      for (const args of mistakes) {
        should(() => open(...args)).throw(ConfigError);
        try {
          open(...args);
        } catch (error) {
          keepsSecret(error);
        }
      }
    });

    it("is in no error from connecting, even when it is given as a number", async () => {
      // A user that exists: for one that does not, MySQL 8 picks a way to authenticate at random.
      const denied = { password: SECRET, allowPublicKeyRetrieval: true };
      const cases = [
        [denied, /ER_(DB)?ACCESS_DENIED/],
        [{ ...denied, password: Number(SECRET) }, /ER_(DB)?ACCESS_DENIED/],
        [{ ...denied, host: "127.0.0.1", port: await freePort() }, /ECONNREFUSED/],
      ];
      for (const [options, code] of cases) {
        const db = t.connect(options);
        const Note = db.define("notes", [ID]);
        const error = await failureOf(Note.findById(1));
        error.code.should.match(code);
        for (const thing of [error, db, Note, Note.where({ id: 1 }), Note.build()]) keepsSecret(thing);
      }
    });
  });
});
