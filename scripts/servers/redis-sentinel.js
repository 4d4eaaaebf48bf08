const { waitFor } = require("../wait-for");
const { startRedis } = require("./redis");

const NAME = "yukari";
const SYNC_AT_ONCE = ["--repl-diskless-sync-delay", "0"];

function startSentinel(master, quorum, downAfter) {
  const config = [
    `sentinel monitor ${NAME} ${master.host} ${master.port} ${quorum}`,
    `sentinel down-after-milliseconds ${NAME} ${downAfter}`,
    `sentinel failover-timeout ${NAME} 3000`,
  ];
  return startRedis({ config: config.join("\n"), args: ["--sentinel"] });
}

async function isFollowing(replica, master) {
  const [role, , port, state] = await replica.command("ROLE");
  return role === "slave" && port === master.port && state === "connected";
}

/** Whether the sentinel could run a failover now: it sees a healthy replica and all of its peers. */
async function isReady(sentinel, peers) {
  const replicas = await sentinel.command("SENTINEL", "REPLICAS", NAME);
  const others = await sentinel.command("SENTINEL", "SENTINELS", NAME);
  const field = (pairs, name) => pairs[pairs.indexOf(name) + 1];
  const isHealthy = (pairs) => field(pairs, "flags") === "slave" && field(pairs, "master-link-status") === "ok";
  return replicas.some(isHealthy) && others.length === peers;
}

/**
 * Starts a master, a replica and the sentinels that watch them under `name`. Each is a server as `startRedis` gives.
 * After a fault of the master, `awaitFailover()` waits until the replica has taken over, swaps `master` and `replica`,
 * and gives the new master. `cutReplication()` keeps the master's later writes from the replica.
 */
async function startRedisSentinel({ sentinels: count = 3, downAfter = 1000 } = {}) {
  const master = await startRedis({ args: SYNC_AT_ONCE });
  const replica = await startRedis({ args: SYNC_AT_ONCE });
  await replica.command("REPLICAOF", master.host, master.port);
  await waitFor("the replica to follow", () => isFollowing(replica, master));

  const quorum = Math.floor(count / 2) + 1;
  const sentinels = await Promise.all(Array.from({ length: count }, () => startSentinel(master, quorum, downAfter)));

  for (const sentinel of sentinels) await waitFor("the sentinels to meet", () => isReady(sentinel, count - 1));

  const group = {
    name: NAME,
    master,
    replica,
    sentinels,
    async cutReplication() {
      await group.replica.command("CONFIG", "SET", "masterauth", "not the password");
      await group.master.command("CLIENT", "KILL", "TYPE", "replica");
    },
    async awaitFailover() {
      for (const sentinel of sentinels.filter(({ running }) => running)) {
        await waitFor("the replica to be promoted", async () => {
          const [, port] = await sentinel.command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", NAME);
          return Number(port) === group.replica.port;
        });
      }
      [group.master, group.replica] = [group.replica, group.master];
      return group.master;
    },
    stop: () => Promise.all([...sentinels, master, replica].map((server) => server.stop())),
  };
  return group;
}

module.exports = { startRedisSentinel };
