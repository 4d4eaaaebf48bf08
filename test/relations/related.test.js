const should = require("should");
const { RowNotFoundError } = require("yukari-orm");
const { describeEachCache } = require("../support");
const { defineBlog, ids, useBlog } = require("./blog");

describeEachCache("row.related", ["none", "memory"], (t) => {
  const m = useBlog(t);
  const related = async (Model, id, name) => (await Model.findById(id)).related(name);
  const authorIds = async () => (await m.Post.findByIds([1, 2, 3, 4])).map(({ authorId }) => authorId);
  const weights = async (postId) =>
    Object.fromEntries(
      (await t.query("SELECT * FROM post_tags WHERE postId = ?", [postId])).map((link) => [link.tagId, link.weight]),
    );

  describe("belongsTo", () => {
    it("finds, counts and tests", async () => {
      const author = await related(m.Post, 3, "author");
      (await author.find((users) => users.with("boss"))).boss.name.should.equal("ann");
      [await author.count(), await author.has(2), await author.has(1)].should.eql([1, true, false]);
      const nobody = await related(m.Post, 4, "author");
      [await nobody.find(), await nobody.count(), await nobody.has(1)].should.eql([null, 0, false]);
    });

    it("saves the foreign key alone, and leaves other changes unsaved", async () => {
      const post = await m.Post.findById(4);
      post.title = "unsaved";
      await post.related("author").set(await m.User.findById(3));
      [post.authorId, post.isDirty("authorId"), post.isDirty("title")].should.eql([3, false, true]);
      (await m.Post.findById(4)).should.have.properties({ authorId: 3, title: "four" });
    });

    it("adds by replacing, and removes only the row that is related", async () => {
      const author = await related(m.Post, 1, "author");
      await author.add("2");
      await author.add([]);
      await author.remove(1);
      (await authorIds()).should.eql([2, 1, 2, null]);
      await author.remove(2);
      await (await related(m.Post, 2, "author")).set(null);
      (await authorIds()).should.eql([null, null, 2, null]);
    });

    it("goes by what is stored, when that has changed since the row was read", async () => {
      const post = await m.Post.findById(1);
      await m.Post.where({ id: 1 }).update({ authorId: 2 });
      await post.related("author").remove(1);
      (await authorIds()).should.eql([2, 1, 2, null]);
      await post.related("author").set(1);
      (await authorIds()).should.eql([1, 1, 2, null]);
      post.isDirty().should.be.false();
    });

    it("leaves the row as it was when the change is refused", async () => {
      const comment = await m.Comment.findById(1);
      await comment
        .related("post")
        .set(99)
        .should.be.rejectedWith(RowNotFoundError, { message: /comments\.post: .*id = 99/ });
      await comment
        .related("post")
        .set(null)
        .should.be.rejectedWith(/comments\.postId: must not be null/);
      [comment.postId, comment.isDirty()].should.eql([1, false]);
    });
  });

  describe("hasOne", () => {
    it("replaces the row, even under a unique foreign key", async () => {
      const profile = await related(m.User, 1, "profile");
      [ids(await profile.find()), await profile.count(), await profile.has(1)].should.eql([1, 1, true]);
      await profile.add(2);
      (await m.Profile.findByIds([1, 2])).map(({ userId }) => userId).should.eql([null, 1]);
      await profile.remove(2);
      should(await profile.find()).be.null();
      await profile.set(1);
      ids(await profile.find()).should.equal(1);
      await profile.set(null);
      (await profile.count()).should.equal(0);
    });

    it("refuses two rows", async () => {
      await (await related(m.User, 1, "profile"))
        .set([1, 2])
        .should.be.rejectedWith(/users\.profile: .*one row, got 2/);
    });
  });

  describe("hasMany", () => {
    it("finds, counts and tests", async () => {
      const posts = await related(m.User, 1, "posts");
      ids(await posts.find((query) => query.orderBy("id desc").limit(1))).should.eql([2]);
      (await posts.count()).should.equal(2);
      (await Promise.all([1, [1, 2, "2"], [1, 3], []].map((asked) => posts.has(asked)))).should.eql([
        true,
        true,
        false,
        true,
      ]);
    });

    it("adds, removes and replaces, with no stale row", async () => {
      const posts = await related(m.User, 1, "posts");
      await authorIds();
      await posts.add([4]);
      (await authorIds()).should.eql([1, 1, 2, 1]);
      await posts.remove([1, 3]);
      (await authorIds()).should.eql([null, 1, 2, 1]);
      await posts.set([2, 3]);
      (await authorIds()).should.eql([null, 1, 1, null]);
      await posts.set([]);
      (await authorIds()).should.eql([null, null, null, null]);
    });

    it("shows the new foreign key, as saved, on the rows that it is given", async () => {
      const posts = await related(m.User, 1, "posts");
      const [own, others, free] = await m.Post.findByIds([1, 3, 4]);
      await posts.add(free);
      await posts.remove([own, others]);
      [own, others, free]
        .map((post) => [post.authorId, post.isDirty()].join())
        .should.eql([",false", "2,false", "1,false"]);
    });

    it("changes nothing if one of the rows does not exist", async () => {
      await (await related(m.User, 1, "posts"))
        .set([3, 99])
        .should.be.rejectedWith(/users\.posts: the row with id = 99 is not in posts/);
      (await authorIds()).should.eql([1, 1, 2, null]);
    });

    it("does not let go of a row whose foreign key is required", async () => {
      const comments = await related(m.Post, 3, "comments");
      await comments.remove(4).should.be.rejectedWith(/comments\.postId: must not be null/);
      await comments.set([4]).should.be.rejectedWith(/comments\.postId: must not be null/);
      await comments.remove(1);
      await comments.set([1, 4, 5]);
      ids(await comments.find()).should.eql([1, 4, 5]);
    });
  });

  describe("belongsToMany", () => {
    it("finds, counts and tests", async () => {
      const tags = await related(m.Post, 1, "tags");
      ids(await tags.find((query) => query.orderBy("label"))).should.eql([2, 1]);
      [await tags.count(), await tags.has([1, 2]), await tags.has([1, 3])].should.eql([2, true, false]);
    });

    it("writes the link's own fields, and keeps them when none are given", async () => {
      const tags = await related(m.Post, 3, "tags");
      await tags.add([1, 2]);
      (await weights(3)).should.eql({ 1: 1, 2: 7 });
      await tags.add([2, 3], { weight: 9 });
      (await weights(3)).should.eql({ 1: 1, 2: 9, 3: 9 });
      await tags.set([1, 2]);
      (await weights(3)).should.eql({ 1: 1, 2: 9 });
    });

    it("removes links, and neither related rows nor another row's links", async () => {
      const tags = await related(m.Post, 1, "tags");
      await m.PostTag.findById({ postId: 1, tagId: 2 });
      await tags.remove([2, 3]);
      await tags.remove([]);
      (await weights(1)).should.eql({ 1: 5 });
      should(await m.PostTag.findById({ postId: 1, tagId: 2 })).be.null();
      await tags.set(null);
      [await weights(1), await weights(3), await m.Tag.count()].should.eql([{}, { 2: 7 }, 3]);
    });

    it("changes nothing if a row is missing or the link's data is bad", async () => {
      const tags = await related(m.Post, 1, "tags");
      await tags.set([3, 99]).should.be.rejectedWith(RowNotFoundError);
      await tags.set([3], { weight: "heavy" }).should.be.rejectedWith(/weight/);
      await tags.set([3], { wieght: 1 }).should.be.rejectedWith(/post_tags: unknown field "wieght"/);
      await tags.add([1], { postId: 2 }).should.be.rejectedWith(/posts\.tags: .*postId/);
      (await weights(1)).should.eql({ 1: 5, 2: 6 });
    });

    it("lets changes run at once, from either side", async () => {
      const posts = await m.Post.findByIds([1, 2, 3, 4]);
      const tag = await m.Tag.findById(3);
      await Promise.all(
        posts.flatMap((post) => [
          post.related("tags").add(3),
          post.related("tags").add(3),
          tag.related("posts").add(post),
        ]),
      );
      (await tag.related("posts").count()).should.equal(4);
      await Promise.all(posts.flatMap((post) => [1, 2, 3].map((id) => post.related("tags").set(id))));
      (await Promise.all(posts.map((post) => post.related("tags").count()))).should.eql([1, 1, 1, 1]);
    });
  });

  it("is undone with its transaction, in the rows that the program holds too", async () => {
    const { db, User, Post } = defineBlog(t.connect({ connectionLimit: 1 }));
    const [user, first, free] = [await User.findById(3), ...(await Post.findByIds([1, 4]))];
    const work = async () => {
      await user.related("posts").add(free);
      await first.related("author").set(user);
      await first.related("tags").set([3]);
      ids(await user.related("posts").find()).should.eql([1, 4]);
      throw new Error("undo");
    };
    await db.transaction(work).should.be.rejectedWith("undo");
    [first.authorId, first.isDirty(), free.authorId, free.isDirty()].should.eql([1, false, null, false]);
    [await authorIds(), await weights(1)].should.eql([[1, 1, 2, null], { 1: 5, 2: 6 }]);
  });

  it("runs on a classic conn", async () => {
    const tags = await related(m.Post, 2, "tags");
    const conn = await m.Post.beginTransaction();
    const inside = tags.conn(conn);
    await inside.add(3);
    const seen = [ids(await inside.find()), await inside.count(), await inside.has(3), await tags.count()];
    await m.Post.commit(conn);
    seen.should.eql([[3], 1, true, 0]);
    (await tags.count()).should.equal(1);
  });

  it("takes callbacks", async () => {
    const tags = await related(m.Post, 2, "tags");
    const answer = (call) =>
      new Promise((resolve, reject) => call((error, result) => (error ? reject(error) : resolve(result))));
    await answer((done) => tags.add(1, done));
    await answer((done) => tags.set([1, 2, 3], { weight: 2 }, done));
    await answer((done) => tags.remove(1, done));
    ids(await answer((done) => tags.find(done))).should.eql([2, 3]);
    ids(await answer((done) => tags.find((query) => query.limit(1), done))).should.eql([2]);
    [await answer((done) => tags.count(done)), await answer((done) => tags.has(1, done))].should.eql([2, false]);
  });

  it("refuses what is not a saved row of the target or a key", async () => {
    const posts = await related(m.User, 1, "posts");
    await posts
      .add(await m.Tag.findById(3))
      .should.be.rejectedWith("users.posts: expected a row of posts, got one of tags");
    await posts.add(m.Post.build({ id: 3 })).should.be.rejectedWith(/posts: save the row/);
    await posts.add(3, { weight: 1 }).should.be.rejectedWith(/users\.posts: only belongsToMany/);
    for (const bad of [undefined, [null], {}, { $gt: 0 }])
      await posts.set(bad).should.be.rejectedWith(/posts\.id: a key needs a value/);
    await m.User.build({ id: 1 })
      .related("posts")
      .find()
      .should.be.rejectedWith(/users: save the row/);
    (await authorIds()).should.eql([1, 1, 2, null]);
  });

  it("refuses a row that is gone, or was read without its foreign key", async () => {
    const post = await m.Post.fields("title").where({ title: "two" }).findOne();
    await post
      .related("author")
      .find()
      .should.be.rejectedWith(/posts\.authorId: the row was read without/);
    await post.delete();
    await post.related("tags").add(1).should.be.rejected();
    (await weights(2)).should.eql({});
  });
});
