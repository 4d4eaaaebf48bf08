const { eq, sql } = require("drizzle-orm");
const { boolean, customType, datetime, double, int, mysqlTable, varchar } = require("drizzle-orm/mysql-core");
const { drizzle } = require("drizzle-orm/mysql2");
const { createPool } = require("mysql2/promise");
const { POSTS_PER_AUTHOR, TABLE } = require("../dataset");

const jsonText = customType({ dataType: () => "text", fromDriver: JSON.parse, toDriver: JSON.stringify });

const posts = mysqlTable(TABLE, {
  id: int().primaryKey(),
  authorId: int("author_id"),
  title: varchar({ length: 100 }),
  body: varchar({ length: 500 }),
  views: int(),
  rating: double(),
  published: boolean(),
  meta: jsonText(),
  createdAt: datetime("created_at"),
});

function open({ mysql }) {
  const pool = createPool({ ...mysql, trace: false });
  const db = drizzle(pool);
  const selectBy = (column) =>
    db
      .select()
      .from(posts)
      .where(eq(column, sql.placeholder("value")));
  const byId = selectBy(posts.id).prepare();
  const byAuthor = selectBy(posts.authorId).orderBy(posts.id).limit(POSTS_PER_AUTHOR).prepare();
  return {
    read: async (value) => (await byId.execute({ value }))[0],
    list: (value) => byAuthor.execute({ value }),
  };
}

module.exports = { open };
