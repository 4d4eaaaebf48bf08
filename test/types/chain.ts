import { type InferRow, sql } from "yukari-orm";
import { fieldsOf, first, typeOf } from "./assert.js";
import { Post, User } from "./models.js";

declare const text: string;
declare const texts: string[];

export function order(column: "id" | "email", direction: "asc" | "desc") {
  User.orderBy("id").order("email, id desc").orderBy("email ASC,id");
  User.orderBy(["email asc", { id: -1 }, "bio", sql`RAND()`]);
  User.orderBy({ id: 1, email: "DESC" }).orderBy("id", "email desc");
  User.orderBy(`${column} ${direction}`).orderBy({ [column]: direction });
  User.orderBy(text).orderBy(texts);
  // @ts-expect-error: no such field
  User.orderBy("age");
  // @ts-expect-error: no such field
  User.orderBy("id, age desc");
  // @ts-expect-error: no such field
  User.orderBy(["id", "age"]);
  // @ts-expect-error: no such field
  User.orderBy({ id: 1, age: 1 });
  // @ts-expect-error: no such direction
  User.orderBy("id down");
  // @ts-expect-error: no such direction
  User.orderBy({ id: 2 });
}

export function limits() {
  User.limit(5).limit("5").limit([5]).limit(10, 5).limit("10,5").limit([10, "5"]).offset(3);
  User.limit({ skip: 1 }).limit({ limit: 1 }).limit({ skip: 1, limit: "2" });
  // @ts-expect-error: no such option
  User.limit({ take: 1 });
  // @ts-expect-error: three numbers
  User.limit(1, 2, 3);
}

export async function fields() {
  type Two = { id: number; email: string };
  typeOf(fieldsOf(await User.fields(["id", "email"]).findOne())).is<Two>();
  typeOf(fieldsOf(await User.fields("id, email").findOne())).is<Two>();
  typeOf(fieldsOf(await User.field("id", "email").findById(1))).is<Two>();
  typeOf(fieldsOf(await User.omit("prefs,bio").findOne())).is<Two>();
  typeOf(fieldsOf(await User.omit(["prefs"]).omit("bio").clone().where({ bio: null }).findOne())).is<Two>();
  typeOf(first(await User.fields("email").find()).toJSON()).is<{ email: string }>();
  typeOf(await User.fields(texts).find()).is<InferRow<typeof User>[]>();
  // @ts-expect-error: no such field
  User.fields(["id", "age"]);
  // @ts-expect-error: no such field
  User.fields("id, age");
  // @ts-expect-error: no such field
  User.omit("age");
}

export async function actions() {
  let query = Post.index("PRIMARY").forUpdate().primary().conn(null);
  query = query.where({ id: 1 }).orderBy("id");
  typeOf(await query.find()).is<InferRow<typeof Post>[]>();
  typeOf(await query.findOne({ noCache: true })).is<InferRow<typeof Post> | null>();
  typeOf(await query.count()).is<number>();
  typeOf(await query.exists()).is<boolean>();
  typeOf((await query.delete()).affectedRows).is<number>();
  typeOf(query.makeSQL("find")).is<string>();
  for await (const post of query.fields("title").stream()) typeOf(fieldsOf(post)).is<{ title: string }>();
  // @ts-expect-error: no such statement
  query.makeSQL("insert");
}
