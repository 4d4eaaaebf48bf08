const should = require("should");
const { sql } = require("yukari-orm");
const { CACHES, describeEachCache, useSandbox } = require("../support");
const { defineBlog, ids, integer, loaded, useBlog } = require("./blog");

describeEachCache("with", ["none", "memory"], (t) => {
  const m = useBlog(t);

  it("loads belongsTo, and null for a null foreign key", async () => {
    loaded(await m.Post.with("author").orderBy("id").find(), "author").should.eql([1, 1, 2, null]);
  });

  it("loads hasOne, hasMany and belongsToMany", async () => {
    const users = await m.User.with("profile").with("posts").orderBy("id").find();
    loaded(users, "profile").should.eql([1, null, null]);
    loaded(users, "posts").should.eql([[1, 2], [3], []]);
    loaded(await m.Post.with("tags").orderBy("id").find(), "tags").should.eql([[1, 2], [], [2], []]);
  });

  it("reads a link's own fields through a relation to the link model", async () => {
    const { taggings } = await m.Post.with("taggings.tag").findById(1);
    taggings.map(({ weight, tag }) => `${tag.label} ${weight}`).should.eql(["sql 5", "cache 6"]);
  });

  it("follows a model's relations to itself", async () => {
    (await m.User.with("boss.boss").findById(3)).boss.boss.name.should.equal("ann");
    ids((await m.User.with("reports.reports").findById(1)).reports[0].reports).should.eql([3]);
  });

  it("takes one query for each relation, however the paths overlap", async () => {
    const query = m.User.with("posts.comments").with("posts.tags.posts").with("profile");
    (await t.statementsOf(() => query.find())).should.have.length(6);
  });

  it("sends nothing for no rows, or for null foreign keys alone", async () => {
    (await t.statementsOf(() => m.Post.where({ title: "none" }).with("tags").with("author").find())).should.have.length(
      1,
    );
    (await t.statementsOf(() => m.Post.where({ title: "four" }).with("author").find())).should.have.length(1);
  });

  it("filters and orders each kind", async () => {
    const posts = await m.Post.orderBy("id")
      .with("author", (users) => users.where({ name: "bob" }))
      .with("comments", (comments) => comments.where({ $or: [{ body: "a" }, { id: { $gt: 2 } }] }).orderBy("id desc"))
      .with("tags", (tags) => tags.where(sql`id < ${3}`).orderBy("label"))
      .find();
    loaded(posts, "author").should.eql([null, null, 2, null]);
    loaded(posts, "comments").should.eql([[3, 1], [], [5, 4], []]);
    loaded(posts, "tags").should.eql([[2, 1], [], [2], []]);
  });

  it("counts a limit and an offset for each row", async () => {
    const posts = await m.Post.orderBy("id")
      .with("comments", (comments) => comments.limit(1, 1))
      .with("tags", (tags) => tags.limit(1))
      .find();
    loaded(posts, "comments").should.eql([[2], [], [5], []]);
    loaded(posts, "tags").should.eql([[1], [], [2], []]);
  });

  it("leaves the limit to the server when there is one row", async () => {
    const post = await m.Post.with("comments", (comments) => comments.limit(1, 1)).findById(1);
    ids(post.comments).should.eql([2]);
    t.statements.at(-1).should.endWith("LIMIT 2");
  });

  it("relates rows whose keys are not among the picked fields", async () => {
    const post = await m.Post.fields("title")
      .where({ title: "three" })
      .with("author", (users) => users.fields("name").with("boss", (bosses) => bosses.omit("id, bossId")))
      .with("comments", (comments) => comments.fields("body"))
      .with("tags", (tags) => tags.fields("label"))
      .findOne();
    post.toJSON().should.eql({
      title: "three",
      author: { name: "bob", boss: { name: "ann" } },
      comments: [{ body: "d" }, { body: "e" }],
      tags: [{ label: "cache" }],
    });
    post.comments[0].body = "edited";
    await post.comments[0].save();
    (await m.Comment.findById(4)).body.should.equal("edited");
  });

  it("takes whereHas in a refinement", async () => {
    const users = await m.User.with("posts", (posts) => posts.whereHas("tags", { label: "sql" }))
      .orderBy("id")
      .find();
    loaded(users, "posts").should.eql([[1], [], []]);
  });

  it("gives each row related rows of its own", async () => {
    const [first, second] = await m.Post.with("author").findByIds([1, 2]);
    first.author.name = "changed";
    second.author.name.should.equal("ann");
  });

  it("puts loaded relations in JSON, without hidden fields, and not among the row's keys", async () => {
    const post = await m.Post.with("author.profile").with("author.boss").with("tags").findById(2);
    const profile = { id: 1, userId: 1, bio: "writes" };
    const json = {
      id: 2,
      authorId: 1,
      title: "two",
      author: { id: 1, name: "ann", bossId: null, boss: null, profile },
      tags: [],
    };
    JSON.parse(JSON.stringify(post)).should.eql(json);
    (await m.Post.with("author.profile").with("author.boss").with("tags").findById(2, true)).should.eql(json);
    Object.keys(post).should.eql(["id", "authorId", "title"]);
    (await m.Post.findById(2)).toJSON().should.eql({ id: 2, authorId: 1, title: "two" });
  });

  it("loads for a stream", async () => {
    const posts = [];
    for await (const post of m.Post.with("comments").orderBy("id").stream()) posts.push(post);
    loaded(posts, "comments").should.eql([[1, 2, 3], [], [4, 5], []]);
  });

  it("sees a transaction's own writes, which nobody else does", async () => {
    const conn = await m.Post.beginTransaction();
    await m.User.conn(conn).where({ id: 1 }).update({ name: "draft" });
    await m.PostTag.conn(conn).where({ tagId: 1 }).delete();
    const inside = await m.Post.conn(conn).with("author").with("tags").findById(1);
    const outside = await m.Post.with("author").with("tags").findById(1);
    await m.Post.rollback(conn);
    [inside.author.name, ids(inside.tags)].should.eql(["draft", [2]]);
    [outside.author.name, ids(outside.tags)].should.eql(["ann", [1, 2]]);
  });

  it("joins the transaction that it is called in, even on a pool of one", async () => {
    const { db, User } = defineBlog(t.connect({ connectionLimit: 1 }));
    await db.transaction(async () => {
      await User.where({ id: 1 }).update({ name: "draft" });
      const users = await User.with("boss", (bosses) => bosses.forUpdate())
        .with("posts.tags")
        .orderBy("id")
        .find();
      users[1].boss.name.should.equal("draft");
    });
  });

  it("runs the target's find hooks", async () => {
    const seen = [];
    const hooks = {
      beforeFind: (query) => void query.where({ body: { $neq: "b" } }),
      afterFind: (rows) => void seen.push(ids(rows)),
    };
    const { Post } = defineBlog(t.connect(), { comments: { hooks } });
    ids((await Post.with("comments").findById(1)).comments).should.eql([1, 3]);
    seen.should.eql([[1, 3]]);
  });

  it("refuses a bad refinement even when no row would use it", async () => {
    const none = () => m.Post.where({ id: 99 });
    await none()
      .with("author", (users) => users.where({ nope: 1 }))
      .find()
      .should.be.rejectedWith(/users.*"nope"/);
    await none()
      .with("tags", (tags) => tags.orderBy("nope"))
      .find()
      .should.be.rejectedWith(/tags.*"nope"/);
    await m.Post.with("author", (users) => users.forUpdate())
      .find()
      .should.be.rejectedWith(/needs a transaction/);
  });
});

describeEachCache("with, through the cache", CACHES, (t) => {
  const m = useBlog(t);
  const page = () => m.Post.with("author").orderBy("id").limit(3).find();
  const names = async () => (await page()).map(({ author }) => author?.name);

  it("costs one query for a warm page of posts with their authors", async () => {
    (await t.statementsOf(page)).should.have.length(2);
    (await t.statementsOf(page)).should.have.length(1);
    (await page()).map(({ author }) => author.$fromCache).should.eql([true, true, true]);
  });

  it("is never stale", async () => {
    (await names()).should.eql(["ann", "ann", "bob"]);
    await (await page())[0].author.updateByJson({ name: "anne" });
    (await names()).should.eql(["anne", "anne", "bob"]);
    await m.User.whereHas("boss").update({ name: "staff" });
    (await names()).should.eql(["anne", "anne", "staff"]);
    await (await m.User.findById(2)).related("posts").add(1);
    (await names()).should.eql(["staff", "anne", "staff"]);
  });

  it("shows a cascade to a row that is found by key", async () => {
    const post = () => m.Post.with("author").findById(3);
    await post();
    (await t.statementsOf(post)).should.eql([]);
    await m.User.where({ id: 2 }).delete();
    should((await post()).author).be.null();
    should((await post()).authorId).be.null();
  });

  it("reads a hasOne from the cache when its foreign key is its key", async () => {
    const { db, User } = defineBlog(t.connect());
    const Avatar = db.define("avatars", [integer("userId", { primaryKey: true }), { name: "url" }]);
    User.hasOne("avatar", Avatar, { foreignKey: "userId", onDelete: "cascade" });
    await Avatar.sync();
    await Avatar.create({ userId: 1, url: "a.png" });
    await User.with("avatar").findById(1);
    (await User.with("avatar").findById(1)).avatar.should.have.properties({ url: "a.png", $fromCache: true });
  });
});

describe("with, for 5,000 rows", () => {
  const t = useSandbox({ cache: "memory" });

  it("still takes one query for each relation", async () => {
    const { db, Post } = defineBlog(t.connect());
    await db.sync();
    const numbers = Array.from({ length: 5000 }, (_, at) => at + 1);
    await t.query("INSERT INTO users (id, name) VALUES ?", [numbers.map((n) => [n, "user"])]);
    await t.query("INSERT INTO tags VALUES ?", [numbers.map((n) => [n, `tag ${n}`])]);
    await t.query(`INSERT INTO posts SELECT id, 5001 - id, 'post' FROM users; INSERT INTO post_tags SELECT id, id, 1 FROM users;
      INSERT INTO comments SELECT id, id, 'hi' FROM users; INSERT INTO profiles SELECT id, id, 'bio' FROM users`);

    t.statements.length = 0;
    const posts = await Post.with("author.profile").with("comments").with("tags").orderBy("id").find();
    t.statements.should.have.length(5);
    const found = posts.map(({ author, comments, tags }) => [author.profile.id, ids(comments), ids(tags)].join());
    found.should.eql(numbers.map((n) => [5001 - n, n, n].join()));
  });
});
