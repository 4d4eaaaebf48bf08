const path = require("node:path");
const { SetupError } = require("../setup-error");
const { condaForgePackage } = require("./conda-forge");
const { requireProgram } = require("./install");

function mariadb() {
  return {
    program: requireProgram("mariadbd"),
    args: ["--debug-no-sync"],
    initializer: requireProgram("mariadb-install-db"),
    initializerArgs: ["--auth-root-authentication-method=normal", "--skip-test-db"],
  };
}

function mysqlIn(base, ownArgs) {
  const program = path.join(base, "bin", "mysqld");
  const args = [
    `--basedir=${base}`,
    `--lc-messages-dir=${base}/share/mysql`,
    `--character-sets-dir=${base}/share/mysql/charsets`,
    "--secure-file-priv=NULL",
    ...ownArgs,
  ];
  return { program, args, initializer: program, initializerArgs: ["--initialize-insecure", ...args] };
}

const FLAVOURS = new Map([
  ["mariadb", mariadb],
  ["5.7", () => mysqlIn(condaForgePackage("mysql", "5.7.20"), ["--skip-ssl"])],
  // Left alone, it writes a binary log, and its X Protocol listens on a fixed port of every interface.
  ["8.4", () => mysqlIn(condaForgePackage("mysql-server", "8.4.2"), ["--skip-log-bin", "--mysqlx=OFF"])],
]);

/** Finds, or installs, a flavour's programs, and gives the arguments that only it needs. */
function locateFlavour(flavour = process.env.YUKARI_TEST_MYSQL || "mariadb") {
  const locate = FLAVOURS.get(flavour);
  if (!locate)
    throw new SetupError(`Unknown MySQL flavour "${flavour}": use one of ${[...FLAVOURS.keys()].join(", ")}`);
  return { flavour, ...locate() };
}

module.exports = { locateFlavour };
