const { fork } = require("node:child_process");
const { once } = require("node:events");

/** Starts workers/<name>.js in a process of its own. `call(method, ...args)` runs what it passed to `serve`. */
function startWorker(name, title = name) {
  const child = fork(require.resolve(`../workers/${name}`), {
    execArgv: ["--expose-gc"],
    // Some peers read DATETIME in the local zone.
    env: { ...process.env, TZ: "UTC", NODE_ENV: "production" },
  });
  const waiting = new Map();
  let nextId = 0;

  child.on("message", ({ id, result, error }) => {
    const { resolve, reject } = waiting.get(id);
    waiting.delete(id);
    if (error) reject(new Error(`${title}: ${error}`));
    else resolve(result);
  });
  const exited = once(child, "exit").then(([code, signal]) => {
    for (const { reject } of waiting.values()) reject(new Error(`${title} exited with ${signal ?? code}`));
  });

  return {
    pid: child.pid,
    call: (method, ...args) =>
      new Promise((resolve, reject) => {
        waiting.set(nextId, { resolve, reject });
        child.send({ id: nextId++, method, args }, (error) => error && reject(error));
      }),
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

function serve(methods) {
  process.on("disconnect", () => process.exit());
  process.on("message", async ({ id, method, args }) => {
    try {
      process.send({ id, result: await methods[method](...args) });
    } catch (error) {
      process.send({ id, error: error?.stack ?? String(error) });
    }
  });
}

module.exports = { serve, startWorker };
