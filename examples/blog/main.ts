// `npm run blog`: runs server.ts on a database of its own, which goes when it stops.
import { runNode } from "../../scripts/project.js";
import { createScratchDatabase, provideServer } from "../../scripts/servers/index.js";
import { SetupError } from "../../scripts/setup-error.js";

async function main(): Promise<void> {
  const database = await createScratchDatabase(await provideServer("mysql"), "blog");
  try {
    process.exitCode = await runNode(["--import", "tsx", "examples/blog/server.ts"], { DATABASE_URL: database.url });
  } finally {
    await database.drop();
  }
}

main().catch((error) => {
  console.error(error instanceof SetupError ? error.message : error);
  process.exitCode = 1;
});
