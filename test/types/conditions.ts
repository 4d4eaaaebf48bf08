import { type InferCondition, literal, sql } from "yukari-orm";
import { Post, Sample, User } from "./models.js";

User.where({ id: 1, bio: null }).where({ id: "1" }).where({});
User.where({ id: { $eq: 1, "===": 1, $neq: 2, $ne: 2, "!==": 2 } });
User.where({ id: { $gt: 1, ">": 1, $gte: 1, ">=": 1, $lt: 9, "<": 9, $lte: 9, "<=": 9 } });
User.where({ id: { $neq: [0, null] } });
User.where({ id: { $eq: { $or: [1, 2] } } });
User.where({ id: { $neq: { $or: [1, { $and: [2, 3] }] } } });
User.where({ id: { $or: { $lt: 0, $gt: 9 } }, email: { $or: ["a", { $gt: "x" }] } });
User.where({ id: { $and: [{ $gt: 0 }, { $not: [3, 4] }] } });
User.where({ $or: { id: 1, email: "a" } });
User.where({ $or: [{ id: 1, email: "a" }, { $and: [{ $not: { bio: null } }, sql`1`] }] });
User.where([{ id: 1 }, [{ email: "a" }], sql`user_id > ${1}`]);
User.where({ id: [1, "2"], bio: { $in: ["a", null] }, email: { $nin: sql`SELECT 1` } });
User.where({ id: { $between: [1, 2], $notBetween: [sql`3`, 4] } });
User.where({ email: { $like: "a%", $notLike: ["b%", "c%"], $regexp: "^a" } });
User.where({ id: sql`1 + 1`, email: literal("a"), prefs: literal({ $gt: [1] }) });
User.where({ prefs: { theme: "dark" } }).where({ prefs: [1, 2] });
Post.where({ state: ["draft", "live"], tags: ["a", "b"], publishedAt: { $lt: new Date(), $gt: "2026-01-01" } });
Post.where({ tags: { $in: [["a"], ["b"]], $neq: [], $like: "%a%" } });
Sample.where({ bigInt: 1n, binary: Buffer.alloc(1), boolean: false, decimal: { $gt: "1.5" } });

declare const ids: readonly number[];
declare const range: [Date, Date];
export const condition: InferCondition<typeof Post> = { id: ids, publishedAt: { $between: range } };
// A condition may be put together step by step.
condition.state = "live";
Post.where(condition);

// @ts-expect-error: no such field
User.where({ age: 1 });
// @ts-expect-error: no such field, beside one that is
User.where({ id: 1, age: 1 });
// @ts-expect-error: no such field, nested
User.where({ $or: [{ id: 1 }, { $and: { id: 1, age: 1 } }] });
// @ts-expect-error: an array has this property, and the model does not
User.where({ length: 1 });
// @ts-expect-error: no such operator
User.where({ id: { $gt: 1, $near: 1 } });
// @ts-expect-error: not a number
User.where({ id: true });
// @ts-expect-error: not a number
User.where({ id: { $in: [new Date()] } });
// @ts-expect-error: not a list
User.where({ id: { $in: 1 } });
// @ts-expect-error: nothing is greater than null
User.where({ bio: { $gt: null } });
// @ts-expect-error: a range has two ends
User.where({ id: { $between: [1] } });
// @ts-expect-error: a pattern is text
User.where({ email: { $like: 1 } });
// @ts-expect-error: not a member
Post.where({ state: "gone" });
// @ts-expect-error: not a member
Post.where({ state: literal("gone") });
// @ts-expect-error: for a custom type a list is the value, never IN
Post.where({ tags: [["a"], ["b"]] });
// @ts-expect-error: SQL is written with the tag
User.where("id = 1");
// @ts-expect-error: not a condition
User.where(undefined);
