const { Type } = require("yukari-orm");

const ID = { name: "id", type: Type.Integer, primaryKey: true, autoIncrement: true };

let tables = 0;

/** A model of a new table. `columns` is the inside of its CREATE TABLE. */
async function modelOf(t, columns, fields, { db = t.connect(), ...options } = {}) {
  const name = `table_${++tables}`;
  await t.query(`CREATE TABLE ${name} (${columns})`);
  return db.define(name, fields, options);
}

/** A model with an id and a nullable name, which has `settings` too. */
function namesOf(t, options, settings) {
  const fields = [ID, { name: "name", allowNull: true, ...settings }];
  return modelOf(t, "id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(50)", fields, options);
}

/** What one column holds, as MySQL tells it. */
async function stored(t, model, column) {
  const rows = await t.query("SELECT ?? AS value FROM ?? ORDER BY 1", [column, model.name]);
  return rows.map(({ value }) => value);
}

function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error("expected a failure")),
    (error) => error,
  );
}

/** Runs `work` in a transaction, and rolls that back. */
async function rolledBack(db, work) {
  const undo = new Error("undo");
  const error = await failureOf(
    db.transaction(async (conn) => {
      await work(conn);
      throw undo;
    }),
  );
  if (error !== undo) throw error;
}

/** Reads a row until the cache, if there is one, holds it. */
async function warm(model, id) {
  await model.findById(id);
  const row = await model.findById(id);
  if (row && model.cache) row.$fromCache.should.be.true();
  return row;
}

const listOf = (length, make) => Array.from({ length }, (_, at) => make(at));

module.exports = { ID, failureOf, listOf, modelOf, namesOf, rolledBack, stored, warm };
