import { Toshihiko, Type } from "yukari-orm";

export const db = new Toshihiko("mysql://app:pw@127.0.0.1/shop");

export const Tags = {
  name: "Tags",
  needQuotes: true,
  defaultValue: [],
  parse: (stored: string) => stored.split("|"),
  restore: (tags: string[]) => tags.join("|"),
  equal: (a: string[], b: string[]) => a.join() === b.join(),
  toJSON: (tags: string[]) => tags,
};

export const User = db.define("users", [
  { name: "id", column: "user_id", type: Type.Integer, primaryKey: true, autoIncrement: true },
  { name: "email", validators: [(v) => (v.includes("@") ? undefined : "not an address")] },
  { name: "prefs", type: Type.Json, defaultValue: {} },
  { name: "bio", allowNull: true },
]);

export const Post = db.define("posts", [
  { name: "id", type: Type.Integer, primaryKey: true },
  { name: "authorId", type: Type.Integer },
  { name: "title" },
  { name: "tags", type: Tags },
  { name: "state", type: Type.Enum(["draft", "live"]) },
  { name: "publishedAt", type: Type.Datetime, allowNull: true },
]);

export const Sample = db.define("samples", [
  { name: "string", type: Type.String },
  { name: "integer", type: Type.Integer },
  { name: "float", type: Type.Float },
  { name: "boolean", type: Type.Boolean },
  { name: "json", type: Type.Json },
  { name: "datetime", type: Type.Datetime },
  { name: "bigInt", type: Type.BigInt },
  { name: "decimal", type: Type.Decimal },
  { name: "dateOnly", type: Type.DateOnly },
  { name: "binary", type: Type.Binary },
  { name: "enum", type: Type.Enum(["a", "b"]) },
]);

export const Seat = db.define("seats", [
  { name: "hall", primaryKey: true },
  { name: "number", type: Type.Integer, primaryKey: true },
  { name: "price", type: Type.Decimal, allowNull: true },
]);
