const fc = require("fast-check");
const { MemcachedLayer, MemoryLayer, RedisLayer } = require("yukari-orm");
const { layerContract } = require("yukari-orm/testing");
const { range } = require("./cache/helpers");
const { defer, describeEachCache, CACHES } = require("./support");

const CREATE = {
  memory: ({ options }) => new MemoryLayer(options),
  redis: ({ servers, options }) => new RedisLayer(servers, options),
  memcached: ({ servers, options }) => new MemcachedLayer(servers, options),
};

describeEachCache("the layer contract", CACHES, (t) => {
  layerContract(() => CREATE[t.cacheName](t.cache));

  it("gives each key its own text, however the replies fall into reads of the socket", async () => {
    const layer = CREATE[t.cacheName](t.cache);
    defer(() => layer.close?.());
    const ascii = range(30).map((at) => `<${String(at).repeat(at < 27 ? at : 11_111)}>`);
    const texts = [...ascii, null, null, "café", "ゆかり 🌸"];
    const keys = texts.map((_, at) => `${t.prefix}mixed:${at}`);
    await layer.swap(keys.map((key, at) => ({ key, expected: null, value: texts[at], ttl: 60 })));
    const batch = fc.uniqueArray(fc.nat(texts.length - 1), { minLength: 1, maxLength: 12 });
    const property = fc.asyncProperty(fc.array(batch, { maxLength: 5 }), async (batches) => {
      const answers = await Promise.all(batches.map((places) => layer.get(places.map((at) => keys[at]))));
      answers.should.eql(batches.map((places) => places.map((at) => texts[at])));
    });
    await fc.assert(property, { seed: 6, numRuns: 300 });
  });
});

describe("the layer contract on a broken layer", () => {
  const changing = (sound, change) => (swaps) => sound.swap(swaps.map((swap) => ({ ...swap, ...change(swap) })));

  /** For each fault: the rule that must fail, and the methods that replace those of a sound layer. */
  const FAULTS = {
    "leaves out missing keys": [
      /in order/,
      (sound) => ({ get: async (keys) => (await sound.get(keys)).filter(Boolean) }),
    ],
    "gives undefined": [
      /in order/,
      (sound) => ({ get: async (keys) => (await sound.get(keys)).map((v) => v ?? undefined) }),
    ],
    "claims every swap": [/adds a value/, (sound) => ({ swap: async (swaps) => (await sound.swap(swaps)).fill(true) })],
    "stores nothing for a delete": [
      /deletes/,
      (sound) => ({ swap: changing(sound, ({ value }) => ({ value: value ?? "" })) }),
    ],
    "trims values": [
      /exactly/,
      (sound) => ({ swap: changing(sound, ({ value }) => ({ value: value?.trim() ?? null })) }),
    ],
    "never expires": [/for its time/, (sound) => ({ swap: changing(sound, () => ({ ttl: 3600 })) })],
    "ignores the case of keys": [
      /apart/,
      (sound) => ({
        get: (keys) => sound.get(keys.map((key) => key.toLowerCase())),
        swap: changing(sound, ({ key }) => ({ key: key.toLowerCase() })),
      }),
    ],
    "compares, and stores later": [
      /racing/,
      (sound) => ({
        async swap([swap]) {
          if ((await sound.get([swap.key]))[0] !== swap.expected) return [false];
          await sound.swap([{ ...swap, expected: (await sound.get([swap.key]))[0] }]);
          return [true];
        },
      }),
    ],
    "announces nothing": [
      /announced/,
      () => ({
        subscribe(listener) {
          listener.caughtUp(performance.now());
          return () => {};
        },
      }),
    ],
  };

  // Started together, since two of them fail only by waiting.
  const outcomes = new Map();
  before(() => {
    for (const [fault, [rule, spoil]] of Object.entries(FAULTS)) {
      const sound = new MemoryLayer();
      const layer = { get: (keys) => sound.get(keys), swap: (swaps) => sound.swap(swaps), ...spoil(sound) };
      layerContract(
        () => layer,
        (title, test) =>
          rule.test(title) &&
          outcomes.set(
            fault,
            test().catch((error) => error.code),
          ),
      );
    }
  });

  for (const fault of Object.keys(FAULTS)) {
    it(`fails one that ${fault}`, () => outcomes.get(fault).should.be.fulfilledWith("ERR_ASSERTION"));
  }
});
