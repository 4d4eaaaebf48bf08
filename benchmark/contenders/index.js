const { ROWS } = require("../dataset");

/**
 * Each module exports `open(place, options)`, which gives `read(id)`, `list(authorId)` and `update(id, views)`,
 * as far as it takes part in them. Where rows say where they came from, it also gives `isHit(row)`.
 * A contender with `cache` must answer a warm read without SQL.
 */
const CONTENDERS = {
  yukari: { label: "yukari-orm, no cache", module: "yukari" },
  "yukari-redis": { label: "yukari-orm, Redis", module: "yukari", cache: "redis" },
  "yukari-callback": { label: "yukari-orm, Redis, by callback", module: "yukari", cache: "redis", callback: true },
  "yukari-memcached": { label: "yukari-orm, memcached", module: "yukari", cache: "memcached" },
  "yukari-local": { label: "yukari-orm, in-process tier", module: "yukari", cache: "redis", local: true },
  "yukari-local-large": {
    label: "yukari-orm, in-process tier sized to fit",
    module: "yukari",
    cache: "redis",
    local: { max: ROWS * 10 },
  },
  "yukari-local-small": {
    label: "yukari-orm, in-process tier for half the rows",
    module: "yukari",
    cache: "redis",
    local: { max: ROWS / 2 },
  },
  "yukari-transactions": {
    label: "yukari-orm, Redis, 4 transactions open",
    module: "yukari",
    cache: "redis",
    openTransactions: 4,
  },
  toshihiko: { label: "Toshihiko, no cache", module: "toshihiko" },
  "toshihiko-memcached": { label: "Toshihiko, memcached", module: "toshihiko", cache: "memcached" },
  ioredis: { label: "ioredis by hand", module: "ioredis", cache: "redis" },
  "ioredis-pipelined": { label: "ioredis by hand, auto-pipelined", module: "ioredis", cache: "redis", pipelined: true },
  mysql2: { label: "mysql2 execute", module: "mysql2" },
  drizzle: { label: "Drizzle, prepared", module: "drizzle" },
  sequelize: { label: "Sequelize, no cache", module: "sequelize" },
  typeorm: { label: "TypeORM, no cache", module: "typeorm" },
  "typeorm-redis": { label: "TypeORM, Redis", module: "typeorm", cache: "redis" },
  nothing: { label: "no lookup at all", module: "nothing", cache: "array" },
};

const isOurs = (name) => CONTENDERS[name].module === "yukari";
const labelOf = (name) => CONTENDERS[name].label;
const openContender = (name, place) => require(`./${CONTENDERS[name].module}`).open(place, CONTENDERS[name]);

module.exports = { CONTENDERS, isOurs, labelOf, openContender };
