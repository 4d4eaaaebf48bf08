const should = require("should");
const { describeEachCache } = require("../support");
const { ids, useBlog } = require("./blog");

describeEachCache("create with nested rows", ["none", "memory"], (t) => {
  const m = useBlog(t);
  const counts = () => Promise.all(Object.values(m.db.models).map((model) => model.count()));

  it("saves every kind at any depth, and gives what a read would", async () => {
    const user = await m.User.create({
      name: "dee",
      boss: { name: "eve", boss: null },
      profile: { bio: "new" },
      posts: [{ title: "five", comments: [{ body: "x" }, { body: "y" }], tags: [{ label: "fresh" }] }],
    });
    const read = await m.User.with("boss.boss")
      .with("profile")
      .with("posts.comments")
      .with("posts.tags")
      .findById(user.id);
    user.toJSON().should.eql(read.toJSON());
    [read.boss.name, read.profile.bio, read.posts[0].comments.length, read.posts[0].tags[0].label].should.eql([
      "eve",
      "new",
      2,
      "fresh",
    ]);
  });

  it("takes one insert for each relation, however many rows there are", async () => {
    const data = Array.from({ length: 30 }, (_, n) => ({
      title: `p${n}`,
      author: { name: `p${n}` },
      comments: [{ body: `p${n}` }],
      tags: [{ label: `p${n}` }],
    }));
    const statements = await t.statementsOf(() => m.Post.create(data));
    statements.filter((text) => text.startsWith("INSERT")).should.have.length(5);
    const posts = await m.Post.where({ title: { $like: "p%" } })
      .with("author")
      .with("comments")
      .with("tags")
      .orderBy("id")
      .find();
    const texts = posts.map(({ title, author, comments, tags }) => [
      title,
      author.name,
      comments[0].body,
      tags[0].label,
    ]);
    texts.should.eql(data.map(({ title }) => Array(4).fill(title)));
  });

  it("relates saved rows, and inserts a built one once", async () => {
    const [author, tag, comment] = await Promise.all([m.User.findById(2), m.Tag.findById(3), m.Comment.findById(1)]);
    const shared = m.Tag.build({ label: "shared" });
    const [first, second] = await m.Post.create([
      { title: "a", author, tags: [tag, tag, shared], comments: [comment, { body: "new" }] },
      { title: "b", tags: [shared], comments: [] },
    ]);
    [first.authorId, comment.postId, (await m.Comment.findById(1)).postId].should.eql([2, first.id, first.id]);
    ids(await first.related("tags").find()).should.eql([3, shared.id]);
    ids(await second.related("tags").find()).should.eql([shared.id]);
    (await first.related("comments").count()).should.equal(2);
  });

  it("writes a link's own fields through a relation to the link model", async () => {
    const post = await m.Post.create({
      title: "a",
      taggings: [
        { weight: 4, tag: { label: "new" } },
        { weight: 2, tagId: 1 },
      ],
    });
    (await m.PostTag.where({ postId: post.id }).sum("weight")).should.equal(6);
  });

  it("saves none if the server, or validation, refuses the last", async () => {
    const before = await counts();
    const create = (post) =>
      m.User.create({ id: 50, name: "dee", profile: { bio: "x" }, posts: [{ title: "ok" }, post] });
    await create({ title: "t", tags: [{ label: "sql" }] }).should.be.rejectedWith({ code: "ER_DUP_ENTRY" });
    await create({ title: "t", comments: [{ body: null }] }).should.be.rejectedWith(/body/);
    (await counts()).should.eql(before);
    should(await m.User.findById(50)).be.null();
  });

  it("undoes only itself inside a transaction", async () => {
    await m.db.transaction(async () => {
      await m.User.create({ id: 50, name: "kept" });
      await m.User.create({ id: 51, name: "lost", posts: [{ id: 1, title: "taken" }] }).should.be.rejected();
    });
    ids(await m.User.findByIds([50, 51])).should.eql([50, null]);
  });

  it("does not take over the relations of a row that is given as data", async () => {
    const post = await m.Post.with("comments").omit("id").findById(1);
    const copy = await m.Post.create(post);
    [await copy.related("comments").count(), await post.related("comments").count()].should.eql([0, 3]);
  });

  it("refuses bad data before it sends anything", async () => {
    const endless = { name: "loop" };
    endless.boss = endless;
    const tag = await m.Tag.findById(1);
    t.statements.length = 0;
    for (const [data, message] of [
      [{ posts: { title: "a" } }, /users\.posts: expected a list of rows, got an object/],
      [{ profile: [{}] }, /users\.profile: expected one row, got a list/],
      [{ posts: [{ titel: "a" }] }, /posts: unknown field "titel"/],
      [{ posts: [3] }, /posts: create takes an object, got 3/],
      [{ posts: [tag] }, /users\.posts: expected a row of posts, got one of tags/],
      [endless, /contains itself/],
    ]) {
      await m.User.create({ name: "dee", ...data }).should.be.rejectedWith(message);
    }
    t.statements.should.eql([]);
  });
});
