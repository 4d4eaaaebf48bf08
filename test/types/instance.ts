import type Bluebird from "bluebird";
import {
  DuplicateKeyError,
  Escaper,
  type InferJson,
  type InferRow,
  Memcached,
  MemoryLayer,
  sql,
  Toshihiko,
  type Transaction,
  type Type,
  type WriteResult,
} from "yukari-orm";
import { typeOf } from "./assert.js";
import { db, User } from "./models.js";

type UserRow = InferRow<typeof User>;

export function constructors() {
  new Toshihiko("mysql://app:pw@127.0.0.1/shop", { cache: "memory", connectionLimit: 5, showSql: true });
  new Toshihiko({ host: "h", user: "app", password: "pw", database: "shop", showSql: (text) => text.trim() });
  new Toshihiko("shop", "app", "pw");
  new Toshihiko("", "app", "pw", { memcached: new Memcached("127.0.0.1:11211", { prefix: "a:" }) });
  new Toshihiko("mysql", { database: "shop", username: "app", password: "pw", inlineSql: false });
  new Toshihiko({ cache: { name: "redis", servers: ["a:1"], options: { prefix: "a:" }, ttl: 1, local: true } });
  new Toshihiko({ cache: new MemoryLayer(), replicas: ["mysql://replica", { host: "replica" }] });
  new Toshihiko({ cache: process.env.REDIS_URL });
  const wholeConfig = { host: "h", appName: "shop" };
  new Toshihiko("shop", "app", "pw", wholeConfig);
  typeOf(Toshihiko.Type).is<typeof Type>();
  typeOf(Escaper.escapeLike("a%")).is<string>();
  // @ts-expect-error: it needs somewhere to connect
  new Toshihiko();
  // @ts-expect-error: not a number
  new Toshihiko({ connectionLimit: "5" });
}

export function callbacks() {
  User.find((error, rows, statement) => [
    typeOf(error).is<Error | undefined>(),
    typeOf(rows).is<UserRow[]>(),
    typeOf(statement).is<string>(),
  ]);
  User.find((_error, rows) => typeOf(rows).is<InferJson<typeof User>[]>(), true);
  User.find(true, (_error, rows) => typeOf(rows).is<InferJson<typeof User>[]>(), { noCache: true });
  User.find({ noCache: true }, (_error, rows) => typeOf(rows).is<InferJson<typeof User>[]>(), true);
  User.find((_error, rows) => typeOf(rows).is<UserRow[]>(), false, { noCache: true });
  User.findOne((_error, row) => typeOf(row).is<UserRow | null>());
  User.findById(1, (_error, row) => typeOf(row).is<UserRow | null>());
  User.findById(1, (_error, row) => typeOf(row).is<InferJson<typeof User> | null>(), true);
  User.count((_error, count) => typeOf(count).is<number>());
  User.update({ bio: "" }, (_error, result) => typeOf(result).is<WriteResult>());
  User.create({ bio: "" }, (_error, row) => typeOf(row).is<UserRow>());
  User.create([{ bio: "" }], (_error, rows) => typeOf(rows).is<UserRow[]>());
  User.build().save((_error, row) => typeOf(row).is<UserRow>());
  User.build().delete((_error, count) => typeOf(count).is<number>());
}

export function results(): Promise<number> {
  typeOf(User.count().$promise).is<Bluebird<number>>();
  User.find()
    .then((rows) => rows.length)
    .error((error) => typeOf(error).is<Error>());
  return User.count()
    .success((count) => typeOf(count).is<number>())
    .error((error) => error instanceof DuplicateKeyError && typeOf(error.fields).is<readonly string[]>())
    .finished((_error, count) => typeOf(count).is<number>());
}

export async function execute(conn: Transaction) {
  typeOf(await db.execute("SELECT 1")).is<unknown>();
  typeOf(await db.execute<{ n: number }[]>("SELECT ? AS n", [1])).is<{ n: number }[]>();
  typeOf(await User.execute<WriteResult>(sql`DELETE FROM users WHERE user_id = ${1}`)).is<WriteResult>();
  db.execute("SELECT 1", (error, rows) => [typeOf(error).is<Error | null>(), typeOf(rows).is<unknown>()]);
  db.execute<number[]>("SELECT ?", [1], (_error, rows) => typeOf(rows).is<number[]>());
  db.execute(conn, "SELECT ?", [1]);
  // @ts-expect-error: not a statement
  db.execute(1);
}

export async function transactions() {
  typeOf(await db.transaction(async (conn) => User.conn(conn).count(), { retries: 2 })).is<number>();
  const conn = await User.beginTransaction();
  await User.build().save(conn, (_error, row) => typeOf(row).is<UserRow>());
  await User.commit(conn);
  // @ts-expect-error: not a transaction
  User.rollback({});
  // @ts-expect-error: no such level
  db.transaction(() => 1, { isolation: "eventual" });
}
