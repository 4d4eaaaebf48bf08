const fs = require("node:fs");
const path = require("node:path");
const { toolPath } = require("../../scripts/project");
const { ROOT, runNode, scratchFolder } = require("../support");

const STRICT = { strict: true, target: "es2023", module: "node20", types: ["node"], skipLibCheck: true };

/** A folder in which this package is installed, and from which its development dependencies can be imported. */
function applicationFolder() {
  const outer = scratchFolder();
  const folder = path.join(outer, "application");
  // A copy, since through a link the compiler would see files that `exports` hides from users.
  for (const entry of ["dist", "package.json"]) {
    fs.cpSync(path.join(ROOT, entry), path.join(folder, "node_modules", "yukari-orm", entry), { recursive: true });
  }
  fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(outer, "node_modules"));
  return folder;
}

/** Writes `files` (text by name) into the folder and compiles them. Gives the compiler's complaints, or "". */
async function compile(cwd, files, options) {
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(cwd, name), text);
  const config = { compilerOptions: { ...STRICT, ...options }, files: Object.keys(files) };
  fs.writeFileSync(path.join(cwd, "tsconfig.json"), JSON.stringify(config));
  const { code, stdout, stderr } = await runNode([toolPath("typescript", "tsc"), "--pretty", "false"], { cwd });
  return code === 0 ? "" : `${stdout}${stderr}` || "The compiler failed without a word";
}

module.exports = { applicationFolder, compile };
