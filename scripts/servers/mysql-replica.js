const { waitFor } = require("../wait-for");
const { startMysql } = require("./mysql");
const { queryOnce } = require("./mysql-query");

const OLD_WORDS = { primary: "MASTER", replica: "SLAVE", log: "MASTER", change: "MASTER" };
const NEW_WORDS = { primary: "SOURCE", replica: "REPLICA", log: "BINARY LOG", change: "REPLICATION SOURCE" };

/**
 * Starts a replica of `primary`, which needs `binlog: true`, and waits until it holds all that the primary does.
 * Beyond a server's methods it has `pause()` and `resume()`, which stop and start applying changes while it goes on
 * answering queries, and `caughtUp()`, which waits for everything that the primary has committed so far.
 */
async function startMysqlReplica(primary, { args = [] } = {}) {
  // MySQL 8.4 has dropped the words that MySQL 5.7 needs.
  const words = primary.flavour === "8.4" ? NEW_WORDS : OLD_WORDS;
  const position = async () => (await queryOnce(primary.url, `SHOW ${words.log} STATUS`))[0];
  if (!(await position())) throw new Error("A replica needs a primary started with { binlog: true }");

  const replica = await startMysql({ flavour: primary.flavour, args: ["--read-only", "--relay-log=relay", ...args] });
  const run = (statement, values) => queryOnce(replica.url, statement, values);

  async function caughtUp() {
    const { File, Position } = await position();
    await waitFor("the replica to catch up", async () => {
      const [{ events }] = await run(`SELECT ${words.primary}_POS_WAIT(?, ?, 1) AS events`, [File, Position]);
      if (events !== null) return events >= 0;
      const [{ Last_SQL_Error }] = await run(`SHOW ${words.replica} STATUS`);
      if (Last_SQL_Error) throw new Error(`Replication failed: ${Last_SQL_Error}`);
      return false;
    });
  }

  const settings = ["HOST = ?", "PORT = ?", "USER = 'root'", "CONNECT_RETRY = 1"].map((s) => `${words.primary}_${s}`);
  await run(`CHANGE ${words.change} TO ${settings.join(", ")}`, [primary.host, primary.port]);
  await run(`START ${words.replica}`);
  await caughtUp();
  return Object.assign(replica, {
    caughtUp,
    pause: () => run(`STOP ${words.replica} SQL_THREAD`),
    resume: () => run(`START ${words.replica} SQL_THREAD`),
  });
}

module.exports = { startMysqlReplica };
