const { setImmediate: nextTurn } = require("node:timers/promises");
const { useSandbox } = require("../support");
const { MapLayer, PATIENT, openOn, range, useTables } = require("./helpers");

describe("the moment of a multi-get", () => {
  const t = useSandbox();
  useTables(t);

  async function openWarm(settings) {
    const layer = new MapLayer();
    const { User } = openOn(t, { layer, ...PATIENT, ...settings });
    await User.findByIds(range(100));
    // Two turns with no read, so that this answer has no bearing on the test's batches.
    await User.findById(1);
    await nextTurn();
    layer.gets.length = 0;
    return { layer, User };
  }

  /**
   * Plays a list of turns. Each is a list of events, as a server's requests are: an id to read, or "answer" to answer
   * the gets so far. Gives how many rows each get asked for.
   */
  async function getsFor(turns, settings) {
    const { layer, User } = await openWarm(settings);
    const sizes = [];
    const answers = [];
    layer.get = (keys) => {
      sizes.push(keys.length - 1);
      return new Promise((resolve) => answers.push(() => resolve(MapLayer.prototype.get.call(layer, keys))));
    };
    const answerAll = () => answers.splice(0).map((answer) => answer());
    const reads = [];
    const play = (event) => (event === "answer" ? answerAll() : reads.push(User.findById(event)));
    // A turn's events are booked at the start of the turn before, so they come before the batch is looked at.
    await new Promise((done) => {
      const book = (at) => {
        if (at === turns.length + 3) return done();
        setImmediate(book, at + 1);
        for (const event of turns[at] ?? []) setImmediate(play, event);
      };
      book(0);
    });
    answerAll();
    const ids = turns.flat().filter((event) => event !== "answer");
    (await Promise.all(reads)).map((row) => row?.id ?? null).should.eql(ids.map((id) => (id <= 3 ? id : null)));
    return sizes;
  }

  describe("while another is unanswered", () => {
    it("comes after the reads of successive turns", async () => {
      (await getsFor([[1], [], [2], [3], [4, 5], [6]])).should.eql([1, 5]);
    });

    it("comes as soon as a turn brings no read", async () => {
      (await getsFor([[1], [], [2], [3], [], [], [4]])).should.eql([1, 2, 1]);
    });

    it("comes as soon as 24 keys wait", async () => {
      (await getsFor([[1], [], ...range(30, 2).map((id) => [id])])).should.eql([1, 24, 6]);
    });

    it("does not come before the turn ends", async () => {
      (await getsFor([[1], [], range(60, 2)])).should.eql([1, 60]);
    });
  });

  describe("just after an answer", () => {
    it("is a turn later for fewer keys than were answered, and no more than that", async () => {
      (await getsFor([range(10), [], ["answer", 11], [], [12], [13]])).should.eql([10, 2, 1]);
    });

    it("is not put off for as many keys as were answered", async () => {
      (await getsFor([[1], [], ["answer", 2], [], [3]])).should.eql([1, 1, 1]);
    });
  });

  describe("when the server is idle", () => {
    it("comes within the turn once 48 keys wait", async () => {
      (await getsFor([range(55)])).should.eql([48, 7]);
    });

    it("waits for the turn's end with the in-process tier", async () => {
      (await getsFor([range(55, 101)], { local: { ttl: 60 } }))[0].should.equal(55);
    });

    it("leaves the event loop free to run, though the layer answers at once", async () => {
      const { User } = await openWarm();
      let hasTurned = false;
      setImmediate(() => (hasTurned = true));
      async function readsUntilTurn(id) {
        let reads = 0;
        for (; !hasTurned && reads < 100; reads++) await User.findById(id);
        return reads;
      }
      (await Promise.all(range(48).map(readsUntilTurn))).should.eql(Array(48).fill(2));
    });
  });
});
