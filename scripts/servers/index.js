// Private servers on free loopback ports, each in a temporary folder. None outlives the process that started it.
// server.js has what they share: url, host, port, pid, stop(), kill(), freeze(), thaw() and restart().
const { startMemcached } = require("./memcached");
const { startMysql } = require("./mysql");
const { startMysqlReplica } = require("./mysql-replica");
const { freePort } = require("./network");
const { startRedis } = require("./redis");
const { startRedisCluster } = require("./redis-cluster");
const { startRedisSentinel } = require("./redis-sentinel");

module.exports = {
  freePort,
  startMemcached,
  startMysql,
  startMysqlReplica,
  startRedis,
  startRedisCluster,
  startRedisSentinel,
};
