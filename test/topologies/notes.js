// The table that these tests share, and what they do with it.
const { Type } = require("yukari-orm");
const { eventually } = require("../support");

const IDS = Array.from({ length: 200 }, (_, index) => index + 1);

/** Gives each test of the block two hundred notes that say "old". */
function useNotes(t) {
  before(() => t.query("CREATE TABLE notes (id INT PRIMARY KEY, slug VARCHAR(20) UNIQUE, text VARCHAR(20))"));
  beforeEach(() => t.query("DELETE FROM notes; INSERT INTO notes VALUES ?", [IDS.map((id) => [id, `n${id}`, "old"])]));
}

const defineNotes = (db) =>
  db.define("notes", [
    { name: "id", type: Type.Integer, primaryKey: true },
    { name: "slug", unique: true },
    { name: "text" },
  ]);

/** Reads every note, checks that it says `text`, and gives the ids of those that came from the cache. */
async function readAll(Note, text) {
  const notes = await Note.findByIds(IDS);
  notes.map((note) => `${note.id} ${note.text}`).should.eql(IDS.map((id) => `${id} ${text}`));
  return notes.filter(({ $fromCache }) => $fromCache).map(({ id }) => id);
}

/** Repeats `readAll` until `count` notes are hits. A wrong note fails at once. */
async function untilCached(Note, text, count = IDS.length) {
  const outcome = await eventually(() =>
    readAll(Note, text).then(
      (hits) => hits.length === count && hits,
      (error) => error,
    ),
  );
  if (outcome instanceof Error) throw outcome;
  return outcome;
}

/** Waits until every note is answered by the in-process tier. */
function untilLocal(db, text) {
  return eventually(async () => {
    const before = db.stats().notes.hits.local;
    await readAll(db.models.notes, text);
    return db.stats().notes.hits.local - before === IDS.length;
  });
}

const writeAll = (Note, text) => Note.where({ id: { $gt: 0 } }).update({ text });

/** Checks that the instance caches, and that it invalidates both rows and the whole table. */
async function shouldCache(db) {
  const Note = defineNotes(db);
  await untilCached(Note, "old");
  await writeAll(Note, "new");
  await untilCached(Note, "new");
  await db.execute("UPDATE notes SET text = 'old'");
  await untilCached(Note, "old");
}

module.exports = { IDS, defineNotes, readAll, shouldCache, untilCached, untilLocal, useNotes, writeAll };
