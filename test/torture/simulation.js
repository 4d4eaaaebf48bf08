// The library's own read and write paths, on one row, over a cache and a database whose every step a scheduler orders.
const timers = require("node:timers/promises");
const { isFence, isLease } = require("../../dist/lib/cache/entry.js");
const { Invalidation } = require("../../dist/lib/cache/invalidation.js");
const { KEY, KEY_COLUMNS, SimulatedProcess, TABLE } = require("./simulated-process");

const READS_EACH = 3;
const MOST_STEPS = 5000;

class World {
  entries = new Map();
  /** The row's committed versions; null while it is deleted. */
  rows = [[1, 0]];
  /** What the run found and did. */
  outcome = { staleReads: [], trace: [], hits: 0, lostDeadWritersFence: false };
  /** The index of the oldest version that a read which starts now may give. */
  #floor = 0;
  #processes = [];
  #scheduler;
  #isScheduling = false;

  constructor(scheduler, sabotage) {
    this.#scheduler = scheduler;
    this.sabotage = sabotage;
    this.ended = new Promise((resolve) => {
      this.end = resolve;
    });
  }

  log(event) {
    this.outcome.trace.push(event);
  }

  async steps(count) {
    for (let step = 0; step < count && this.#isScheduling; step++) await this.#scheduler.schedule(Promise.resolve());
  }

  spawn(name, stall) {
    const process = new SimulatedProcess(this, name, stall);
    this.#processes.push(process);
    return process;
  }

  async read(process) {
    const floor = this.#floor;
    const { row, fromCache } = await new Promise((resolve, reject) => process.reader.request(KEY, { resolve, reject }));
    const text = `${process.name} read ${row ? `version ${row[1]}` : "no row"}`;
    this.log(text);
    if (fromCache) this.outcome.hits++;
    if (!this.rows.slice(floor).some((each) => each?.[1] === row?.[1])) this.outcome.staleReads.push(text);
  }

  async write(process, { scope, action }) {
    const invalidation = new Invalidation();
    if (scope === "table") invalidation.addTable([process.cache], TABLE);
    else invalidation.addRow([process.cache], TABLE, KEY_COLUMNS, KEY);
    await invalidation.fence();
    await process.ask(action, () => {
      if (action === "roll back") return;
      process.committed = this.rows.push(action === "delete" ? null : [1, this.rows.length]) - 1;
      if (process.isDead) this.#settle(process);
    });
    await (action === "roll back" ? invalidation.abandon() : invalidation.lift());
    process.isDone = true;
    this.#settle(process);
  }

  crash(process) {
    if (process.isDone) return;
    process.isDead = true;
    this.log(`${process.name} died`);
    this.#settle(process);
  }

  evict(which) {
    const { keys } = this.#processes[0].cache.table(TABLE);
    const key = which === "generation" ? keys.generation : keys.row("1", KEY_COLUMNS, KEY);
    const wasFenced = isFence(this.entries.get(key) ?? null);
    for (const process of this.#processes) process.lostFence ||= wasFenced && process.fenced.has(key);
    if (this.entries.delete(key)) this.log(`the ${which} was evicted`);
  }

  /** Lets the scheduler pick one step at a time, once the library has done all that it can without one. */
  async schedule(start, isOver) {
    this.#isScheduling = true;
    start();
    for (let step = 0; !isOver() || this.#scheduler.count() > 0; step++) {
      if (step > MOST_STEPS) throw new Error(`The protocol got stuck:\n${this.outcome.trace.slice(-50).join("\n")}`);
      if (this.#scheduler.count() > 0) await this.#scheduler.waitNext(1);
      for (let turn = 0; turn < 2; turn++) await timers.setImmediate();
    }
    this.#isScheduling = false;
    this.outcome.lostDeadWritersFence = this.#processes.some(({ isDead, lostFence }) => isDead && lostFence);
  }

  expireLeasesAndFences() {
    for (const [key, text] of this.entries) if (isLease(text) || isFence(text)) this.entries.delete(key);
  }

  close() {
    return Promise.all(this.#processes.map(({ cache }) => cache.close()));
  }

  /** The write has resolved, or its writer is dead: either way, no later read may miss it. */
  #settle({ committed = 0 }) {
    this.#floor = Math.max(this.#floor, committed);
  }
}

async function play(world, { isWarm, readers, shareProcess, writers, crash, eviction }) {
  const inspector = world.spawn("the inspector");
  if (isWarm) await world.read(inspector);
  const reading = readers.map(({ stall }, at) => world.spawn(`reader ${at + 1}`, stall));
  const writing = writers.map(({ stall }, at) => world.spawn(`writer ${at + 1}`, stall));
  const writes = [];
  let readersAtWork = readers.length;

  async function readRepeatedly({ pause }, at) {
    for (let count = 0; count < READS_EACH; count++) {
      await world.steps(count * pause);
      await world.read(reading[shareProcess ? 0 : at]);
    }
    readersAtWork--;
  }

  await world.schedule(
    () => {
      readers.forEach(readRepeatedly);
      writes.push(...writers.map((plan, at) => world.steps(plan.after).then(() => world.write(writing[at], plan))));
      if (crash) world.steps(crash.after).then(() => world.crash(writing[0]));
      if (eviction) world.steps(eviction.after).then(() => world.evict(eviction.which));
    },
    () => readersAtWork === 0 && writing.every(({ isDone, isDead }) => isDone || isDead),
  );

  await world.read(inspector);
  world.expireLeasesAndFences();
  await world.read(inspector);
  const hits = world.outcome.hits;
  await world.read(inspector);
  const outcome = structuredClone({ ...world.outcome, hits, isCachedAgain: world.outcome.hits > hits });
  // The dead go on now, only to let go of their timers.
  world.end();
  await Promise.all(writes);
  return outcome;
}

/** Plays one plan in the order that `scheduler` picks. See interleavings.test.js for what a plan holds. */
async function simulate(scheduler, plan, sabotage) {
  const world = new World(scheduler, sabotage);
  const { setTimeout } = timers;
  // A reader's wait for another's lease becomes one more step.
  timers.setTimeout = () => world.steps(1);
  try {
    return await play(world, plan);
  } finally {
    timers.setTimeout = setTimeout;
    await world.close();
  }
}

module.exports = { simulate };
