const should = require("should");
const { Type } = require("yukari-orm");

const ID = { name: "id", type: Type.Integer, primaryKey: true };
const AUTO_ID = "id INT PRIMARY KEY AUTO_INCREMENT";

let tables = 0;

/** Creates a table of its own for one test, and gives its model. */
async function modelOn(t, columns, fields, options) {
  const name = `t${++tables}`;
  await t.query(`CREATE TABLE ${name} (${columns}) DEFAULT CHARSET utf8mb4`);
  // On a busy machine, a missed deadline would turn an expected hit into a read from MySQL.
  const cache = t.cache && { ...t.cache, timeout: 10_000 };
  return t.connect({ cache, ...options }).define(name, fields);
}

/** A model with an auto-increment `id`, and a nullable field `v` of this type on this kind of column. */
function valueModel(t, column, type, options) {
  return modelOn(t, `${AUTO_ID}, v ${column} NULL`, [ID, { name: "v", type, allowNull: true }], options);
}

/** Reads a row cold and then from the cache, if there is one, and runs `check` on both. */
async function twice(Model, id, check) {
  await Model.invalidate(id);
  for (const fromCache of [false, Model.cache !== null]) {
    const row = await Model.findById(id);
    row.$fromCache.should.equal(fromCache);
    check(row);
  }
}

/** What the promise rejects with. */
function failureOf(promise) {
  return promise.then(
    (result) => should.fail(result, "an error", "expected the call to fail"),
    (error) => error,
  );
}

/** Asserts that `action` fails with this message, and that it sends no SQL. Gives the error. */
async function refused(t, action, message) {
  let error;
  const sent = await t.statementsOf(async () => {
    error = await failureOf(action());
  });
  error.message.should.match(message);
  error.code.should.startWith("YUKARI_");
  sent.should.eql([]);
  return error;
}

const idsOf = async (query) => (await query.find()).map(({ id }) => id);

module.exports = { AUTO_ID, ID, failureOf, idsOf, modelOn, refused, twice, valueModel };
