const { runNode } = require("../project");
const { createScratchDatabase, provideServer } = require("../servers");
const { SetupError } = require("../setup-error");

const CACHES = ["memory", "redis", "memcached"];

/** Runs examples/demo.ts on a database of its own. The servers that this starts end with the process. */
async function demo([cache = "memory", ...rest]) {
  if (!CACHES.includes(cache) || rest.length > 0) throw new SetupError(`Usage: npm run demo [-- ${CACHES.join("|")}]`);
  const cacheUrl = cache === "memory" ? cache : (await provideServer(cache)).url;
  const database = await createScratchDatabase(await provideServer("mysql"), "demo");
  try {
    return await runNode(["--import", "tsx", "examples/demo.ts"], { DATABASE_URL: database.url, CACHE_URL: cacheUrl });
  } finally {
    await database.drop();
  }
}

module.exports = { demo };
