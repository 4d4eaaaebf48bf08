const { ConfigError, QueryError } = require("yukari-orm");
const { useSandbox } = require("../support");
const { defineBlog, integer } = require("./blog");

describe("declaring a relation", () => {
  const t = useSandbox();
  let m;
  beforeEach(() => {
    m = defineBlog(t.connect());
  });

  it("gives the same model", () => {
    m.Post.belongsTo("writer", m.User, { foreignKey: "authorId" }).should.equal(m.Post);
  });

  const through = (options) =>
    m.Post.belongsToMany("x", m.Tag, { through: m.PostTag, foreignKey: "postId", otherKey: "tagId", ...options });
  const toUser = (options, name = "x") => m.Post.belongsTo(name, m.User, { foreignKey: "authorId", ...options });
  const REFUSALS = {
    "no options": [() => m.Post.belongsTo("x", m.User), /posts\.x: foreignKey is missing/],
    "an unknown foreign key": [
      () => toUser({ foreignKey: "author_id" }),
      /posts\.x: .*"author_id", which is not a field of posts/,
    ],
    "a foreign key on the wrong side": [
      () => m.User.hasMany("x", m.Post, { foreignKey: "bossId" }),
      /"bossId", which is not a field of posts/,
    ],
    "part of a compound key": [
      () => m.Post.belongsTo("x", m.PostTag, { foreignKey: "id" }),
      /post_tags \(postId, tagId\), got 1/,
    ],
    "a field named twice": [
      () => m.Post.belongsTo("x", m.PostTag, { foreignKey: ["id", "id"] }),
      /foreignKey names a field twice/,
    ],
    "a target with no key": [
      () => m.Post.belongsTo("x", m.db.define("log", [integer("n")]), { foreignKey: "id" }),
      /log has no primary key/,
    ],
    "a target that is not a model": [
      () => m.Post.hasOne("x", "users", {}),
      /posts\.x: the target is a model, got "users"/,
    ],
    "an unknown option": [() => toUser({ as: "y" }), /posts\.x: unknown option "as"/],
    "an unknown rule": [() => toUser({ onDelete: "drop" }), /onDelete is one of .*"drop"/],
    "a rule that the other side contradicts": [() => toUser({ onDelete: "cascade" }), /another relation .*"set null"/],
    "set null on a required field": [() => through({ onDelete: "set null" }), /foreignKey does not allow null/],
    "no link model": [() => through({ through: undefined }), /posts\.x: through is a model/],
    "no otherKey": [() => through({ otherKey: undefined }), /posts\.x: otherKey is missing/],
    "one field for both ends": [() => through({ otherKey: "postId" }), /otherKey is the same as foreignKey/],
    "a name with a dot": [() => toUser({}, "a.b"), /without a dot, got "a\.b"/],
  };
  for (const [what, [declare, message]] of Object.entries(REFUSALS)) {
    it(`refuses ${what}, and leaves the name free`, () => {
      declare.should.throw(ConfigError, { message });
      toUser();
    });
  }

  it("refuses a name that rows already use", () => {
    for (const name of ["title", "author", "save", "then", "__proto__"]) {
      (() => toUser({}, name)).should.throw(ConfigError, { message: new RegExp(`posts: .*"${name}"`) });
    }
  });

  it("names an unknown relation at once, and lists those that there are", () => {
    const message = 'comments: unknown relation "psot". It has: post';
    (() => m.Comment.with("psot")).should.throw(QueryError, { message });
    (() => m.User.with("posts.comments.psot")).should.throw(QueryError, { message });
    (() => m.Post.whereHas("comments.psot")).should.throw(QueryError, { message });
    (() => m.Comment.build().related("psot")).should.throw(QueryError, { message });
    (() => m.Post.with("tags", { limit: 1 })).should.throw(QueryError, { message: /refined by a function/ });
  });
});
