function percentile(values, fraction) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.ceil(sorted.length * fraction) - 1];
}

const median = (values) => percentile(values, 0.5);

/** Compared round by round, so that a slow spell of the machine cancels out. */
const relativeSpeed = (ours, theirs) => median(ours.rates.map((rate, round) => rate / theirs.rates[round]));

/** Milliseconds on the monotonic clock, which all processes of a machine share. */
const sharedClock = () => Number(process.hrtime.bigint()) / 1e6;

module.exports = { median, percentile, relativeSpeed, sharedClock };
