const servers = require("../../scripts/servers");
const { defer } = require("./scope");

const shared = new Map();

/**
 * The run's one server of a kind, started on first use. It may be the user's own: never flush, freeze or reconfigure it.
 * @param {"mysql" | "redis" | "memcached"} kind
 */
function sharedServer(kind) {
  if (!shared.has(kind)) shared.set(kind, servers.provideServer(kind));
  return shared.get(kind);
}

async function stopSharedServers() {
  const started = await Promise.allSettled(shared.values());
  shared.clear();
  await Promise.all(started.map(({ value }) => value?.stop()));
}

function stoppedWithScope(start) {
  return async (...args) => {
    const server = await start(...args);
    defer(() => server.stop());
    return server;
  };
}

module.exports = {
  sharedServer,
  stopSharedServers,
  startMemcached: stoppedWithScope(servers.startMemcached),
  startMysql: stoppedWithScope(servers.startMysql),
  startMysqlReplica: stoppedWithScope(servers.startMysqlReplica),
  startRedis: stoppedWithScope(servers.startRedis),
  startRedisCluster: stoppedWithScope(servers.startRedisCluster),
  startRedisSentinel: stoppedWithScope(servers.startRedisSentinel),
};
