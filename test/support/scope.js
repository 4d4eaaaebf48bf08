// What a test opens is closed after that test; what a `before` hook opens is closed after its sandbox's block.
const PATIENCE_MS = 1000;
const DEADLINE_MS = 20_000;

const scopes = [[]];

function openScope() {
  scopes.push([]);
}

/** Runs `task` when the current scope ends, last in first out. */
function defer(task) {
  scopes.at(-1).push(task);
}

/** Calls `resource.close()` when the current scope ends, and returns the resource. */
function autoClose(resource) {
  defer(() => resource.close());
  return resource;
}

async function settlesWithin(milliseconds, promise) {
  let timer;
  const timeout = new Promise((resolve) => {
    timer = setTimeout(resolve, milliseconds, false);
  });
  return Promise.race([promise.then(() => true), timeout]).finally(() => clearTimeout(timer));
}

/** Runs every deferred task of the current scope, then throws the first error, if any. */
async function closeScope() {
  const errors = [];
  const running = [];
  for (const task of scopes.pop().reverse()) {
    running.push((async () => task())().catch((error) => errors.push(error)));
    // A client may be waiting on a frozen server or a silent proxy, which a later task stops.
    await settlesWithin(PATIENCE_MS, running.at(-1));
  }
  if (!(await settlesWithin(DEADLINE_MS, Promise.all(running)))) {
    throw new Error(`Something that the test opened did not close in ${DEADLINE_MS / 1000} s`);
  }
  if (errors.length > 0) throw errors[0];
}

module.exports = { autoClose, closeScope, defer, openScope };
