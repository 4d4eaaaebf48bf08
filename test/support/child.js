const { spawn } = require("node:child_process");
const { ROOT } = require("../../scripts/project");
const { removeFolder, temporaryFolder } = require("../../scripts/servers/cleanup");
const { onInterrupt } = require("../../scripts/shutdown");
const { waitFor } = require("../../scripts/wait-for");
const { defer } = require("./scope");

/** A process that a test started. It is killed, with its own children, when the test's scope ends. */
class Child {
  stdout = "";
  stderr = "";
  #ended = false;

  constructor(command, args, { cwd = ROOT, env } = {}) {
    // Detached, it leads a process group, as a command typed in a terminal does.
    this.process = spawn(command, args, { cwd, env: { ...process.env, ...env }, detached: true });
    for (const stream of ["stdout", "stderr"]) {
      this.process[stream].setEncoding("utf8").on("data", (text) => {
        this[stream] += text;
      });
    }
    /** Resolves to `{ code, signal, stdout, stderr }`. */
    this.exited = new Promise((resolve, reject) => {
      this.process.once("error", reject);
      this.process.once("close", (code, signal) => {
        this.#ended = true;
        resolve({ code, signal, stdout: this.stdout, stderr: this.stderr });
      });
    });
    defer(onInterrupt(() => this.kill()));
    defer(() => this.kill());
  }

  /** Signals the whole process group, as Ctrl-C does, and waits for the exit. */
  kill(signal = "SIGKILL") {
    try {
      if (!this.#ended && this.process.pid) process.kill(-this.process.pid, signal);
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
    return this.exited;
  }

  /** Waits until stdout or stderr matches `pattern`, and gives the match. */
  waitForOutput(pattern) {
    return waitFor(`the output ${pattern}`, () => {
      const match = this.stdout.match(pattern) ?? this.stderr.match(pattern);
      if (!match && this.#ended) throw new Error(`Exited without printing ${pattern}:\n${this.stdout}${this.stderr}`);
      return match;
    });
  }
}

function nodeArguments(script, input) {
  if (Array.isArray(script)) return script;
  return ["-e", typeof script === "function" ? `(${script})(${JSON.stringify(input) ?? ""})` : script];
}

/**
 * Starts Node in the project's root, where `require("yukari-orm")` works.
 * @param {Function | string | string[]} script A function, which sees only its argument `input` (sent as JSON) and
 *   `require`; or source text; or Node's arguments, such as `[file, "--flag"]`.
 * @param {{ input?: unknown, env?: object, cwd?: string }} [options]
 */
function startNode(script, { input, ...options } = {}) {
  return new Child(process.execPath, nodeArguments(script, input), options);
}

const runNode = (script, options) => startNode(script, options).exited;
const startProgram = (command, args, options) => new Child(command, args, options);

/** Runs a program that must succeed, and gives its stdout. */
async function outputOf(command, args, options) {
  const { code, signal, stdout, stderr } = await startProgram(command, args, options).exited;
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} ended with ${code ?? signal}:\n${stdout}${stderr}`);
  return stdout;
}

/** An empty folder that is removed when the scope ends. */
function scratchFolder() {
  const folder = temporaryFolder("test");
  defer(() => removeFolder(folder));
  return folder;
}

module.exports = { ROOT, outputOf, runNode, scratchFolder, startNode, startProgram };
