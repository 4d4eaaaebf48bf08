const uniform = (count) => () => 1 + Math.floor(Math.random() * count);

/** Every key once, in an order unrelated to the table's: the stride is a prime that divides no row count. */
function eachOnce(count) {
  let position = 0;
  return () => 1 + ((position++ * 7919) % count);
}

/** Key n is asked for in proportion to 1/n. */
function zipf(count) {
  const cumulative = new Float64Array(count);
  for (let i = 0; i < count; i++) cumulative[i] = (cumulative[i - 1] ?? 0) + 1 / (i + 1);
  return () => {
    const point = Math.random() * cumulative[count - 1];
    let low = 0;
    let high = count - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < point) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}

module.exports = { eachOnce, uniform, zipf };
