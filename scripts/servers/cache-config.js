function redisOptions({ protocol, username, password, pathname }, ca) {
  return {
    ...(username && { username: decodeURIComponent(username) }),
    ...(password && { password: decodeURIComponent(password) }),
    ...(pathname.length > 1 && { db: Number(pathname.slice(1)) }),
    ...(protocol === "rediss:" && { tls: { ca } }),
  };
}

/** The `cache` option that keeps its keys under `prefix` on a Redis or memcached server. */
function cacheConfig(server, prefix) {
  const url = new URL(server.url);
  if (url.protocol === "memcached:") return { name: "memcached", servers: server.address, options: { prefix } };
  return { name: "redis", servers: server.address, options: { prefix, ...redisOptions(url, server.ca) } };
}

module.exports = { cacheConfig };
