const { uniform } = require("./keys");

/** Updates random rows among the first `rows` at a fixed rate, however slow the replies. */
function startPacedWrites(contender, rows, perSecond) {
  const pick = uniform(rows);
  const began = performance.now();
  let sent = 0;
  let committed = 0;
  const timer = setInterval(() => {
    const due = ((performance.now() - began) * perSecond) / 1000;
    while (sent < due) contender.update(pick(), 10_000 + sent++).then(() => committed++);
  }, 1);

  return {
    /** Gives the rate of commits that was reached. */
    stop() {
      clearInterval(timer);
      return (committed * 1000) / (performance.now() - began);
    },
  };
}

module.exports = { startPacedWrites };
