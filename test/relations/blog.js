const { Type } = require("yukari-orm");

const id = { name: "id", type: Type.Integer, primaryKey: true, autoIncrement: true };
const integer = (name, options) => ({ name, type: Type.Integer, ...options });
const nullable = (name, options) => integer(name, { allowNull: true, ...options });

/** A model for each kind of relation. `options` has those of each table. */
function defineBlog(db, options = {}) {
  const define = (table, fields) => db.define(table, fields, options[table]);
  const User = define("users", [id, { name: "name" }, nullable("bossId"), nullable("pin", { hidden: true })]);
  const Profile = define("profiles", [id, nullable("userId", { unique: true }), { name: "bio" }]);
  const Post = define("posts", [id, nullable("authorId", { column: "author_id" }), { name: "title" }]);
  const Comment = define("comments", [id, integer("postId"), { name: "body" }]);
  const Tag = define("tags", [id, { name: "label", unique: true }]);
  const PostTag = define("post_tags", [
    integer("postId", { primaryKey: true }),
    integer("tagId", { primaryKey: true }),
    integer("weight", { defaultValue: 1 }),
  ]);
  User.belongsTo("boss", User, { foreignKey: "bossId", onDelete: "set null" });
  User.hasMany("reports", User, { foreignKey: "bossId" });
  User.hasOne("profile", Profile, { foreignKey: "userId", onDelete: "cascade" });
  User.hasMany("posts", Post, { foreignKey: "authorId", onDelete: "set null" });
  Post.belongsTo("author", User, { foreignKey: "authorId" });
  Post.hasMany("comments", Comment, { foreignKey: "postId", onDelete: "cascade" });
  Post.belongsToMany("tags", Tag, { through: PostTag, foreignKey: "postId", otherKey: "tagId" });
  Post.hasMany("taggings", PostTag, { foreignKey: "postId" });
  PostTag.belongsTo("tag", Tag, { foreignKey: "tagId" });
  Tag.belongsToMany("posts", Post, { through: PostTag, foreignKey: "tagId", otherKey: "postId" });
  Comment.belongsTo("post", Post, { foreignKey: "postId" });
  return { db, User, Profile, Post, Comment, Tag, PostTag };
}

const SEED = `
  DELETE FROM posts; DELETE FROM tags; UPDATE users SET bossId = NULL; DELETE FROM profiles; DELETE FROM users;
  INSERT INTO users VALUES (1, 'ann', NULL, 1234), (2, 'bob', 1, NULL), (3, 'cy', 2, NULL);
  INSERT INTO profiles VALUES (1, 1, 'writes'), (2, NULL, 'spare');
  INSERT INTO posts VALUES (1, 1, 'one'), (2, 1, 'two'), (3, 2, 'three'), (4, NULL, 'four');
  INSERT INTO comments VALUES (1, 1, 'a'), (2, 1, 'b'), (3, 1, 'c'), (4, 3, 'd'), (5, 3, 'e');
  INSERT INTO tags VALUES (1, 'sql'), (2, 'cache'), (3, 'unused');
  INSERT INTO post_tags VALUES (1, 1, 5), (1, 2, 6), (3, 2, 7)`;

/** Gives an object that holds the models, over the same rows at the start of each test. */
function useBlog(t) {
  const blog = {};
  before(() => Object.assign(blog, defineBlog(t.connect())).db.sync());
  beforeEach(async () => {
    await t.query(SEED);
    await Promise.all(Object.values(blog.db.models).map((model) => model.invalidateAll()));
  });
  return blog;
}

/** The id of a row, the ids of a list of rows, or null. */
const ids = (found) => (Array.isArray(found) ? found.map(ids) : found === null ? null : found.id);

/** The ids that each row has loaded under `name`. */
const loaded = (rows, name) => rows.map((row) => ids(row[name]));

module.exports = { defineBlog, id, ids, integer, loaded, nullable, useBlog };
