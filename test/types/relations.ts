import { type InferRow, Type } from "yukari-orm";
import { fieldsOf, first, present, typeOf } from "./assert.js";
import { db, Seat } from "./models.js";

const id = { name: "id", type: Type.Integer, primaryKey: true } as const;
const users = db.define("users", [id, { name: "name" }, { name: "password", hidden: true }]);
const posts = db.define("posts", [id, { name: "authorId", type: Type.Integer }, { name: "title" }]);
const comments = db.define("comments", [id, { name: "postId", type: Type.Integer }, { name: "text" }]);
const profiles = db.define("profiles", [{ name: "userId", type: Type.Integer, primaryKey: true }]);
const labels = db.define("labels", [id, { name: "word" }]);
const links = db.define("links", [
  { name: "postId", type: Type.Integer, primaryKey: true },
  { name: "labelId", type: Type.Integer, primaryKey: true },
  { name: "pinned", type: Type.Boolean },
]);

export const Post = posts
  .belongsTo("author", users, { foreignKey: "authorId" })
  .hasMany("comments", comments, { foreignKey: "postId" })
  .belongsToMany("labels", labels, { through: links, foreignKey: "postId", otherKey: "labelId" });
export const User = users
  .hasMany("posts", Post, { foreignKey: "authorId" })
  .hasOne("profile", profiles, { foreignKey: "userId" });

type UserJson = { id: number; name: string };
type PostJson = { id: number; authorId: number; title: string };

export function declaring() {
  db.define("tickets", [{ name: "hall" }, { name: "seat" }]).belongsTo("place", Seat, { foreignKey: ["hall", "seat"] });
  // @ts-expect-error: the foreign key is this model's
  posts.belongsTo("author", users, { foreignKey: "name" });
  // @ts-expect-error: the foreign key is the target's
  users.hasMany("posts", posts, { foreignKey: "name" });
  // @ts-expect-error: both keys are the link's
  posts.belongsToMany("labels", labels, { through: links, foreignKey: "postId", otherKey: "word" });
}

export async function loading() {
  const post = present(await Post.with("author").with("labels").findById(1));
  typeOf(post.author).is<InferRow<typeof users> | null>();
  typeOf(post.labels).is<InferRow<typeof labels>[]>();
  typeOf(post.toJSON().author).is<UserJson | null>();
  typeOf((await post.save()).labels).is<InferRow<typeof labels>[]>();
  // @ts-expect-error: not loaded
  post.comments;

  const user = present(await User.with("posts.comments").with("posts.author").with("profile").findOne());
  typeOf(first(first(user.posts).comments).text).is<string>();
  typeOf(first(user.posts).author?.name).is<string | undefined>();
  typeOf(user.profile?.userId).is<number | undefined>();
  typeOf(await User.with("posts").find(true)).is<{ id: number; name: string; posts: PostJson[] }[]>();
  // @ts-expect-error: no such relation
  User.with("comments");
  // @ts-expect-error: no such relation
  User.with("posts.likes");
  // @ts-expect-error: no such relation
  User.with("likes.author");
  // @ts-expect-error: it has none
  labels.with("posts");
}

export async function refining() {
  const titles = User.with("posts", (query) => query.where({ title: "a" }).orderBy("id desc").fields("title"));
  typeOf(fieldsOf(first(first(await titles.find()).posts))).is<{ title: string }>();
  const nested = User.fields("id").with("posts", (query) =>
    query.fields("id").with("comments", (c) => c.field("text")),
  );
  typeOf(await nested.findOne(true)).is<{ id: number; posts: { id: number; comments: { text: string }[] }[] } | null>();
  const deep = first(await User.with("posts.comments", (query) => query.omit("postId")).find());
  typeOf(first(first(deep.posts).comments).toJSON()).is<{ id: number; text: string }>();
  // @ts-expect-error: the condition is the target's
  User.with("posts", (query) => query.where({ name: "a" }));

  User.whereHas("posts").whereHas("posts.comments", { text: { $like: "a%" } });
  // @ts-expect-error: the condition is the target's
  User.whereHas("posts", { name: "a" });
  // @ts-expect-error: no such relation
  User.whereHas("likes");
}

const categories = db.define("categories", [id, { name: "parentId", type: Type.Integer, allowNull: true }]);
export const Category = categories
  .belongsTo("parent", categories, { foreignKey: "parentId" })
  .hasMany("children", categories, { foreignKey: "parentId" });

export async function selfReference() {
  const category = first(await Category.with("parent.parent.children.children").find());
  typeOf(first(first(present(category.parent?.parent).children).children).parentId).is<number | null>();
  // @ts-expect-error: not loaded so deep
  category.parent?.parent?.parent;
}

export async function related(post: InferRow<typeof Post>, label: InferRow<typeof labels>) {
  typeOf(await post.related("author").find()).is<InferRow<typeof users> | null>();
  typeOf(await post.related("labels").find()).is<InferRow<typeof labels>[]>();
  typeOf(fieldsOf(first(await post.related("labels").find((query) => query.fields("word"))))).is<{ word: string }>();
  typeOf(await post.related("comments").count()).is<number>();
  typeOf(await post.related("labels").has([label, 2])).is<boolean>();
  await post.related("labels").add(label, { pinned: true });
  await post.related("labels").remove(1);
  await post.related("author").set(null);
  // @ts-expect-error: no such relation
  post.related("likes");
  // @ts-expect-error: no such field in the link
  post.related("labels").add(1, { weight: 1 });
  // @ts-expect-error: there is no link model
  post.related("comments").add(1, { pinned: true });
}

export async function nestedCreate(label: InferRow<typeof labels>) {
  const user = await User.create({
    name: "Ann",
    profile: {},
    posts: [{ title: "a", comments: [{ text: "b" }], labels: [label, { word: "new" }] }],
  });
  typeOf(first(first(user.posts).comments).id).is<number>();
  typeOf(user.profile?.userId).is<number | undefined>();
  // @ts-expect-error: not given, so not loaded
  first(user.posts).author;
  // @ts-expect-error: given for only one of the rows
  first(await User.create([{ name: "Ann", posts: [] }, { name: "Bob" }])).posts.length;
  // @ts-expect-error: it takes a list
  User.create({ posts: { title: "a" } });
  // @ts-expect-error: not text
  User.create({ posts: [{ title: new Date() }] });
  // @ts-expect-error: no such field
  User.create({ posts: [{ title: "a", body: "b" }] });
  // @ts-expect-error: no such field
  User.create({ posts: [{ comments: [{ text: "a", body: "b" }] }] });
}

export async function widening() {
  const plain: typeof posts = Post;
  const row: InferRow<typeof Post> = first(await Post.with("author").find());
  const base: InferRow<typeof posts> = row;
  const withAuthor = posts.belongsTo("author", users, { foreignKey: "authorId" });
  const partly: InferRow<typeof withAuthor> = row;
  // @ts-expect-error: it lacks the relations
  const wide: typeof Post = posts;
  // @ts-expect-error: it lacks a field
  const whole: InferRow<typeof Post> = first(await Post.fields("id").find());
  return [plain, base, partly, wide, whole].length;
}
