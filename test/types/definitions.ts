import { type FieldType, type JsonType, type Model, Type, Validators } from "yukari-orm";
import { z } from "zod";
import { fieldsOf, present, typeOf } from "./assert.js";
import { db, Post, Tags } from "./models.js";

export const Point = {
  columnType: "VARCHAR(40)",
  parse(stored) {
    const [x = 0, y = 0] = String(stored).split(",").map(Number);
    return { x, y };
  },
  restore: ({ x, y }) => `${x},${y}`,
} satisfies FieldType<{ x: number; y: number }>;

export const List = {
  defaultValue: [],
  parse: (stored: string) => stored.split("|"),
  restore: (items) => items.join("|"),
} satisfies FieldType<string[]>;

export const Link: FieldType<URL, URL | string, string> = {
  parse: (stored) => new URL(String(stored)),
  restore: (link) => String(link),
  toJSON: (link) => link.href,
};

export const Place = db.define("places", [
  { name: "at", type: Point },
  { name: "names", type: List, allowNull: true },
  { name: "site", type: Link },
  { name: "cents", type: { needQuotes: false, parse: (stored) => Number(stored) / 100, restore: (n: number) => n } },
  { name: "prefs", type: Type.Json as JsonType<{ theme: "dark" | "light" }>, defaultValue: { theme: "dark" } },
]);

export async function customTypes() {
  typeOf(present(await Post.findOne()).tags).is<string[]>();
  const place = Place.build({ at: { x: 1, y: 2 }, site: "https://example.com" });
  type Rest = {
    at: { x: number; y: number };
    names: string[] | null;
    cents: number;
    prefs: { theme: "dark" | "light" };
  };
  typeOf(fieldsOf(place)).is<{ [K in keyof Rest | "site"]: (Rest & { site: URL })[K] }>();
  typeOf(place.toJSON()).is<{ [K in keyof Rest | "site"]: (Rest & { site: string })[K] }>();
  typeOf(await Place.sum("cents")).is<number>();
  // @ts-expect-error: not a point
  Place.where({ at: "1,2" });
  // @ts-expect-error: not a theme
  Place.build({ prefs: { theme: "blue" } });
  // @ts-expect-error: restore is required
  db.define("t", [{ name: "a", type: { parse: (stored: string) => stored } }]);
  // @ts-expect-error: a column cannot hold a list
  db.define("t", [{ name: "a", type: { parse: (stored: string) => [stored], restore: (list: string[]) => list } }]);
  // @ts-expect-error: Enum has to be called
  db.define("t", [{ name: "a", type: Type.Enum }]);
}

export const Validated = db.define("validated", [
  { name: "text", validators: (value) => typeOf(value).is<string>() },
  { name: "maybe", type: Type.Integer, allowNull: true, validators: [async (value) => typeOf(value).is<number>()] },
  { name: "tags", type: Tags, validators: [(value) => typeOf(value).is<string[]>(), Validators.length({ max: 3 })] },
  { name: "state", type: Type.Enum(["a", "b"]), validators: (value) => typeOf(value).is<"a" | "b">() },
  {
    name: "day",
    type: Type.Datetime,
    validators: function (value, done) {
      typeOf(this).is<Model>();
      done(value.getDay() === 0 ? new Error("closed") : undefined);
    },
  },
  { name: "email", validators: [z.email(), Validators.pattern(/@/), Validators.unique({ scope: "text" })] },
  { name: "age", type: Type.Integer, validators: [z.number().int(), Validators.range({ min: 0 })] },
]);
typeOf(fieldsOf(Validated.build())).is<{
  text: string;
  maybe: number | null;
  tags: string[];
  state: "a" | "b";
  day: Date;
  email: string;
  age: number;
}>();
// @ts-expect-error: a pattern is for text
db.define("t", [{ name: "a", type: Type.Integer, validators: Validators.pattern(/a/) }]);
// @ts-expect-error: the field is text
db.define("t", [{ name: "a", validators: (value: number) => value > 0 }]);

export const Defaulted = db.define("defaulted", [
  { name: "text", default: "a", size: 40, unique: true, index: "pair" },
  { name: "price", type: Type.Decimal, size: [10, 2], defaultValue: 0 },
  { name: "tags", type: Tags, defaultValue: ["new"] },
  { name: "none", type: Tags, defaultValue: () => [] },
  { name: "state", type: Type.Enum(["a", "b"]), defaultValue: "a" },
  { name: "at", type: Type.Datetime, defaultValue: () => new Date(), onUpdate: Date.now },
  { name: "note", allowNull: true, defaultValue: null },
]);
typeOf(Defaulted.build().state).is<"a" | "b">();
// @ts-expect-error: not a member
db.define("t", [{ name: "a", type: Type.Enum(["a", "b"]), defaultValue: "c" }]);
// @ts-expect-error: not a number
db.define("t", [{ name: "a", type: Type.Integer, defaultValue: () => true }]);
// @ts-expect-error: no such option
db.define("t", [{ name: "a", primarykey: true }]);
// @ts-expect-error: a field has a name
db.define("t", [{ type: Type.Integer }]);

const id = { name: "id", type: Type.Integer, primaryKey: true } as const;
export const Stamped = db.define("stamped", [id], { timestamps: true, indexes: [{ fields: ["id", "createdAt"] }] });
typeOf(fieldsOf(Stamped.build())).is<{ id: number; createdAt: Date; updatedAt: Date }>();
typeOf(Stamped.build().toJSON().createdAt).is<string>();
const Renamed = db.define("renamed", [id], { timestamps: { createdAt: "born", updatedAt: false } });
typeOf(fieldsOf(Renamed.build())).is<{ id: number; born: Date }>();
const Declared = db.define("declared", [{ name: "updatedAt", type: Type.Integer }], { timestamps: true });
typeOf(fieldsOf(Declared.build())).is<{ createdAt: Date; updatedAt: number }>();
// @ts-expect-error: no such field
db.define("t", [id], { indexes: [{ fields: ["createdAt"] }] });
// @ts-expect-error: no such option
db.define("t", [id], { timestamp: true });

export const Person = db.define("people", [id, { name: "name", validators: (name) => name.trim() && undefined }], {
  cache: null,
  timestamps: true,
  methods: {
    greet(greeting: string) {
      return `${greeting}, ${this.name}`;
    },
    shout() {
      return this.greet("Hey").toUpperCase();
    },
    async rename(name: string) {
      this.name = name;
      await this.save();
      return this.updatedAt;
    },
  },
  hooks: {
    beforeSave(row) {
      typeOf(row.name).is<string>();
      typeOf(row.createdAt).is<Date>();
      typeOf(this.name).is<"people">();
      // @ts-expect-error: no such field
      row.age;
    },
    afterDelete: [async (row) => typeOf(row.id).is<number>()],
    beforeFind: (query) => query.where({ name: { $neq: "" } }),
    afterFind: (rows) => typeOf(rows.map((row) => row.id)).is<number[]>(),
    afterCommit: (_row, action) => typeOf(action).is<"create" | "update" | "delete">(),
  },
});
typeOf(Person.build().greet("Hi")).is<string>();
typeOf(Person.build().shout()).is<string>();
typeOf(Person.build().rename("Ann")).is<Promise<Date>>();
typeOf(Person.build().toJSON()).is<{ id: number; name: string; createdAt: string; updatedAt: string }>();
// @ts-expect-error: not text
Person.build().greet(1);
// @ts-expect-error: a method is not a field
Person.where({ greet: "Hi" });
// @ts-expect-error: no such hook
db.define("t", [id], { hooks: { beforeLunch() {} } });

// A list that is made elsewhere has lost its names: it gives a model of unknown fields.
const loose = [{ name: "id", type: Type.Integer, primaryKey: true }, { name: "title" }];
export const Loose = db.define("loose", loose);
Loose.where({ title: "a", id: [1] })
  .orderBy("title desc")
  .findById(1);
typeOf(Loose.build({ id: 1, title: "a" }).title).is<unknown>();

declare module "yukari-orm" {
  interface Types {
    Point: typeof Point;
  }
}
Type.Point = Point;
typeOf(db.define("t", [{ name: "at", type: Type.Point }]).build().at).is<{ x: number; y: number }>();
