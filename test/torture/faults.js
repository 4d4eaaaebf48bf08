// Each fault is given the run's `{ crew, ledger, proxies, server }`, does its harm, and ends it.
const { setTimeout: sleep } = require("node:timers/promises");
const { deleteKeys, listKeys } = require("../../scripts/servers");
const { waitFor } = require("../../scripts/wait-for");
const { between, pick } = require("./random");

const LAST_MOMENTS = ["as a write is answered", "as a write is sent", "as a write is answered", "at once"];

async function repeatedly(times, step) {
  for (let done = 0; done < times; done++) {
    await step();
    await sleep(between(0, 30));
  }
}

const FAULTS = {
  /** kill -9 of a writer. */
  async kill({ crew, ledger }, round) {
    const victim = pick(crew.workers);
    await crew.kill(victim, LAST_MOMENTS[round % LAST_MOMENTS.length]);
    // The next write would clear whatever the victim has left behind before anyone had read it.
    for (const { process } of crew.workers) process.send({ rest: 300 });
    await waitFor("MySQL to finish a dead writer's work", async () => !(await ledger.isConnected(victim.name)));
    await crew.hire(victim.route);
  },

  flush: ({ server }) => repeatedly(10, () => server.flush()),

  /** Rows, leases, fences, pointers and the generation alike. */
  async evict({ server }) {
    const keys = await listKeys(server, "");
    await repeatedly(20, () => deleteKeys(server, [pick(keys), pick(keys), pick(keys)]));
  },

  /** One worker's networks are slow, and then a worker stands still, as in a long garbage collection. */
  async delay({ crew, proxies }) {
    const directions = proxies.flatMap(({ requests, replies }) => [requests, replies]);
    await repeatedly(30, () => pick(directions).delay(pick([0, between(0, 40)])));
    for (const proxy of proxies) proxy.restore();
    const { process } = pick(crew.workers);
    process.kill("SIGSTOP");
    await sleep(between(50, 200));
    process.kill("SIGCONT");
  },

  /** The cache stays frozen until every worker has got on without it. */
  async freeze({ crew, server }) {
    server.freeze();
    await Promise.all([crew.progress(), sleep(between(0, 1500))]);
    server.thaw();
  },

  /** kill -9 of the cache. Redis comes back with old rows. */
  async crash({ crew, server }) {
    await server.command?.("SAVE");
    await crew.progress();
    await server.kill();
    await Promise.all([crew.progress(), sleep(between(0, 1500))]);
    await server.restart();
  },
};

/** The same fault, on one node of several. */
function on(server, fault) {
  return Object.defineProperty((stage) => fault({ ...stage, server }), "name", { value: fault.name });
}

module.exports = { FAULTS, on };
