const fs = require("node:fs");
const path = require("node:path");
const { compile, runNode, toolPath } = require("../project");
const { temporaryFolder } = require("../servers/cleanup");
const { requireProgram } = require("../servers/install");
const { locateFlavour } = require("../servers/mysql-flavours");

const namesTests = (arg) => /^(\.\/)?test\/|\.test\.js$/.test(arg);

/** Done first, so that a missing server is one message rather than a failure in every block. */
function installServers({ env } = process) {
  if (!env.YUKARI_MYSQL_URL) locateFlavour();
  if (!env.YUKARI_REDIS_URL) requireProgram("redis-server");
  if (!env.YUKARI_MEMCACHED_URL) requireProgram("memcached");
}

async function runMocha(args) {
  const tallyFile = path.join(temporaryFolder("tally"), "tally.json");
  const code = await runNode([toolPath("mocha"), ...args], { YUKARI_TALLY_FILE: tallyFile });
  const { passes = 0, failures = 0 } = fs.existsSync(tallyFile) ? JSON.parse(fs.readFileSync(tallyFile, "utf8")) : {};
  // Mocha also fails with no failing test: on a file that does not load, or on a leaked handle.
  return { passed: passes, failed: code === 0 ? failures : Math.max(failures, 1) };
}

/** Compiles the type tests, then runs mocha with `args`: on the files that they name, or else on all. */
async function test(args) {
  const runsAll = !args.some(namesTests);
  if (runsAll) installServers();
  const typesFailed = (await compile("-p", "test/types")) !== 0;
  const tally = await runMocha([...(runsAll ? ["test/**/*.test.js"] : []), "--fail-zero", ...args]);
  if (typesFailed) {
    console.log("The type tests failed: see `npx tsc -p test/types`.");
    tally.failed++;
  }
  console.log(`${tally.passed} passed, ${tally.failed} failed`);
  return tally.failed === 0 ? 0 : 1;
}

module.exports = { test };
