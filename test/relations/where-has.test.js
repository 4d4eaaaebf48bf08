const should = require("should");
const { describeEachCache } = require("../support");
const { ids, useBlog } = require("./blog");

describeEachCache("whereHas", ["none", "memory"], (t) => {
  const m = useBlog(t);
  const found = async (query) => ids(await query.orderBy("id").find());

  it("keeps the rows that have a related row, each once", async () => {
    (await found(m.Post.whereHas("author"))).should.eql([1, 2, 3]);
    (await found(m.User.whereHas("profile"))).should.eql([1]);
    (await found(m.Post.whereHas("comments"))).should.eql([1, 3]);
    (await found(m.Post.whereHas("tags"))).should.eql([1, 3]);
  });

  it("applies the condition to the end of a path, in one statement", async () => {
    t.statements.length = 0;
    (await found(m.User.whereHas("posts.tags", { id: 1 }))).should.eql([1]);
    t.statements.should.have.length(1);
    (await found(m.Tag.whereHas("posts.author.boss", { $or: { name: "ann", id: 9 } }))).should.eql([2]);
  });

  it("follows a model's relations to itself", async () => {
    (await found(m.User.whereHas("reports"))).should.eql([1, 2]);
    (await found(m.User.whereHas("boss.boss", { name: "ann" }))).should.eql([3]);
  });

  it("is ANDed to where and to itself, even in a read by key", async () => {
    (await found(m.Post.whereHas("tags", { id: 1 }).whereHas("tags", { id: 2 }))).should.eql([1]);
    (await found(m.Post.where({ id: [1, 2] }).whereHas("comments"))).should.eql([1]);
    await m.Post.findById(2);
    should(await m.Post.whereHas("comments").findById(2)).be.null();
  });

  it("narrows counts and totals, and shows in makeSQL", async () => {
    (await m.Post.whereHas("comments").count()).should.equal(2);
    (await m.Post.whereHas("comments").sum("id")).should.equal(4);
    (await m.Post.whereHas("comments", { body: "z" }).exists()).should.be.false();
    ids(await t.query(m.User.whereHas("posts", { title: "three" }).makeSQL("find"))).should.eql([2]);
  });

  it("narrows an update, also by the table that it changes", async () => {
    await m.User.findByIds([1, 2, 3]);
    (await m.User.whereHas("boss", { name: "ann" }).update({ name: "deputy" })).affectedRows.should.equal(1);
    (await m.User.whereHas("posts.author", { name: "ann" }).update({ name: "writer" })).affectedRows.should.equal(1);
    (await m.User.findByIds([1, 2, 3])).map(({ name }) => name).should.eql(["writer", "deputy", "cy"]);
  });

  it("narrows a delete, also by rows that the delete cascades to", async () => {
    await Promise.all([m.Post.findByIds([1, 3]), m.Comment.findById(4), m.User.findById(3)]);
    await m.Post.whereHas("comments", { body: "d" }).delete();
    await m.User.whereHas("boss.boss").delete();
    ids(await m.Post.findByIds([1, 3])).should.eql([1, null]);
    ids(await m.User.findByIds([1, 2, 3])).should.eql([1, 2, null]);
    should(await m.Comment.findById(4)).be.null();
  });

  it("refuses an undefined condition or an unknown field, and sends nothing", async () => {
    t.statements.length = 0;
    await m.Post.whereHas("author", undefined)
      .delete()
      .should.be.rejectedWith(/users.*undefined/);
    await m.Post.whereHas("author", { name: undefined })
      .delete()
      .should.be.rejectedWith(/users.*name/);
    await m.Post.whereHas("author", { title: "one" })
      .find()
      .should.be.rejectedWith(/users: unknown field "title"/);
    t.statements.should.eql([]);
  });
});
