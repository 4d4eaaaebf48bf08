const { createPool } = require("mysql2/promise");
const { POSTS_PER_AUTHOR, TABLE } = require("../dataset");

const SELECT = `SELECT id, author_id AS authorId, title, body, views, rating, published, meta, created_at AS createdAt
  FROM ${TABLE}`;
const BY_ID = `${SELECT} WHERE id = ?`;
const BY_AUTHOR = `${SELECT} WHERE author_id = ? ORDER BY id LIMIT ${POSTS_PER_AUTHOR}`;
const UPDATE = `UPDATE ${TABLE} SET views = ? WHERE id = ?`;

function toPost(row) {
  row.published = row.published === 1;
  row.meta = JSON.parse(row.meta);
  return row;
}

function open({ mysql }) {
  // `trace` captures a stack for each query; turning it off is the usual advice for speed.
  const pool = createPool({ ...mysql, trace: false });
  return {
    read: async (id) => toPost((await pool.execute(BY_ID, [id]))[0][0]),
    list: async (authorId) => (await pool.execute(BY_AUTHOR, [authorId]))[0].map(toPost),
    update: (id, views) => pool.execute(UPDATE, [views, id]),
  };
}

module.exports = { open };
