const { Toshihiko, Type } = require("toshihiko");
const memcachedLayer = require("toshihiko-memcached");
const { POSTS_PER_AUTHOR, TABLE } = require("../dataset");
const { postFields } = require("./classic-fields");

function open({ mysql, memcached }, options) {
  const { user, ...address } = mysql;
  const db = new Toshihiko("mysql", { ...address, username: user, charset: "utf8mb4" });
  const cache = options.cache && memcachedLayer.create(`${memcached.host}:${memcached.port}`, {});
  const Post = db.define(TABLE, postFields(Type), cache ? { cache } : {});
  return {
    // With a cache, its findById returns no promise.
    read: (id) =>
      new Promise((resolve, reject) => Post.findById(id, (error, row) => (error ? reject(error) : resolve(row)))),
    list: (authorId) => Post.where({ authorId }).orderBy({ id: 1 }).limit(POSTS_PER_AUTHOR).find(),
    update: (id, views) => Post.where({ id }).update({ views }),
    isHit: (row) => row.$fromCache,
  };
}

module.exports = { open };
