const mysql = require("mysql2/promise");
const { createScratchDatabase } = require("../../scripts/servers");
const { now } = require("./clock");
const { ABSENT, CREATE_TABLE, IDS, newRow } = require("./hot-rows");

const note = (event, values) =>
  `CREATE TRIGGER note_${event} AFTER ${event} ON hot FOR EACH ROW
   INSERT INTO ledger (id, slug, token, writer) VALUES (${values}, SUBSTRING_INDEX(USER(), '@', 1))`;

const SET_UP = [
  // A dead writer's fence outlasts this, and with the default of 50 s a few kills would leave nothing cached.
  "SET GLOBAL innodb_lock_wait_timeout = 2",
  CREATE_TABLE,
  `CREATE TABLE ledger (
    position INT AUTO_INCREMENT PRIMARY KEY, id INT, slug VARCHAR(20), token BIGINT, writer VARCHAR(32),
    KEY (id, position)
  )`,
  note("insert", "NEW.id, NEW.slug, NEW.token"),
  note("update", "NEW.id, NEW.slug, NEW.token"),
  note("delete", `OLD.id, NULL, ${ABSENT}`),
];

/**
 * The truth, from MySQL itself. Triggers note each version of a row under that row's lock and in its transaction, so
 * the ledger holds just what was committed, in order, even by a writer that did not live to tell.
 */
class Ledger {
  #connection;
  #database;
  #positions = new Map(IDS.map((id) => [id, 0]));
  #lastLook = 0;

  /** `server` has to be private: this adds users and changes a setting. */
  async open(server) {
    this.#database = await createScratchDatabase(server, "torture");
    this.#connection = await mysql.createConnection(this.#database.url);
    for (const statement of SET_UP) await this.#connection.query(statement);
    for (const id of IDS) await this.#connection.query("INSERT INTO hot SET ?", [newRow(id, id)]);
    return this;
  }

  /** Gives the URL by which a process connects, so that its writes are noted under its name. */
  async admit(writer) {
    const url = Object.assign(new URL(this.#database.url), { username: writer });
    await this.#connection.query("CREATE USER IF NOT EXISTS ?@?", [writer, url.hostname]);
    await this.#connection.query("GRANT ALL ON ??.* TO ?@?", [this.#database.name, writer, url.hostname]);
    return url;
  }

  async isConnected(writer) {
    const [rows] = await this.#connection.query("SELECT 1 FROM information_schema.processlist WHERE user = ?", [
      writer,
    ]);
    return rows.length > 0;
  }

  /** The versions committed since the last call, each with the times between which that happened. */
  async newVersions() {
    const committedAfter = this.#lastLook;
    this.#lastLook = now();
    const unseen = Array.from(this.#positions, ([id, position]) => `(id = ${id} AND position > ${position})`);
    const [rows] = await this.#connection.query(
      `SELECT * FROM ledger FORCE INDEX (id) WHERE ${unseen.join(" OR ")} ORDER BY position`,
    );
    const committedBy = now();
    for (const { id, position } of rows) this.#positions.set(id, position);
    return rows.map(({ id, slug, token, writer }) => ({ id, slug, token, writer, committedAfter, committedBy }));
  }

  close() {
    return this.#connection?.end();
  }
}

module.exports = { Ledger };
