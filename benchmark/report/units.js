const count = (value) => Math.round(value).toLocaleString("en-US");
const milliseconds = (value) => `${value.toFixed(value < 10 ? 2 : 1)} ms`;
const mebibytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;
const percent = (fraction) => `${(fraction * 100).toFixed(1)}%`;

/** Rounded down, so that a ratio just short of its target never reads as reaching it. */
function times(ratio) {
  const digits = ratio < 10 ? 2 : 1;
  return `${(Math.floor(ratio * 10 ** digits) / 10 ** digits).toFixed(digits)}×`;
}

module.exports = { count, mebibytes, milliseconds, percent, times };
