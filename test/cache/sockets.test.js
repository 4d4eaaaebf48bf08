const { once } = require("node:events");
const net = require("node:net");
const path = require("node:path");
const { pipeline } = require("node:stream");
const fc = require("fast-check");
const { MemcachedLayer, RedisLayer } = require("yukari-orm");
const { autoClose, defer, scratchFolder, startProxy } = require("../support");
const { START, put, range, stored } = require("./helpers");

/** No two stretches of any two values are alike, so bytes from the wrong place show. */
const valueFor = (key, words) =>
  range(words, 0)
    .map((at) => `${key}.${at}`)
    .join(" ");

for (const [name, Layer] of Object.entries({ redis: RedisLayer, memcached: MemcachedLayer })) {
  describe(`the socket to ${name}`, () => {
    const values = new Map([
      ...range(12).map((at) => [`plain${at}`, valueFor(`plain${at}`, at * 3)]),
      ...range(3).map((at) => [`wide${at}`, valueFor(`é🌸${at}`, at * 3)]),
    ]);
    let server;
    before(async () => {
      server = await START[name]();
      const layer = autoClose(new Layer(server.address));
      for (const [key, value] of values) await put(layer, key, value);
    });

    it("gives overlapping gets their own values, wherever the replies are cut", async () => {
      const proxy = await startProxy(server);
      const layer = autoClose(new Layer(proxy.address));
      await stored(layer, "absent");
      const keys = fc.array(fc.constantFrom("absent", ...values.keys()), { minLength: 1, maxLength: 6 });
      const cuts = fc.infiniteStream(fc.integer({ min: 1, max: 500 }));
      const property = fc.asyncProperty(fc.array(keys, { minLength: 2, maxLength: 6 }), cuts, async (gets, sizes) => {
        proxy.replies.shred(() => sizes.next().value);
        const answers = await Promise.all(gets.map((asked) => layer.get(asked)));
        answers.should.eql(gets.map((asked) => asked.map((key) => values.get(key) ?? null)));
      });
      await fc.assert(property, { seed: 7, numRuns: 100, endOnFailure: true });
    });

    it("gives replies of several megabytes whole, between small ones", async () => {
      const layer = autoClose(new Layer(server.address));
      const large = new Map(range(4).map((at) => [`large${at}`, valueFor(`large${at}`, at * 15_000)]));
      for (const [key, value] of large) await put(layer, key, value);
      const gets = range(3).flatMap(() => [["plain1", "plain2", "plain3"], [...large.keys()]]);
      const answers = await Promise.all(gets.map((keys) => layer.get(keys)));
      const isRight = (keys, at) => keys.every((key, i) => answers[at][i] === (large.get(key) ?? values.get(key)));
      gets.map(isRight).should.eql(gets.map(() => true));
    });

    it("may be named by a host", async () => {
      const layer = autoClose(new Layer(`localhost:${server.port}`));
      (await stored(layer, "plain1")).should.equal(values.get("plain1"));
    });

    it("may be a Unix socket", async () => {
      const address = path.join(scratchFolder(), "cache.sock");
      const relay = net.createServer((client) =>
        pipeline(client, net.connect(server.port, server.host), client, () => {}),
      );
      await once(relay.listen(address), "listening");
      defer(() => relay.close());
      (await stored(autoClose(new Layer(address)), "plain1")).should.equal(values.get("plain1"));
    });

    if (name !== "redis") return;

    it("takes keys that are not the library's own as text", async () => {
      const layer = autoClose(new Layer(server.address));
      for (const key of ["é🌸", "k".repeat(251), "a\r\n$4\r\nPING", ""]) {
        await put(layer, key, "found");
        (await layer.get(["plain1", key, "absent"])).should.eql([values.get("plain1"), "found", null]);
      }
    });

    for (const options of [{ maintNotifications: "auto" }, { keyPrefix: "app:" }, { protocol: 2 }]) {
      it(`works with the client option ${JSON.stringify(options)}`, async () => {
        const layer = autoClose(new Layer(server.address, options));
        await put(layer, "option", JSON.stringify(options));
        (await stored(layer, "option")).should.equal(JSON.stringify(options));
      });
    }
  });
}
