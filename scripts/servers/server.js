const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const path = require("node:path");
const { waitFor } = require("../wait-for");
const { endWithThisProcess, removeFolder, temporaryFolder } = require("./cleanup");
const { HOST, freePort } = require("./network");

/**
 * @typedef {object} Recipe How to run one kind of server.
 * @property {string} name
 * @property {string} program
 * @property {(server: Server) => unknown} [prepare] Fills the folder, once.
 * @property {(server: Server) => string[]} args Must make it write `server.pidFile`.
 * @property {(server: Server) => Promise<boolean>} answers
 * @property {(server: Server) => string} url
 */

/** Whether the process is neither stopped nor dead. False where there is no /proc to say. */
function isAwake(pid) {
  try {
    return /^State:\s+[RSD]/m.test(fs.readFileSync(`/proc/${pid}/status`, "utf8"));
  } catch {
    return false;
  }
}

/** A server process of our own. It does not keep Node running, and it ends when Node does. */
class Server {
  host = HOST;
  port = 0;
  #recipe;
  #child;

  /** @param {Recipe} recipe */
  static async start(recipe) {
    const server = new Server(recipe);
    try {
      await recipe.prepare?.(server);
      await server.#launchOnFreePort();
      return server;
    } catch (error) {
      await server.stop();
      throw error;
    }
  }

  constructor(recipe) {
    this.#recipe = recipe;
    this.folder = temporaryFolder(recipe.name);
    this.pidFile = path.join(this.folder, "server.pid");
    this.logFile = path.join(this.folder, "server.log");
  }

  get url() {
    return this.#recipe.url(this);
  }

  /** "host:port" */
  get address() {
    return `${this.host}:${this.port}`;
  }

  get pid() {
    return this.#child?.pid;
  }

  get running() {
    return this.pid !== undefined && this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Ends the server for good and removes its folder. To take it down for a while, use `kill` and `restart`. */
  async stop() {
    await this.kill();
    removeFolder(this.folder);
  }

  /** A crash: SIGKILL. The folder stays. */
  kill() {
    return this.#end("SIGKILL");
  }

  /** Connections stay open and new ones are accepted, but nothing answers until `thaw`. */
  freeze() {
    this.#child.kill("SIGSTOP");
    // Until one thread has taken the signal, the others go on answering.
    while (isAwake(this.pid)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }

  thaw() {
    this.#child.kill("SIGCONT");
  }

  /** Shuts the server down cleanly if it is up, then starts it on the same port and folder. */
  async restart() {
    if (!fs.existsSync(this.folder)) throw new Error(`${this.#recipe.name} was stopped for good: use kill() instead`);
    await this.#end("SIGTERM");
    await this.#launch();
  }

  async #end(signal) {
    if (!this.running) return;
    this.#child.ref();
    const exited = once(this.#child, "exit");
    this.#child.kill(signal);
    this.thaw();
    await exited;
  }

  async #launchOnFreePort() {
    for (let attempt = 1; ; attempt++) {
      this.port = await freePort();
      try {
        return await this.#launch();
      } catch (error) {
        // Another process can take the port between our look and the server's bind.
        if (attempt === 5 || !/already in use/i.test(error.message)) throw error;
      }
    }
  }

  async #launch() {
    const { name, program, args, answers } = this.#recipe;
    fs.rmSync(this.pidFile, { force: true });
    const log = fs.openSync(this.logFile, "w");
    // Detached, so that Ctrl-C reaches the program that uses the server first.
    this.#child = spawn(program, args(this), { cwd: this.folder, detached: true, stdio: ["ignore", log, log] });
    fs.closeSync(log);
    if (this.pid !== undefined) endWithThisProcess(this.#child, this.folder);
    await once(this.#child, "spawn");
    this.#child.unref();
    await waitFor(`${name} to start`, () => {
      if (!this.running)
        throw new Error(`${name} did not start:\n${fs.readFileSync(this.logFile, "utf8").slice(-2000)}`);
      // The pid file is written after the bind: with it there, whoever answers on the port is our server.
      return fs.existsSync(this.pidFile) && answers(this);
    });
  }
}

const isRoot = process.getuid?.() === 0;

module.exports = { Server, isRoot };
