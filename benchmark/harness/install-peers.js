const { execSync } = require("node:child_process");
const { existsSync, readFileSync } = require("node:fs");
const path = require("node:path");
const { dependencies } = require("../package.json");

const BENCHMARK = path.join(__dirname, "..");

function installedVersion(name) {
  const manifest = path.join(BENCHMARK, "node_modules", name, "package.json");
  return existsSync(manifest) ? JSON.parse(readFileSync(manifest, "utf8")).version : undefined;
}

function installPeers() {
  if (Object.entries(dependencies).every(([name, version]) => installedVersion(name) === version)) return;
  console.log("Installing the peers in benchmark/node_modules");
  execSync("npm ci --no-audit --no-fund", { cwd: BENCHMARK, stdio: "inherit" });
}

module.exports = { installPeers };
