const { probeDelays } = require("../harness/probe");
const { count, milliseconds } = require("../report/units");

const CONTENDER = "yukari-local";

module.exports = {
  name: "local-delay",
  title: "The in-process tier's delay between processes",
  description:
    "From a write resolving in one process to another, which held the row in its own tier and reads it in a " +
    "loop, first getting the new value. Getting it before the write resolves counts as no delay.",
  contenders: [CONTENDER],

  async run(stage, { delayMs }) {
    const place = await stage.createPlace();
    const [reader, writer] = await Promise.all([0, 1].map(() => stage.startContender(CONTENDER, place)));
    const ids = { first: 1, count: place.rows };
    const { samples, p50, p99, max } = await probeDelays({ reader, writer, ids, ms: delayMs, pollMs: 0 });
    return {
      table: [
        ["writes timed", "median", "p99", "longest"],
        [count(samples), ...[p50, p99, max].map(milliseconds)],
      ],
      targets: [],
    };
  },
};
