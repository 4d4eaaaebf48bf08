const should = require("should");
const { CACHES, describeEachCache } = require("../support");
const { defineBlog, id } = require("../relations/blog");

describeEachCache("drop", CACHES, (t) => {
  async function withCachedRow(table) {
    const Model = t.connect().define(table, [id, { name: "name" }]);
    await Model.sync();
    await Model.create({ name: "old" });
    await Model.findById(1);
    (await Model.findById(1)).$fromCache.should.be.true();
    return Model;
  }

  it("leaves no cached row, and passes over a table that is missing", async () => {
    const Model = await withCachedRow("dropped");
    await Model.drop();
    await Model.findById(1).should.be.rejectedWith({ code: "ER_NO_SUCH_TABLE" });
    await Model.drop();
    await t.query("CREATE TABLE dropped (id INT PRIMARY KEY, name TEXT)");
    should(await Model.findById(1)).be.null();
  });

  it("is not needed for sync to forget the rows of a table that another program dropped", async () => {
    const Model = await withCachedRow("vanished");
    await t.query("DROP TABLE vanished");
    await Model.sync();
    should(await Model.findById(1)).be.null();
  });

  it("is refused for a table that another refers to", async () => {
    const { Post, User } = defineBlog(t.connect());
    await Post.sync();
    await User.drop().should.be.rejectedWith(/foreign key/);
    (await User.count()).should.equal(0);
  });
});
