const { setTimeout: sleep } = require("node:timers/promises");
const { now } = require("./clock");
const { ABSENT, BY, IDS, defineHot, newRow, slugOf, teamOf } = require("./hot-rows");
const { between, pick } = require("./random");

class ChangeOfMind extends Error {}

// What racing writers do to each other with no cache at all: a deadlock, a lock held too long, a row that another
// has just inserted or deleted.
const isConflict = ({ errno, code, cause }) =>
  [1213, 1205, 1062].includes(errno) || code === "YUKARI_ROW_NOT_FOUND" || (cause !== undefined && isConflict(cause));

const weighted = (weights) => Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));
const WRITES = {
  save: 8,
  rename: 2,
  update: 6,
  bulkUpdate: 3,
  commit: 4,
  rollBack: 4,
  rawSql: 1,
  insert: 6,
  upsert: 2,
};

/** The reads and writes of one process, each noted in its journal. */
class Workload {
  /** The writes to choose from. Only one of a process's writers may delete: see `History.resolved`. */
  static WRITES = weighted(WRITES);
  static WRITES_AND_DELETES = weighted({ ...WRITES, delete: 2 });

  #db;
  #Hot;
  #journal;
  #lastToken;

  constructor(db, journal, firstToken) {
    this.#db = db;
    this.#Hot = defineHot(db);
    this.#journal = journal;
    this.#lastToken = firstToken;
  }

  read() {
    const roll = Math.random();
    if (roll < 0.7) return this.#findById(pick(IDS));
    if (roll < 0.96) return this.#findByIds(Array.from({ length: 6 }, () => pick(IDS)));
    return this.#findBySlug(pick(IDS), roll < 0.998 ? BY.slug : BY.otherSlug);
  }

  async write(kind) {
    const id = pick(IDS);
    try {
      await this.#writes[kind](id, ++this.#lastToken);
    } catch (error) {
      if (error instanceof ChangeOfMind) this.#journal.count("rollbacks");
      else if (isConflict(error)) this.#journal.count("conflicts");
      else throw error;
    }
    // The read that is most likely to be stale.
    await this.#findById(id);
  }

  #writes = {
    save: (id, token) => this.#save(id, { token }),
    rename: (id, token) => this.#save(id, { token, slug: slugOf(id, pick([BY.slug, BY.slug, BY.otherSlug])) }),
    update: (id, token) => this.#store(token, () => this.#Hot.where({ id }).update({ token })),
    bulkUpdate: (id, token) => this.#store(token, () => this.#Hot.where({ team: teamOf(id) }).update({ token })),
    rawSql: (id, token) =>
      this.#store(token, () => this.#db.execute("UPDATE hot SET token = ? WHERE id = ?", [token, id])),
    insert: (id, token) => this.#store(token, () => this.#Hot.create(newRow(id, token))),
    upsert: (id, token) => this.#store(token, () => this.#Hot.upsert(newRow(id, token))),
    commit: (id, token) => this.#transaction(id, token, "commit"),
    rollBack: (id, token) => this.#transaction(id, token, "roll back"),
    delete: async (id) => {
      const row = await this.#findById(id);
      if (row && (await this.#journal.timed(() => row.delete())) > 0) this.#journal.resolved({ deleted: id });
    },
  };

  async #store(token, write) {
    await this.#journal.timed(write);
    this.#journal.resolved({ token });
  }

  async #save(id, changes) {
    const row = await this.#findById(id);
    if (row) await this.#store(changes.token, () => Object.assign(row, changes).save());
  }

  #transaction(id, token, ending) {
    const work = async () => {
      for (const each of new Set([id, pick(IDS)])) await this.#Hot.where({ id: each }).update({ token });
      // Were this read to fill the cache, others would see what is not committed.
      const own = await this.#Hot.findById(id);
      if (own?.$fromCache) throw new Error(`A transaction read row ${id} from the cache`);
      await sleep(between(0, 3));
      if (ending === "roll back") throw new ChangeOfMind();
    };
    return this.#store(token, () => this.#db.transaction(work));
  }

  async #findById(id) {
    const start = now();
    return this.#note(id, BY.key, start, await this.#Hot.findById(id));
  }

  async #findByIds(ids) {
    const start = now();
    const rows = await this.#Hot.findByIds(ids);
    for (const [at, id] of ids.entries()) this.#note(id, BY.key, start, rows[at]);
  }

  async #findBySlug(id, by) {
    const start = now();
    this.#note(id, by, start, await this.#Hot.where({ slug: slugOf(id, by) }).findOne());
  }

  #note(id, by, start, row) {
    if (row !== null && (row.id !== id || (by !== BY.key && row.slug !== slugOf(id, by)))) {
      throw new Error(`Asked for row ${id}, and got ${JSON.stringify(row)}`);
    }
    this.#journal.read(id, by, row?.token ?? ABSENT, start, row?.$fromCache);
    return row;
  }
}

module.exports = { Workload };
