const fc = require("fast-check");
const { Type } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, idsOf, modelOn } = require("./helpers");

// Each arbitrary gives a pair: what is passed to `where`, and the same test in JavaScript. As in SQL, a test of NULL
// is unknown, which is null here.
const all = (answers) => (answers.includes(false) ? false : answers.includes(null) ? null : true);
const not = (answer) => (answer === null ? null : !answer);
const any = (answers) => not(all(answers.map(not)));
const JUNCTIONS = { $and: all, $or: any };

const equals = (value, operand) => (operand === null ? value === null : value === null ? null : value === operand);
const known = (test) => (value, operand) => (value === null ? null : test(value, operand));
const COMPARISONS = [
  [["$eq", "==="], equals],
  [["$ne", "$neq", "!=="], (value, operand) => not(equals(value, operand))],
  [["$gt", ">"], known((value, operand) => value > operand)],
  [["$gte", ">="], known((value, operand) => value >= operand)],
  [["$lt", "<"], known((value, operand) => value < operand)],
  [["$lte", "<="], known((value, operand) => value <= operand)],
];

const DOMAINS = { id: [1, 2, 7, 30, 999], a: [-1, 0, 1, 2], b: [0, 5], s: ["", "0", "a", "a'", "a\\", "b"] };

const some = (arbitrary, minLength = 0) => fc.array(arbitrary, { minLength, maxLength: 3 });
const junction = fc.constantFrom("$and", "$or");
const combined = (combine, pairs) => (input) => combine(pairs.map(([, test]) => test(input)));
const givens = (pairs) => pairs.map(([given]) => given);
/** An object of one to three distinct keys, and the tests of its entries. */
const objectOf = (entry) =>
  fc
    .uniqueArray(entry, { minLength: 1, maxLength: 3, selector: ([[key]]) => key })
    .map((pairs) => [Object.fromEntries(givens(pairs)), pairs]);

/** The ways to nest that conditions and a field's tests share, as entries of an object. */
function nestings(inner, entry) {
  return [
    fc.tuple(junction, some(inner)).map(([key, pairs]) => [[key, givens(pairs)], combined(JUNCTIONS[key], pairs)]),
    fc.tuple(junction, objectOf(entry)).map(([key, [given, pairs]]) => [[key, given], combined(JUNCTIONS[key], pairs)]),
    inner.map(([given, test]) => [["$not", given], (input) => not(test(input))]),
  ];
}

function testsOf(domain) {
  const value = fc.constantFrom(...domain);
  const nullable = fc.option(value);
  const isIn = (list) => (v) => any(list.map((item) => equals(v, item)));
  const both = (key, negated, [operand, test]) =>
    fc.constantFrom([[key, operand], test], [[negated, operand], (v) => not(test(v))]);
  const comparisons = COMPARISONS.map(([names, compare], at) =>
    fc
      .tuple(fc.constantFrom(...names), some(at < 2 ? nullable : value, 1), fc.constantFrom("one", "list", "$or"))
      .map(([name, list, form]) => {
        const each = (v) => list.map((item) => compare(v, item));
        if (form === "one") return [[name, list[0]], (v) => each(v)[0]];
        return form === "list" ? [[name, list], (v) => all(each(v))] : [[name, { $or: list }], (v) => any(each(v))];
      }),
  );
  const leaf = fc.oneof(
    ...comparisons,
    some(nullable).chain((list) => both("$in", "$nin", [list, isIn(list)])),
    fc
      .tuple(value, value)
      .chain((ends) => both("$between", "$notBetween", [ends, known((v) => ends[0] <= v && v <= ends[1])])),
  );
  return fc.letrec((tie) => ({
    entry: fc.oneof({ maxDepth: 2 }, { arbitrary: leaf, weight: 6 }, ...nestings(tie("test"), tie("entry"))),
    test: fc.oneof(
      nullable.map((item) => [item, (v) => equals(v, item)]),
      some(nullable).map((list) => [list, isIn(list)]),
      objectOf(tie("entry")).map(([given, pairs]) => [given, combined(all, pairs)]),
    ),
  })).test;
}

const fieldTest = fc.oneof(
  ...Object.entries(DOMAINS).map(([name, domain]) =>
    testsOf(domain).map(([given, test]) => [[name, given], (row) => test(row[name])]),
  ),
);
const { condition } = fc.letrec((tie) => ({
  entry: fc.oneof({ maxDepth: 3 }, { arbitrary: fieldTest, weight: 3 }, ...nestings(tie("condition"), tie("entry"))),
  condition: objectOf(tie("entry")).map(([given, pairs]) => [given, combined(all, pairs)]),
}));

describe("a random condition", () => {
  const t = useSandbox({ cache: "memory" });

  it("selects the same rows as a JavaScript filter", async () => {
    const Item = await modelOn(t, "id INT PRIMARY KEY, a INT, b INT, s VARCHAR(9) COLLATE utf8mb4_bin, KEY (a)", [
      ID,
      ...["a", "b"].map((name) => ({ name, type: Type.Integer, allowNull: true })),
      { name: "s", allowNull: true },
    ]);
    const [as, bs, ss] = [DOMAINS.a, DOMAINS.b, DOMAINS.s].map((domain) => [...domain, null]);
    const rows = as
      .flatMap((a) => bs.flatMap((b) => ss.map((s) => ({ a, b, s }))))
      .map((row, at) => ({ id: at + 1, ...row }));
    await Item.create(rows);

    let telling = 0;
    const property = fc.asyncProperty(condition, async ([given, test]) => {
      const expected = rows.filter((row) => test(row) === true).map(({ id }) => id);
      if (expected.length > 0 && expected.length < rows.length) telling++;
      (await idsOf(Item.where(given).orderBy("id"))).should.eql(expected, JSON.stringify(given));
    });
    await fc.assert(property, { seed: 2, numRuns: 1500 });
    telling.should.be.above(400);
  });
});
