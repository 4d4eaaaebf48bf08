const Bluebird = require("bluebird");
const should = require("should");
const { QueryError } = require("yukari-orm");
const { runNode, useSandbox } = require("../support");
const { AUTO_ID, ID, failureOf, modelOn } = require("./helpers");

/** The arguments of the callback, which must not be called before the call has returned. */
function argumentsOf(call) {
  return new Promise((resolve, reject) => {
    let hasReturned = false;
    call((...args) => (hasReturned ? resolve(args) : reject(new Error("called back synchronously"))));
    hasReturned = true;
  });
}

describe("promises and callbacks", () => {
  const t = useSandbox({ cache: "memory" });
  let Item;
  before(async () => {
    Item = await modelOn(t, `${AUTO_ID}, name VARCHAR(20)`, [ID, { name: "name" }]);
    await Item.build({ id: 1, name: "one" }).save();
  });
  const failing = () => Item.where({ nope: 1 }).find();

  it("calls back with exactly (undefined, result, sql)", async () => {
    const row = Item.build({ name: "two" });
    const calls = [
      [/^INSERT/, (done) => row.insert(done), (result) => result === row],
      [/^UPDATE/, (done) => Object.assign(row, { name: "2" }).save(done), (result) => result === row],
      [/^UPDATE/, (done) => Object.assign(row, { name: "II" }).update(null, done), (result) => result === row],
      [/^UPDATE/, (done) => row.updateByJson({ name: "ii" }, done), (result) => result === row],
      [/^SELECT/, (done) => row.reload(done), (result) => result === row],
      [/^DELETE/, (done) => row.delete(done), (result) => result === 1],
      [/^SELECT/, (done) => Item.find(done), (rows) => rows.length === 1],
      [/^SELECT/, (done) => Item.findOne(done), ({ id }) => id === 1],
      [/^SELECT.*`id` = 1/, (done) => Item.findById(1, done), ({ $fromCache }) => !$fromCache],
      [/^SELECT.*`id` = 1/, (done) => Item.findById(1, done), ({ $fromCache }) => $fromCache],
      [/^SELECT/, (done) => Item.findById(99, done), (result) => result === null],
      [/^SELECT COUNT/, (done) => Item.count(done), (count) => count === 1],
      [/^UPDATE/, (done) => Item.update({ name: "uno" }, done), ({ changedRows }) => changedRows === 1],
      [/^DELETE/, (done) => Item.where({ id: 99 }).delete(done), ({ affectedRows }) => affectedRows === 0],
    ];
    for (const [statement, call, isRight] of calls) {
      const args = await argumentsOf(call);
      args.should.have.length(3);
      should(args[0]).be.undefined();
      isRight(args[1]).should.be.true(String(call));
      args[2].should.match(statement);
    }
  });

  it("calls back from execute with (null, rows)", async () => {
    (await argumentsOf((done) => Item.toshihiko.execute("SELECT 1 AS n", done))).should.eql([null, [{ n: 1 }]]);
    (await argumentsOf((done) => Item.execute("SELECT ? AS n", [2], done))).should.eql([null, [{ n: 2 }]]);
  });

  it("gives a bad query to the callback, later", async () => {
    for (const call of [(done) => Item.limit("x").find(done), (done) => Item.findByIds(1, done)]) {
      const [error, result] = await argumentsOf(call);
      error.should.be.instanceOf(QueryError);
      should(result).be.undefined();
    }
  });

  it("keeps a driver error's code and message, and gives its statement", async () => {
    const [error, , sql] = await argumentsOf((done) => Item.toshihiko.define("absent", [ID]).find(done));
    error.should.match({ code: "ER_NO_SUCH_TABLE", message: /absent' doesn't exist/ });
    sql.should.equal("SELECT `id` FROM `absent`");
  });

  it("names an error's class in its stack", async () => {
    (await failureOf(failing())).stack.should.startWith("QueryError: ");
  });

  it("returns a native promise whose listeners chain", async () => {
    for (const [start, expected] of [
      [
        () => Item.count(),
        [
          ["success", 1],
          ["finished", undefined, 1],
        ],
      ],
      [
        failing,
        [
          ["error", "YUKARI_QUERY"],
          ["finished", "YUKARI_QUERY", undefined],
        ],
      ],
    ]) {
      const heard = [];
      const result = start();
      Promise.resolve(result).should.equal(result);
      result
        .success((value) => heard.push(["success", value]))
        .error((error) => heard.push(["error", error.code]))
        .finished((error, value) => heard.push(["finished", error?.code, value]))
        .should.equal(result);
      await argumentsOf((done) => result.finished(done));
      heard.should.eql(expected);
    }
  });

  it("has error() after then, catch and finally", async () => {
    const thrown = new Error("mine");
    const fail = () => Promise.reject(thrown);
    for (const start of [() => Item.find().then(fail), () => failing().catch(fail), () => Item.find().finally(fail)]) {
      (await argumentsOf((done) => start().error(done))).should.eql([thrown]);
    }
  });

  it("makes one Bluebird promise on first use", async () => {
    const result = Item.find();
    result.$promise.should.be.instanceOf(Bluebird).and.equal(result.$promise);
    (await result.$promise.map(({ id }) => id)).should.eql([1]);
    (await failureOf(failing().$promise)).should.be.instanceOf(QueryError);
  });

  it("reports each error in one place, and loads Bluebird only for $promise", async () => {
    const { stdout, stderr } = await runNode(
      async (url) => {
        const db = new (require("yukari-orm").Toshihiko)(url);
        const Model = db.define("absent", [{ name: "id" }]);
        const log = [];
        const note = (what) => (error) => log.push(`${what}: ${/"(\w+)"/.exec(error.message)[1]}`);
        process.on("uncaughtException", note("uncaught")).on("unhandledRejection", note("unhandled"));
        process.on("exit", () => console.log(JSON.stringify(log.sort())));
        const bad = (name) => Model.where({ [name]: 1 });

        bad("a").find(note("callback"));
        bad("b").find().success(note("success")).error(note("error"));
        bad("c").find().finished(note("finished"));
        bad("d").find().success(note("success"));
        bad("e").find();
        const called = db
          .execute("SELECT 1", () => {
            log.push("called");
            throw new Error('"f"');
          })
          .error(note("error"));
        await called;
        log.push(`bluebird: ${Object.keys(require.cache).some((file) => file.includes("bluebird"))}`);
        bad("g").find().$promise.catch(note("caught"));
        await db.close();
      },
      { input: t.url },
    );
    stderr.should.equal("");
    JSON.parse(stdout).should.eql([
      "bluebird: false",
      "callback: a",
      "called",
      "caught: g",
      "error: b",
      "finished: c",
      "uncaught: f",
      "unhandled: d",
      "unhandled: e",
    ]);
  });
});
