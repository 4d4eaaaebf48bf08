import type { Condition, Data, Id, InferRow, Model, Query, Row, Schema, Yukari } from "yukari-orm";
import { first, typeOf } from "./assert.js";
import { Person, Place } from "./definitions.js";
import { db, Post, Sample, Seat, User } from "./models.js";
import { User as Author, Category } from "./relations.js";

export const models: Model[] = [User, Post, Seat, Sample, Person, Place, Author, Category];
export const queries: Query[] = [User.where({ id: 1 }), Post.fields("id"), Author.with("posts")];
export const rows: Yukari[] = [User.build(), Person.build(), Author.build()];
// @ts-expect-error: another model
export const wrong: typeof User = Post;
// @ts-expect-error: its fields are not known
export const unknown: typeof User = first(models);

export async function anyModel(model: Model) {
  const row = first(
    await model
      .where({ a: 1, $or: [{ b: { $gt: 2 } }] })
      .orderBy("a desc")
      .fields("a, b")
      .find(),
  );
  typeOf(row.a).is<unknown>();
  typeOf((await model.findById({ a: 1, b: 2 }))?.c).is<unknown>();
  await model.create({ a: 1 });
  await model.with("posts.comments").whereHas("posts", { a: 1 }).sum("a");
  await row.related("posts").count();
  await db.models.users?.findById(1);
}

async function page<S extends Schema>(query: Model<S> | Query<S>, number: number): Promise<Row<S>[]> {
  return query.limit(number * 20, 20).find();
}

async function mustFind<S extends Schema>(model: Model<S>, id: Id<S>) {
  const row = await model.findById(id);
  if (!row) throw new Error(`No such row in ${model.name}`);
  return row;
}

function named<M extends Model>(model: M): M {
  return model;
}

export async function helpers() {
  typeOf(await page(User, 1)).is<InferRow<typeof User>[]>();
  typeOf(await page(Post.where({ id: 1 }), 1)).is<InferRow<typeof Post>[]>();
  typeOf(await mustFind(Seat, { hall: "A", number: 1 })).is<InferRow<typeof Seat>>();
  typeOf(named(Author)).is<typeof Author>();
  // @ts-expect-error: the key is compound
  mustFind(Seat, 1);
}

export class Repository<S extends Schema> {
  constructor(readonly model: Model<S>) {}

  add(data: Data<S>): Promise<Row<S>> {
    return this.model.create(data);
  }

  async addAll(data: Data<S>[]): Promise<Row<S>[]> {
    return this.model.create(data);
  }

  async change(condition: Condition<S>, data: Data<S>): Promise<Row<S> | null> {
    await this.model.build(data).save();
    await this.model.where(condition).update(data);
    return this.model.where(condition).findOne();
  }
}
