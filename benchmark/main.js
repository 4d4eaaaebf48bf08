const { installPeers } = require("./harness/install-peers");

async function main() {
  installPeers();
  // Loaded only now, because they require the peers.
  const { openLab } = require("./harness/lab");
  const { readSettings } = require("./harness/settings");
  const { assertWritable, writeDocs } = require("./report/docs");
  const { formatResult, formatSummary } = require("./report/markdown");

  const settings = readSettings(process.argv.slice(2));
  if (settings.write) assertWritable();

  const started = Date.now();
  const lab = await openLab();
  const results = [];
  const failed = [];
  try {
    for (const scenario of settings.scenarios) {
      try {
        const result = await lab.run((stage) => scenario.run(stage, settings), scenario.servers);
        results.push({ scenario, ...result });
        console.log(`${formatResult(results.at(-1))}\n`);
      } catch (error) {
        failed.push(scenario.name);
        console.error(`${scenario.name} failed: ${error.stack}\n`);
      }
    }
  } finally {
    await lab.close();
  }

  console.log(`${formatSummary(results)}\n\nFinished in ${Math.round((Date.now() - started) / 1000)} s.`);
  if (failed.length > 0)
    throw new Error(`Failed: ${failed.join(", ")}.${settings.write ? " No file was written." : ""}`);
  if (settings.write) writeDocs(results, lab.versions, settings);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
