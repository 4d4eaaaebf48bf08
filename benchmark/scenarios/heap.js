const { count, mebibytes, percent } = require("../report/units");

const CONTENDER = "yukari-local-small";
const STEPS = 5;
const FLAT_BYTES = 2 ** 20;

module.exports = {
  name: "heap",
  title: "Heap over a long run",
  description:
    "64 callers read through an in-process tier that holds half the rows, so it evicts all the time and the " +
    "other reads go to Redis. The heap includes Buffers, and is measured after a garbage collection.",
  contenders: [CONTENDER],

  async run(stage, { heapReads }) {
    const worker = await stage.startContender(CONTENDER, await stage.createPlace());
    const read = (reads) => worker.call("round", "read", 64, null, reads);
    await worker.call("prepare", "read");
    // Compiled code counts as heap, so let it settle first.
    await read(100_000);

    const atStart = await worker.call("memory");
    const table = [
      ["reads", "heap", "reads/s", "from the process"],
      ["0", mebibytes(atStart.heap), "", ""],
    ];
    let growth;
    for (let step = 1; step <= STEPS; step++) {
      const { operations, rate, localHits } = await read(heapReads / STEPS);
      const { heap } = await worker.call("memory");
      growth = heap - atStart.heap;
      table.push([count(step * operations), mebibytes(heap), count(rate), percent(localHits / operations)]);
    }

    const work = `heap growth over ${count(heapReads)} reads`;
    const goal = `< ${mebibytes(FLAT_BYTES)}`;
    return { table, targets: [{ work, measured: mebibytes(growth), goal, met: growth < FLAT_BYTES }] };
  },
};
