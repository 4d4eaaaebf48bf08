const { MemcachedLayer, MemoryLayer, RedisLayer } = require("yukari-orm");
const { layerContract } = require("yukari-orm/testing");
const { describeEachCache, CACHES } = require("./support");

const CREATE = {
  memory: ({ options }) => new MemoryLayer(options),
  redis: ({ servers, options }) => new RedisLayer(servers, options),
  memcached: ({ servers, options }) => new MemcachedLayer(servers, options),
};

describeEachCache("the layer contract", CACHES, (t) => {
  layerContract(() => CREATE[t.cacheName](t.cache));
});
