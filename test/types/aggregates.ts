import { typeOf } from "./assert.js";
import { Post, Sample, Seat } from "./models.js";

export async function totals() {
  typeOf(await Sample.sum("integer")).is<number>();
  typeOf(await Sample.sum("bigInt")).is<bigint>();
  typeOf(await Sample.sum("boolean")).is<number>();
  typeOf(await Seat.sum("price")).is<string>();
  typeOf(await Sample.avg("float")).is<number | null>();
  typeOf(await Sample.avg("decimal")).is<string | null>();
  typeOf(await Sample.min("datetime")).is<Date | null>();
  typeOf(await Sample.max("enum")).is<"a" | "b" | null>();
  // @ts-expect-error: not numeric
  Sample.sum("string");
  // @ts-expect-error: not numeric
  Sample.avg("datetime");
  // @ts-expect-error: not numeric
  Sample.sum("json");
  // @ts-expect-error: no such field
  Sample.max("age");

  Sample.increment({ integer: -1, bigInt: 1n, decimal: "0.5" });
  // @ts-expect-error: not numeric
  Sample.increment({ string: 1 });
}

export async function groups() {
  typeOf(await Seat.groupBy("hall").aggregate({ total: { sum: "price" }, n: { count: "*" } })).is<
    { hall: string; total: string; n: number }[]
  >();
  const byAuthor = Post.where({ state: "live" }).groupBy(["authorId", "state"]).orderBy("last desc").limit(3);
  typeOf(await byAuthor.aggregate({ last: { max: "publishedAt" }, mean: { avg: "id" } })).is<
    { authorId: number; state: "draft" | "live"; last: Date | null; mean: number | null }[]
  >();
  // @ts-expect-error: no such field
  Post.groupBy("authorId, age");
  // @ts-expect-error: not numeric
  byAuthor.aggregate({ total: { sum: "title" } });
  // @ts-expect-error: no such function
  byAuthor.aggregate({ middle: { median: "id" } });
}
