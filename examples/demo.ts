// `npm run demo [-- redis|memcached]` starts the servers, and runs this with DATABASE_URL and CACHE_URL set.
import { Toshihiko, Type } from "yukari-orm";

const { DATABASE_URL = "", CACHE_URL = "memory" } = process.env;

// A custom type: a list in the program, "a|b" in the column.
const Tags = {
  name: "Tags",
  parse: (stored: string) => (stored === "" ? [] : stored.split("|")),
  restore: (tags: string[]) => tags.join("|"),
};

const db = new Toshihiko(DATABASE_URL, { cache: CACHE_URL });

const Post = db.define("posts", [
  { name: "id", type: Type.Integer, primaryKey: true, autoIncrement: true },
  { name: "title", type: Type.String },
  { name: "tags", type: Tags },
]);

async function read(id: number) {
  const post = await Post.findById(id);
  if (!post) throw new Error(`Post ${id} is missing`);
  const source = post.$fromCache ? "the cache" : "MySQL";
  console.log(`Read post ${id} from ${`${source}:`.padEnd(10)} ${post.title} [${post.tags.join(", ")}]`);
  return post;
}

async function main() {
  console.log(`Cache: ${CACHE_URL.split(":")[0]}`);

  await db.execute("CREATE TABLE posts (id INT AUTO_INCREMENT PRIMARY KEY, title TEXT NOT NULL, tags TEXT NOT NULL)");
  console.log("Created the table posts");

  const first = await Post.build({ title: "Hello", tags: ["mysql", "cache"] }).save();
  const second = await Post.build({ title: "Goodbye", tags: [] }).save();
  console.log(`Saved posts ${first.id} and ${second.id}`);

  await read(first.id);
  const post = await read(first.id);

  post.title = "Hello again";
  post.tags.push("fresh");
  await post.save();
  console.log(`Updated post ${post.id}`);

  await read(post.id);
  await read(post.id);
}

main().finally(() => db.close());
