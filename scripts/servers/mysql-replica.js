const { waitFor } = require("../wait-for");
const { startMysql } = require("./mysql");
const { queryOnce } = require("./mysql-query");

/**
 * Starts a replica of `primary`, which needs `binlog: true`, and waits until it holds all that the primary does.
 * Beyond a server's methods it has `pause()` and `resume()`, which stop and start applying changes while it goes on
 * answering queries, and `caughtUp()`, which waits for everything that the primary has committed so far.
 */
async function startMysqlReplica(primary, { args = [] } = {}) {
  const position = async () => (await queryOnce(primary.url, "SHOW MASTER STATUS"))[0];
  if (!(await position())) throw new Error("A replica needs a primary started with { binlog: true }");

  const replica = await startMysql({ flavour: primary.flavour, args: ["--read-only", "--relay-log=relay", ...args] });
  const run = (statement, values) => queryOnce(replica.url, statement, values);

  async function caughtUp() {
    const { File, Position } = await position();
    await waitFor("the replica to catch up", async () => {
      const [{ events }] = await run("SELECT MASTER_POS_WAIT(?, ?, 1) AS events", [File, Position]);
      if (events !== null) return events >= 0;
      const [{ Last_SQL_Error }] = await run("SHOW SLAVE STATUS");
      if (Last_SQL_Error) throw new Error(`Replication failed: ${Last_SQL_Error}`);
      return false;
    });
  }

  await run("CHANGE MASTER TO MASTER_HOST = ?, MASTER_PORT = ?, MASTER_USER = 'root', MASTER_CONNECT_RETRY = 1", [
    primary.host,
    primary.port,
  ]);
  await run("START SLAVE");
  await caughtUp();
  return Object.assign(replica, {
    caughtUp,
    pause: () => run("STOP SLAVE SQL_THREAD"),
    resume: () => run("START SLAVE SQL_THREAD"),
  });
}

module.exports = { startMysqlReplica };
