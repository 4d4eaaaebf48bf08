const { mkdirSync, writeFileSync } = require("node:fs");
const path = require("node:path");
const { formatTable } = require("./markdown");
const { percent } = require("./units");

const DIRECTORY = path.join(__dirname, "..", "profiles");
const SHOWN = 25;

function describe({ functionName, url, lineNumber }) {
  const file = url.replace(/^.*\/(?:node_modules\/|(?=dist\/|benchmark\/))/, "");
  return `${functionName || "(anonymous)"}${file && ` ${file}:${lineNumber + 1}`}`;
}

/** Saves the profile for Chrome DevTools, and prints the functions with the most time of their own. */
function saveProfile(name, profile) {
  const file = path.join(DIRECTORY, `${name}.cpuprofile`);
  mkdirSync(DIRECTORY, { recursive: true });
  writeFileSync(file, JSON.stringify(profile));

  const samples = new Map();
  let busy = 0;
  for (const { callFrame, hitCount = 0 } of profile.nodes) {
    if (callFrame.functionName === "(idle)") continue;
    const place = describe(callFrame);
    samples.set(place, (samples.get(place) ?? 0) + hitCount);
    busy += hitCount;
  }
  const top = [...samples].sort(([, a], [, b]) => b - a).slice(0, SHOWN);
  const table = formatTable([["function", "self time"], ...top.map(([place, hits]) => [place, percent(hits / busy)])]);
  console.log(`${path.relative(process.cwd(), file)}\n\n${table}\n`);
}

module.exports = { saveProfile };
