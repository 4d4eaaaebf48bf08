const count = (number) => Math.round(number).toLocaleString("en-US");

/** A run's score, and the first things that went wrong. */
function summarize(score) {
  const { reads, hits, writes, rollbacks, faults, staleReads, failedCalls, slowestCalls, longestLag } = score;
  const figures = [
    `${count(reads)} reads`,
    `${count((100 * hits) / (reads || 1))}% hits`,
    `${count(writes)} writes`,
    `${count(rollbacks)} rollbacks`,
    `${count(faults)} faults`,
    `${count(staleReads)} stale reads`,
    `${count(failedCalls)} failed calls`,
    ...(longestLag > 0 ? [`longest lag of the in-process tier ${count(longestLag)} ms`] : []),
  ];
  const slowest = Object.entries(slowestCalls).map(([fault, milliseconds]) => `${fault} ${count(milliseconds)} ms`);
  return [figures.join(", "), `slowest call by fault: ${slowest.join(", ")}`, ...score.examples].join("\n  ");
}

module.exports = { summarize };
