const { SetupError } = require("../setup-error");
const { startMemcached } = require("./memcached");
const { startMysql } = require("./mysql");
const { startRedis } = require("./redis");

const KINDS = {
  mysql: { variable: "YUKARI_MYSQL_URL", scheme: /^mysql:$/, defaultPort: 3306, start: startMysql },
  redis: { variable: "YUKARI_REDIS_URL", scheme: /^rediss?:$/, defaultPort: 6379, start: startRedis },
  memcached: { variable: "YUKARI_MEMCACHED_URL", scheme: /^memcached:$/, defaultPort: 11211, start: startMemcached },
};

/**
 * The server that the user's environment names, or else a private one.
 * The user's has only `url`, `host`, `port`, `address`, `external: true` and a `stop()` that leaves it running.
 * @param {"mysql" | "redis" | "memcached"} kind
 */
async function provideServer(kind) {
  const { variable, scheme, defaultPort, start } = KINDS[kind];
  const url = process.env[variable];
  if (!url) return start();
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed?.hostname || !scheme.test(parsed.protocol)) {
    // The value is not shown, since it may hold a password.
    throw new SetupError(`${variable} must be a URL such as ${kind}://127.0.0.1:${defaultPort}`);
  }
  const port = Number(parsed.port || defaultPort);
  const host = parsed.hostname.replace(/^\[(.*)\]$/, "$1");
  return { url, host, port, address: `${parsed.hostname}:${port}`, external: true, stop: async () => {} };
}

module.exports = { provideServer };
