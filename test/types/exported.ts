// What an application may export with its type inferred. declarations.test.js emits the declarations of these.
import { type JsonType, literal, sql, Type, Validators } from "yukari-orm";
import { db, Sample, Seat } from "./models.js";
import { Category, Post, User } from "./relations.js";

export const types = { ...Type, State: Type.Enum(["a", "b"]), Prefs: Type.Json as JsonType<{ dark: boolean }> };
export const builtIn = Type;
export const validators = [Validators.unique(), Validators.length({ max: 3 }), Validators.range({ min: 0 })];
export const values = [sql`1`, literal(1)];

export const queries = {
  plain: Sample.where({ integer: 1 }),
  narrow: Seat.fields("hall").omit("price"),
  loading: User.with("posts.labels", (labels) => labels.fields("word")).with("profile"),
  grouped: Seat.groupBy("hall"),
};

export const calls = {
  row: () => Sample.findOne(),
  rows: async () => await queries.loading.find(),
  json: async () => (await Category.with("children.parent").findOne())?.toJSON(),
  created: () => User.create({ posts: [{ comments: [] }] }),
  related: () => Post.build().related("labels"),
  loaded: async () => (await Post.with("author").findOne())?.author,
  totals: () => queries.grouped.aggregate({ n: { count: "*" } }),
  stream: () => Seat.stream(),
  written: () => Seat.delete(),
  transaction: () => Seat.beginTransaction(),
  fields: () => Seat.schema,
  caches: () => [db.cache, Seat.cache],
  reports: () => [db.stats(), db.sync(), Seat.describe()] as const,
};
