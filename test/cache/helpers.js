const { MemoryLayer, Type } = require("yukari-orm");
const { eventually, startMemcached, startRedis } = require("../support");

const START = { redis: startRedis, memcached: startMemcached };

const USER_FIELDS = [
  { name: "id", type: Type.Integer, primaryKey: true },
  { name: "name" },
  { name: "email", unique: true, allowNull: true },
];

const CODE_FIELDS = [{ name: "code", primaryKey: true }, { name: "name" }];

/** Tests that are not about deadlines must not meet one on a loaded machine. */
const PATIENT = { timeout: 20_000 };

const range = (length, first = 1) => Array.from({ length }, (_, at) => first + at);

/** Before each test: users 1 to 3 (ann, bob, cy), an empty table with a text key, and nothing in the cache. */
function useTables(t) {
  before(() =>
    t.query(`
      CREATE TABLE users (id INT PRIMARY KEY, name VARCHAR(50), email VARCHAR(50) UNIQUE) CHARSET utf8mb4;
      CREATE TABLE codes (code VARCHAR(400) PRIMARY KEY, name VARCHAR(50)) COLLATE utf8mb4_general_ci`),
  );
  beforeEach(async () => {
    await t.query(`
      DELETE FROM users; DELETE FROM codes;
      INSERT INTO users VALUES (1, 'ann', 'ann@x.org'), (2, 'bob', 'bob@x.org'), (3, 'cy', NULL)`);
    if (t.cacheServer) await t.clearCache();
  });
}

function addUsers(t, ids) {
  return t.query("INSERT INTO users (id, name) VALUES ?", [ids.map((id) => [id, `user ${id}`])]);
}

/** An instance on exactly this `cache` option, with its models. */
function openOn(t, cache, options) {
  const db = t.connect({ cache, ...options });
  return { db, User: db.define("users", USER_FIELDS), Code: db.define("codes", CODE_FIELDS) };
}

/** An instance on the sandbox's cache, with these settings added. */
function open(t, settings, options) {
  return openOn(t, t.cache && { ...t.cache, ...PATIENT, ...settings }, options);
}

/** The settings for several instances to share the sandbox's cache, even if it is in memory. */
function shared(t) {
  return t.cacheName === "memory" ? { layer: new MemoryLayer({ prefix: t.prefix }) } : {};
}

/** A row's name and where it came from, as "ann from mysql"; or null. */
async function seen(reading) {
  const row = await reading;
  return row && `${row.name} from ${row.$fromCache ? "cache" : "mysql"}`;
}

/** Reads the row until it is a hit. */
function warm(Model, id) {
  return eventually(async () => (await Model.findById(id)).$fromCache);
}

/** Reads the row until it is a hit in the in-process tier. */
function warmLocally({ db, User }, id) {
  return eventually(async () => {
    const before = db.stats().users.hits.local;
    await User.findById(id);
    return db.stats().users.hits.local > before;
  });
}

const keyOf = (t, ...parts) => [`${t.prefix}yk:${t.database}`, ...parts].join(":");

async function stored(layer, key) {
  return (await layer.get([key]))[0];
}

async function put(layer, key, value) {
  (await layer.swap([{ key, expected: await stored(layer, key), value, ttl: 60 }])).should.eql([true]);
}

/** A user's own layer, which also keeps a list of what it was asked. It never expires anything. */
class MapLayer {
  values = new Map();
  gets = [];
  swaps = [];

  async get(keys) {
    this.gets.push(keys);
    return keys.map((key) => this.values.get(key) ?? null);
  }

  async swap(swaps) {
    this.swaps.push(...swaps);
    return swaps.map(({ key, expected, value }) => {
      if ((this.values.get(key) ?? null) !== expected) return false;
      if (value === null) this.values.delete(key);
      else this.values.set(key, value);
      return true;
    });
  }
}

module.exports = {
  CODE_FIELDS,
  MapLayer,
  PATIENT,
  START,
  USER_FIELDS,
  addUsers,
  keyOf,
  open,
  openOn,
  put,
  range,
  seen,
  shared,
  stored,
  useTables,
  warm,
  warmLocally,
};
