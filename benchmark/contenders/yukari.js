const { once } = require("node:events");
const { Toshihiko, Type } = require("../..");
const { POSTS_PER_AUTHOR, TABLE } = require("../dataset");
const { postFields } = require("./classic-fields");

function cacheOption(place, { cache, local }) {
  if (!cache) return undefined;
  return local ? { name: cache, servers: place[cache].url, local } : place[cache].url;
}

/** Resolves once the transaction has locked a row. It then stays open for as long as the process lives. */
function holdTransaction(db, Post, id) {
  return new Promise((opened, failed) => {
    db.transaction(async () => {
      await Post.where({ id }).forUpdate().findOne();
      opened();
      await once(process, "disconnect");
    }).catch(failed);
  });
}

async function open(place, options) {
  const db = new Toshihiko(place.mysqlUrl, { cache: cacheOption(place, options) });
  const Post = db.define(TABLE, postFields(Type));
  for (let id = 1; id <= (options.openTransactions ?? 0); id++) await holdTransaction(db, Post, id);
  const readByCallback = (id) =>
    new Promise((resolve, reject) => Post.findById(id, (error, row) => (error ? reject(error) : resolve(row))));
  return {
    read: options.callback ? readByCallback : (id) => Post.findById(id),
    list: (authorId) => Post.where({ authorId }).orderBy("id").limit(POSTS_PER_AUTHOR).find(),
    update: (id, views) => Post.where({ id }).update({ views }),
    isHit: (row) => row.$fromCache,
    localHits: options.local ? () => db.stats()[TABLE].hits.local : undefined,
  };
}

module.exports = { open };
