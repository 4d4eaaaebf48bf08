const { spawn } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { exitOnSignals } = require("../shutdown");

const folders = new Set();
const children = new Set();

process.on("exit", () => {
  // SIGKILL also ends a frozen process, and the data is about to go anyway.
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) removeFolder(folder);
});

/** Makes a folder that is removed on exit at the latest. */
function temporaryFolder(name, parent = os.tmpdir()) {
  exitOnSignals();
  const folder = fs.mkdtempSync(path.join(parent, `yukari-${name}-`));
  folders.add(folder);
  return folder;
}

function removeFolder(folder) {
  fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  folders.delete(folder);
}

/** Makes sure that `child` and its folder go when this process does, however it goes. */
function endWithThisProcess(child, folder) {
  // No listener runs on SIGKILL, but the pipe to this shell closes.
  const watchdog = spawn("/bin/sh", ["-c", 'read _; kill -9 "$1"; sleep 1; rm -rf "$2"', "sh", child.pid, folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  watchdog.unref();
  watchdog.stdin.unref();
  children.add(child).add(watchdog);
  child.once("exit", () => {
    watchdog.kill("SIGKILL");
    children.delete(child);
    children.delete(watchdog);
  });
}

module.exports = { endWithThisProcess, removeFolder, temporaryFolder };
