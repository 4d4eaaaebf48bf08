const { runNode, startMemcached, startMysql, startRedis, useSandbox } = require("../support");
const { PATIENT, shouldSurvive } = require("./expectations");
const { FAULTS } = require("./faults");
const { torture } = require("./torture");

const { kill, flush, evict, delay, freeze, crash } = FAULTS;

describe("several processes on twelve hot rows", function () {
  this.timeout(120_000);
  const t = useSandbox({ mysql: startMysql });

  for (const [layer, start, local] of [
    ["redis", startRedis, true],
    ["memcached", startMemcached, { ttl: 0.2 }],
  ]) {
    describe(`on ${layer}`, () => {
      const survive = async (run) => shouldSurvive({ mysql: t.mysqlServer, server: await start(), ...run });

      it("never read a stale row, and mostly read the cache", () => survive({ cache: PATIENT, hitShare: 0.5 }));

      it("stay fresh through flushes, evictions, delays and a killed writer", () =>
        survive({ cache: PATIENT, faults: [flush, evict, delay, kill] }));

      it("stay fresh, with no call failing, through a frozen and a killed cache", () =>
        survive({ faults: [freeze, crash] }));

      it("see their own writes at once in the in-process tier, and others' within its bound", () =>
        survive({ cache: { ...PATIENT, local }, faults: [evict, delay] }));
    });
  }

  describe("with a part of the protocol taken out", () => {
    for (const [sabotage, fault] of [
      ["lease", delay],
      ["fence", kill],
    ]) {
      it(`read stale rows without the ${sabotage}`, async () => {
        const until = ({ staleReads, faults }) => staleReads > 0 || faults >= 40;
        const run = { mysql: t.mysqlServer, server: await startRedis(), cache: PATIENT, faults: [fault] };
        const score = await torture({ ...run, sabotage, until });
        score.failedCalls.should.equal(0);
        score.examples.should.matchAny(/ms after a later write had resolved/);
      });
    }
  });
});

describe("npm run torture", () => {
  const main = (...args) => runNode([require.resolve("./main"), ...args]);

  it("prints its score", async function () {
    // It starts servers of its own, which this machine may not have.
    if (process.env.YUKARI_MYSQL_URL || process.env.YUKARI_REDIS_URL) this.skip();
    const { code, stdout } = await main("--layer=redis", "--faults=flush", "--minutes=0", "--reads=1000");
    stdout.should.match(/^redis, \d+ s: [\d,]+ reads, \d+% hits, [\d,]+ writes, .* faults, 0 stale reads/);
    code.should.equal(0);
  });

  it("refuses a fault that it does not know", async () => {
    const { code, stderr } = await main("--faults=flush,flood");
    stderr.should.startWith('--faults does not take "flood"');
    code.should.equal(2);
  });
});
