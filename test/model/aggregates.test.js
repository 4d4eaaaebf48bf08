const { Type } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, modelOf, rolledBack } = require("./helpers");

const Cents = { needQuotes: false, parse: (cents) => cents / 100, restore: (amount) => Math.round(amount * 100) };
const AsStored = { needQuotes: false, parse: (value) => value, restore: (value) => value };
const BIG = 2n ** 60n;
const day = (number) => new Date(Date.UTC(2026, 0, number));

// For each field: its column, its type, the values of three rows, and their sum and average.
const FIELDS = {
  whole: ["INT", Type.Integer, [1, 2, 2], 5, 5 / 3],
  big: ["BIGINT", Type.BigInt, [BIG, BIG, BIG + 1n], 3n * BIG + 1n, 2 ** 60],
  float: ["DOUBLE", Type.Float, [0.5, 1, 3], 4.5, 1.5],
  money: [
    "DECIMAL(30, 2)",
    Type.Decimal,
    ["0.10", "0.20", "90071992547409930.00"],
    "90071992547409930.30",
    "30023997515803310.100000",
  ],
  flag: ["TINYINT(1)", Type.Boolean, [false, true, true], 2, 2 / 3],
  bit: ["BIT(1)", Type.Boolean, [false, false, true], 1, 1 / 3],
  cents: ["INT", Cents, [1, 2, 4.5], 7.5, 2.5],
  plain: ["INT", AsStored, [1, 2, 4], 7, 7 / 3],
  text: ["VARCHAR(9)", Type.String, ["a", "a", "b"]],
  time: ["DATETIME(3)", Type.Datetime, [day(1), day(2), day(3)]],
  date: ["DATE", Type.DateOnly, ["2026-01-01", "2026-01-02", "2026-01-02"]],
  bytes: ["VARBINARY(9)", Type.Binary, [[0], [1], [255]].map((bytes) => Buffer.from(bytes))],
  choice: ["ENUM('a', 'b')", Type.Enum(["a", "b"]), ["a", "b", "b"]],
};

describe("aggregates", () => {
  const t = useSandbox({ cache: "memory" });
  const entries = Object.entries(FIELDS);
  let Sample;
  before(async () => {
    const columns = entries.map(([name, [column]]) => `\`${name}_\` ${column}`);
    const fields = entries.map(([name, [, type]]) => ({ name, column: `${name}_`, type, allowNull: true }));
    Sample = await modelOf(t, `id INT AUTO_INCREMENT PRIMARY KEY, ${columns}`, [ID, ...fields]);
    await Sample.create(
      [0, 1, 2, 3].map((at) => Object.fromEntries(entries.map(([name, [, , values]]) => [name, values[at]]))),
    );
  });

  for (const [name, [column, , values, sum, avg]] of entries) {
    it(`of ${name} (${column}) have the field's type, in a total and in a group`, async () => {
      const expected = { min: values[0], max: values[2], ...(sum && { sum, avg }) };
      const totals = Object.keys(expected);
      for (const total of totals) (await Sample[total](name)).should.eql(expected[total]);
      const measures = Object.fromEntries(totals.map((total) => [total, { [total]: name }]));
      const [, ...groups] = await Sample.groupBy(name).aggregate({ ...measures, n: { count: name } });
      groups.map((group) => group[name]).should.eql([...new Set(values)]);
      groups.map(({ min }) => min).should.eql([...new Set(values)]);
      groups.reduce((count, { n }) => count + n, 0).should.equal(3);
      if (!sum) await Sample.sum(name).should.be.rejectedWith(/sum needs a numeric field/);
    });
  }

  it("of no rows are zero for a sum, and null otherwise", async () => {
    const none = Sample.where({ id: 0 });
    const sums = await Promise.all(["whole", "big", "money", "flag", "plain"].map((name) => none.sum(name)));
    sums.should.eql([0, 0n, "0.00", 0, 0]);
    [await none.avg("whole"), await none.avg("cents"), await none.min("time"), await none.max("flag")].should.eql([
      null,
      null,
      null,
      null,
    ]);
    (await none.groupBy("text").aggregate({ n: { count: "*" } })).should.eql([]);
  });

  it("ignore order and limit, and see their transaction", async () => {
    (await Sample.orderBy("id desc").limit(1, 1).sum("whole")).should.equal(5);
    const nine = Sample.where({ whole: 9 });
    await rolledBack(Sample.toshihiko, async () => {
      await Sample.create({ whole: 9 });
      [await nine.exists(), await Sample.max("whole")].should.eql([true, 9]);
    });
    (await nine.exists()).should.be.false();
  });

  it("group by several fields, and order and limit the groups", async () => {
    const measures = { "it`s": { sum: "whole" }, n: { count: "*" } };
    (
      await Sample.where({ id: [1, 2, 3] })
        .groupBy("text, flag")
        .orderBy("it`s desc, text")
        .limit(2)
        .aggregate(measures)
    ).should.eql([
      { text: "a", flag: true, "it`s": 2, n: 1 },
      { text: "b", flag: true, "it`s": 2, n: 1 },
    ]);
  });

  it("refuse what they cannot compute, by name", async () => {
    const groups = () => Sample.groupBy("text");
    await Sample.sum("nope").should.be.rejectedWith(/"nope"/);
    await Sample.groupBy("nope")
      .aggregate({})
      .should.be.rejectedWith(/"nope"/);
    await groups()
      .aggregate({ x: { median: "whole" } })
      .should.be.rejectedWith(/"median"/);
    await groups()
      .aggregate({ text: { count: "*" } })
      .should.be.rejectedWith(/both a group and an aggregate/);
    await groups()
      .orderBy("whole")
      .aggregate({})
      .should.be.rejectedWith(/cannot order groups by "whole"/);
  });
});
