// `npm run torture`: the history checker, for as long as it takes to be convincing.
const { parseArgs } = require("node:util");
const { startMemcached, startMysql, startRedis } = require("../../scripts/servers");
const { SetupError } = require("../../scripts/setup-error");
const { closeScope } = require("../support/scope");
const { FAULTS } = require("./faults");
const { summarize } = require("./summary");
const { torture } = require("./torture");

const LAYERS = {
  redis: { start: startRedis, local: true },
  memcached: { start: startMemcached, local: { ttl: 0.2 } },
};
const CALM_MS = 2000;
const READS_AT_ONCE = 100;
const PROGRESS_MS = 15_000;

const OPTIONS = {
  layer: { type: "string", default: Object.keys(LAYERS).join() },
  faults: { type: "string", default: Object.keys(FAULTS).join() },
  minutes: { type: "string", default: "1" },
  reads: { type: "string", default: "5000000" },
  local: { type: "boolean", default: false },
  help: { type: "boolean", default: false },
};

const USAGE = `Usage: npm run torture -- [options]

Three processes read and write twelve rows on private servers, while faults strike one at a time.
Exits with 1 if a read was stale or a call failed.

  --layer <list>    of ${OPTIONS.layer.default} (default: both)
  --faults <list>   of ${OPTIONS.faults.default}; or none (default: all)
  --minutes <n>     run at least this long on each layer (default: ${OPTIONS.minutes.default})
  --reads <n>       check at least this many reads on each layer (default: ${OPTIONS.reads.default})
  --local           add the in-process tier, and hold it to its bound`;

function namesIn(table, flag, list) {
  const names = list.split(",");
  const unknown = names.find((name) => !Object.hasOwn(table, name));
  if (unknown !== undefined) throw new Error(`--${flag} does not take "${unknown}"`);
  return names;
}

function amount(flag, text) {
  if (text.trim() === "" || !(Number(text) >= 0)) throw new Error(`--${flag} takes a number from 0, got "${text}"`);
  return Number(text);
}

function readArguments() {
  try {
    const { values } = parseArgs({ options: OPTIONS });
    return {
      ...values,
      layers: namesIn(LAYERS, "layer", values.layer),
      faults: values.faults === "none" ? [] : namesIn(FAULTS, "faults", values.faults).map((name) => FAULTS[name]),
      minutes: amount("minutes", values.minutes),
      reads: amount("reads", values.reads),
    };
  } catch (error) {
    throw new SetupError(`${error.message}\n\n${USAGE}`);
  }
}

async function tortureLayer(mysql, layer, { faults, minutes, reads, local }) {
  const server = await LAYERS[layer].start();
  const startedAt = performance.now();
  const elapsed = () => performance.now() - startedAt;
  const line = (score) => `${layer}, ${Math.round(elapsed() / 1000)} s: ${summarize(score)}`;
  let shownAt = 0;

  function until(score) {
    const isEnough = score.reads >= reads && elapsed() >= minutes * 60_000 && score.faults >= faults.length;
    if (isEnough || score.staleReads > 0) return true;
    if (elapsed() - shownAt > PROGRESS_MS) {
      shownAt = elapsed();
      console.error(`  ${line(score)}`);
    }
    return false;
  }

  try {
    const cache = { local: local && LAYERS[layer].local };
    const score = await torture({ mysql, server, cache, faults, calmMs: CALM_MS, readsAtOnce: READS_AT_ONCE, until });
    console.log(line(score));
    return score.staleReads + score.failedCalls === 0;
  } finally {
    await server.stop();
  }
}

async function main() {
  const settings = readArguments();
  if (settings.help) return console.log(USAGE);
  const mysql = await startMysql();
  try {
    for (const layer of settings.layers) if (!(await tortureLayer(mysql, layer, settings))) process.exitCode = 1;
  } finally {
    await closeScope();
    await mysql.stop();
  }
}

main().catch((error) => {
  console.error(error instanceof SetupError ? error.message : error);
  process.exitCode = 2;
});
