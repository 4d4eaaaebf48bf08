const Redis = require("ioredis");
const mysql2 = require("./mysql2");

/** Cache-aside as people write it by hand: GET, JSON.parse, SET on a miss, DEL after a write. */
function open(place, { pipelined = false }) {
  const database = mysql2.open(place);
  const redis = new Redis(place.redis.url, { enableAutoPipelining: pipelined });
  const prefix = `${place.mysql.database}:posts:`;

  async function fill(id) {
    const post = await database.read(id);
    await redis.set(prefix + id, JSON.stringify(post), "EX", 3600);
    return post;
  }

  return {
    async read(id) {
      const text = await redis.get(prefix + id);
      if (text === null) return fill(id);
      const post = JSON.parse(text);
      post.createdAt = new Date(post.createdAt);
      return post;
    },
    async update(id, views) {
      await database.update(id, views);
      await redis.del(prefix + id);
    },
  };
}

module.exports = { open };
