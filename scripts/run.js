// The entry point of `npm test` and `npm run demo|torture|bench|blog`. It runs before the dependencies are installed,
// so a command is loaded only once they are.
const { build, installDependencies, runNode } = require("./project");
const { SetupError } = require("./setup-error");

const COMMANDS = {
  test: (args) => require("./commands/test").test(args),
  demo: (args) => require("./commands/demo").demo(args),
  torture: (args) => runNode(["test/torture/main.js", ...args]),
  bench: (args) => runNode(["benchmark/main.js", ...args]),
  blog: (args) => runNode(["--import", "tsx", "examples/blog/main.ts", ...args]),
};

async function main([name, ...args]) {
  if (!Object.hasOwn(COMMANDS, name)) throw new SetupError(`Usage: run.js ${Object.keys(COMMANDS).join("|")} [args]`);
  await installDependencies();
  await build();
  return COMMANDS[name](args);
}

main(process.argv.slice(2)).then(
  (code) => {
    process.exitCode = code;
  },
  (error) => {
    console.error(error instanceof SetupError ? error.message : error);
    process.exitCode = 1;
  },
);
