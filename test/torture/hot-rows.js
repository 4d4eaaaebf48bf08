const { Type } = require("yukari-orm");

const IDS = Array.from({ length: 12 }, (_, index) => index + 1);

/** Each write stores a token that no other write has. This one stands for "no such row". */
const ABSENT = 0;

/** What a read asked for: the key, or one of the two slugs between which a row is renamed. */
const BY = { key: 0, slug: 1, otherSlug: 2 };

const slugOf = (id, by) => `${by === BY.slug ? "row" : "renamed"}-${id}`;
const teamOf = (id) => id % 4;
const newRow = (id, token) => ({ id, slug: slugOf(id, BY.slug), team: teamOf(id), token });

const CREATE_TABLE = `CREATE TABLE hot (
  id INT PRIMARY KEY, slug VARCHAR(20) NOT NULL UNIQUE, team INT NOT NULL, token BIGINT NOT NULL, KEY (team)
)`;

const defineHot = (db) =>
  db.define("hot", [
    { name: "id", type: Type.Integer, primaryKey: true },
    { name: "slug", unique: true },
    { name: "team", type: Type.Integer },
    { name: "token", type: Type.Integer },
  ]);

module.exports = { ABSENT, BY, CREATE_TABLE, IDS, defineHot, newRow, slugOf, teamOf };
