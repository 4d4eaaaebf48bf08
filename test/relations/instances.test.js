const { useSandbox } = require("../support");
const { id, ids, integer, loaded, nullable } = require("./blog");

describe("relations to another instance", () => {
  const here = useSandbox({ cache: "memory" });
  const there = useSandbox({ cache: "memory" });
  let db, Book, Reader, Loan;

  before(async () => {
    db = here.connect();
    const other = there.connect();
    Book = db.define("books", [id, nullable("ownerId")]);
    Loan = db.define("loans", [integer("bookId"), integer("readerId")]);
    Reader = other.define("readers", [id, { name: "name" }]);
    Book.belongsTo("owner", Reader, { foreignKey: "ownerId" });
    Book.belongsToMany("readers", Reader, { through: Loan, foreignKey: "bookId", otherKey: "readerId" });
    Reader.hasMany("books", Book, { foreignKey: "ownerId" });
    Reader.belongsToMany("borrowed", Book, { through: Loan, foreignKey: "readerId", otherKey: "bookId" });
    await Promise.all([db.sync(), other.sync()]);
    await Reader.create([{ name: "bob" }, { name: "ann" }, { name: "cy" }]);
  });

  beforeEach(async () => {
    await Book.where({}).delete();
    await Book.create([
      { id: 1, ownerId: 1 },
      { id: 2, ownerId: 2 },
      { id: 3, ownerId: 99 },
    ]);
    await here.query("INSERT INTO loans VALUES (1, 1), (1, 2), (1, 2), (2, 2), (2, 99)");
  });

  it("loads each kind from its own database", async () => {
    const books = await Book.with("owner.books")
      .with("readers", (readers) => readers.orderBy("name"))
      .orderBy("id")
      .find();
    loaded(books, "owner").should.eql([1, 2, null]);
    loaded(books, "readers").should.eql([[2, 1], [2], []]);
    ids(books[1].owner.books).should.eql([2]);
    loaded(await Reader.with("borrowed").orderBy("id").find(), "borrowed").should.eql([[1], [1, 2], []]);
  });

  it("reads the target through its own instance's cache", async () => {
    await Book.with("owner").find();
    (await there.statementsOf(() => Book.with("owner").find())).should.eql([]);
  });

  it("filters with a query on each side, which makeSQL cannot show", async () => {
    ids(await Book.whereHas("readers", { name: "bob" }).find()).should.eql([1]);
    ids(await Reader.whereHas("books.readers", { name: "ann" }).orderBy("id").find()).should.eql([1, 2]);
    (await Book.whereHas("owner", { name: "nobody" }).delete()).affectedRows.should.equal(0);
    (() => Book.whereHas("owner").makeSQL("find")).should.throw(/another instance/);
  });

  it("changes links, and refuses a row that the other instance does not have", async () => {
    const [book, reader] = [await Book.findById(3), await Reader.findById(3)];
    await book.related("readers").set([1, 3]);
    await book.related("owner").set(reader);
    await reader.related("books").add(1);
    await book
      .related("readers")
      .add(98)
      .should.be.rejectedWith(/id = 98 is not in readers/);
    [await book.related("readers").count(), await book.related("readers").has(reader)].should.eql([2, true]);
    ids(await reader.related("books").find()).should.eql([1, 3]);
  });

  it("keeps each instance's transaction to that instance", async () => {
    const work = async () => {
      await (await Reader.findById(3)).related("borrowed").add(3);
      ids((await Book.with("readers").findById(3)).readers).should.eql([3]);
      throw new Error("undo");
    };
    await db.transaction(work).should.be.rejectedWith("undo");
    (await Loan.where({ bookId: 3 }).count()).should.equal(0);
  });

  it("refuses a nested create, which could not be all or none", async () => {
    await Book.create({ owner: { name: "dee" } }).should.be.rejectedWith(/books\.owner: .*another instance/);
  });
});
