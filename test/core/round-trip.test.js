const { deepStrictEqual } = require("node:assert");
const fc = require("fast-check");
const { Type } = require("yukari-orm");
const { describeEachCache } = require("../support");
const { AUTO_ID, ID, modelOn, twice } = require("./helpers");

const awkward = fc.constantFrom(..."'\"\\`?%_$\0\n\r\x1a {}:", "😀", "\u2028", "\ufeff");
const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: awkward }));
const instant = fc.date({ min: new Date("1000-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });
const digits = (length) => fc.bigInt(0n, 10n ** BigInt(length) - 1n);
const copied = (value) => JSON.parse(JSON.stringify(value));
// MySQL's JSON type keeps a fraction only to within a bit, so the documents for it hold integers.
const document = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.integer(),
    fc.boolean(),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(text, tie("value"), { maxKeys: 3 }),
  ),
})).value;

const COLUMNS = {
  string: ["TEXT", Type.String, text],
  integer: ["BIGINT", Type.Integer, fc.maxSafeInteger()],
  float: ["DOUBLE", Type.Float, fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0)],
  flag: ["BOOL", Type.Boolean, fc.boolean()],
  jsonText: ["MEDIUMTEXT", Type.Json, fc.jsonValue({ maxDepth: 3, stringUnit: "binary" }).map(copied)],
  json: ["JSON", Type.Json, document.map(copied)],
  datetime: ["DATETIME(3)", Type.Datetime, instant],
  big: ["BIGINT", Type.BigInt, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  amount: [
    "DECIMAL(65,30)",
    Type.Decimal,
    fc
      .tuple(fc.boolean(), digits(35), digits(30))
      .map(([minus, whole, part]) => `${minus && whole > 0n ? "-" : ""}${whole}.${String(part).padStart(30, "0")}`),
  ],
  day: ["DATE", Type.DateOnly, instant.map((date) => date.toISOString().slice(0, 10))],
  bytes: ["BLOB", Type.Binary, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
  choice: ["ENUM('2', '1', 'it''s')", Type.Enum(["2", "1", "it's"]), fc.constantFrom("2", "1", "it's")],
  custom: ["TEXT", { parse: (stored) => [...stored], restore: (chars) => chars.join("") }, text.map((s) => [...s])],
};

const entries = Object.entries(COLUMNS);
const values = fc.record(Object.fromEntries(entries.map(([name, [, , arbitrary]]) => [name, fc.option(arbitrary)])));

describeEachCache("any value of any type", (t) => {
  it("survives an insert, an update, a cold read and a cached read", async () => {
    const Model = await modelOn(
      t,
      [AUTO_ID, ...entries.map(([name, [column]]) => `\`${name}\` ${column}`)].join(),
      [ID, ...entries.map(([name, [, type]]) => ({ name, type, allowNull: true }))],
      { timezone: "-03:30" },
    );
    const property = fc.asyncProperty(values, values, async (first, second) => {
      const row = Model.build();
      for (const data of [first, second]) {
        const { id } = await Object.assign(row, data).save();
        const check = (found) => deepStrictEqual([{ ...found }, found.isDirty()], [{ id, ...data }, false]);
        check(row);
        await twice(Model, id, check);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
