// Releases share a cache and must invalidate each other. A change that fails here breaks a rolling deploy.
const { createHash } = require("node:crypto");
const net = require("node:net");
const { once } = require("node:events");
const { Redis } = require("ioredis");
const { Type } = require("yukari-orm");
const { CACHES, defer, describeEachCache, useSandbox } = require("../support");
const { MapLayer, keyOf, open, openOn, put, seen, stored, useTables } = require("./helpers");

describe("the names of keys and the forms of entries", () => {
  const t = useSandbox();
  useTables(t);
  let layer;
  let db;
  let User;
  let Code;
  beforeEach(() => {
    layer = Object.assign(new MapLayer(), { prefix: "app:" });
    ({ db, User, Code } = openOn(t, layer));
  });
  const entriesOf = (table) => {
    const { [`app:yk:${t.database}:${table}`]: generation, ...entries } = Object.fromEntries(layer.values);
    generation.should.match(/^G[\w-]{12}$/);
    return Object.entries(entries).map((entry) =>
      entry.join(" = ").replace(generation, "<generation>").replace(t.database, "<db>"),
    );
  };

  it("are fixed for a row, an absence and a pointer", async () => {
    await User.findByIds([3, -9]);
    await User.where({ email: "ann@x.org" }).findOne();
    entriesOf("users")
      .sort()
      .should.eql([
        "app:yk:<db>:users:-9 = R1 <generation> id,name,email;; -9 null",
        'app:yk:<db>:users:1 = R1 <generation> id,name,email;; 1 [1,"ann","ann@x.org"]',
        'app:yk:<db>:users:3 = R1 <generation> id,name,email;; 3 [3,"cy",null]',
        "app:yku:<db>:users:email:ann%40x.org = P [1]",
      ]);
  });

  it("are fixed for an integer key of any length", async () => {
    const ids = [0, 999, 1000, 1001, 20_030, 1_000_000, 2 ** 31, 2 ** 53 - 1, -1001, -(2 ** 53 - 1)];
    await User.findByIds(ids);
    const names = entriesOf("users").map((entry) => entry.split(" ")[0]);
    names.should.eql(ids.map((id) => `app:yk:<db>:users:${id}`));
  });

  it("are fixed for a compound key, awkward names, bytes and a TIMESTAMP", async () => {
    await t.query(`
      CREATE TABLE \`odd one\` (z VARBINARY(9), \`a b\` VARCHAR(9), at TIMESTAMP NULL, PRIMARY KEY (z, \`a b\`)) CHARSET utf8mb4;
      INSERT INTO \`odd one\` VALUES (0x00ff41, 'é: x', NULL)`);
    const Odd = db.define("odd one", [
      { name: "bytes", column: "z", type: Type.Binary, primaryKey: true },
      { name: "text", column: "a b", primaryKey: true },
      { name: "at", type: Type.Datetime, allowNull: true },
    ]);
    await Odd.findById({ bytes: Buffer.from([0, 255, 65]), text: "é: x" });
    const id = "%c3%a9%3a%20x:%00%ffA";
    entriesOf("odd%20one").should.eql([
      `app:yk:<db>:odd%20one:${id} = R1 <generation> z,a%20b,at;Z; ${id} [["AP9B"],"é: x",null]`,
    ]);
  });

  it("are fixed for a key of more than 200 characters", async () => {
    const start = `app:yk:${t.database}:codes:`;
    const [longest, tooLong] = [200, 201].map((length) => "k".repeat(length - start.length));
    await Code.findByIds([longest, tooLong]);
    const digest = createHash("sha256")
      .update(start + tooLong)
      .digest("base64url");
    layer.gets[0].slice(0, 2).should.eql([start + longest, `app:yk#${digest}`]);
  });

  it("are fixed for a lease and a fence", async () => {
    await User.findById(1);
    await User.build({ id: 4, name: "di" }).insert();
    const [generation, lease, , fence, lift] = layer.swaps;
    generation.ttl.should.equal(30 * 86_400);
    lease.should.match({ key: `app:yk:${t.database}:users:1`, expected: null, value: /^L [\w-]+$/, ttl: 3 });
    fence.should.match({ key: `app:yk:${t.database}:users:4`, value: /^F [\w-]+:\d{13}$/, announce: true });
    fence.ttl.should.be.within(1, 10);
    lift.should.match({ key: fence.key, expected: fence.value, value: null, announce: true });
  });

  it("let a writer leave another's hold on a fence", async () => {
    const key = `app:yk:${t.database}:users:1`;
    const other = `other:${Date.now() + 60_000}`;
    layer.values.set(key, `F ${other},expired:1`);
    await User.where({ id: 1 }).update({ name: "new" });
    layer.swaps[0].value.should.match(new RegExp(`^F ${other},[\\w-]+:\\d{13}$`));
    (await seen(User.findById(1))).should.equal("new from mysql");
    layer.values.get(key).should.equal(`F ${other}`);
  });
});

describeEachCache("an entry that is not ours", CACHES, (t) => {
  useTables(t);

  async function expectMissThenHit({ db, User }) {
    (await seen(User.findById(1))).should.equal("ann from mysql");
    (await seen(User.findById(1))).should.equal("ann from cache");
    db.stats().users.cacheErrors.should.equal(0);
  }

  for (const [title, spoil] of Object.entries({
    "another format": (entry) => entry.replace("R1", "R2"),
    "another generation": (entry) => entry.replace(/ G\S+/, " G123456789012"),
    "another shape": (entry) => entry.replace("name,email", "email,name"),
    "another key's row": (entry) => entry.replace("; 1 ", "; 10 "),
    "too few values": (entry) => entry.replace(',"ann@x.org"', ""),
    "values of another kind": (entry) => entry.replace('"ann"', "true"),
    "an object for a value": (entry) => entry.replace('"ann"', "{}"),
    "half an entry": (entry) => entry.slice(0, -5),
    "another library's JSON": () => '{"id":1,"name":"eve"}',
  })) {
    it(`is a miss, and is replaced: ${title}`, async () => {
      const { db, User } = open(t);
      await User.findById(1);
      const key = keyOf(t, "users", 1);
      await put(db.cache, key, spoil(await stored(db.cache, key)));
      await expectMissThenHit({ db, User });
    });
  }

  it("is a new generation in the generation's key", async () => {
    const { db, User } = open(t);
    await User.findById(1);
    await put(db.cache, keyOf(t, "users"), "something else");
    await expectMissThenHit({ db, User });
  });

  if (t.cacheName === "redis") {
    for (const [title, store] of Object.entries({
      bytes: (client, key) => client.set(key, Buffer.from([0xff, 0, 0xfe, 13, 10])),
      "a list": (client, key) => client.rpush(key, "a"),
    })) {
      it(`is a miss, and is replaced: ${title}`, async () => {
        const client = new Redis(t.cacheServer.url);
        defer(() => client.disconnect());
        await store(client, keyOf(t, "users", 1));
        await expectMissThenHit(open(t));
      });
    }
  }

  if (t.cacheName === "memcached") {
    for (const [title, [flags, text]] of Object.entries({
      bytes: [0, "\xff\x00\xfe"],
      "no bytes": [0, ""],
      "a classic row": [2, '{"id":1,"name":"eve"}'],
      "another client's flags": [2, "a:1:{i:0;}"],
      "lines that look like replies": [0, "one\r\nEND\r\ntwo"],
    })) {
      it(`is a miss, and is replaced: ${title}`, async () => {
        const socket = net.connect(t.cacheServer.port, t.cacheServer.host);
        defer(() => socket.destroy());
        socket.write(`set ${keyOf(t, "users", 1)} ${flags} 60 ${text.length}\r\n${text}\r\n`, "latin1");
        String(await once(socket, "data")).should.equal("STORED\r\n");
        await expectMissThenHit(open(t));
      });
    }
  }
});
