function percentile(values, fraction) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.ceil(sorted.length * fraction) - 1];
}

const median = (values) => percentile(values, 0.5);

/** Milliseconds on the monotonic clock, which all processes of a machine share. */
const sharedClock = () => Number(process.hrtime.bigint()) / 1e6;

module.exports = { median, percentile, sharedClock };
