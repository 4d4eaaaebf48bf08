const { Escaper, Type, literal, sql } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, idsOf, modelOn, refused, valueModel } = require("./helpers");

describe("conditions", () => {
  const t = useSandbox({ cache: "memory" });
  let Item;
  before(async () => {
    Item = await modelOn(t, "id INT PRIMARY KEY, col_a INT, b INT, s VARCHAR(20)", [
      ID,
      { name: "a", column: "col_a", type: Type.Integer, allowNull: true },
      { name: "b", type: Type.Integer, allowNull: true },
      { name: "s" },
    ]);
    await t.query(`INSERT INTO ${Item.name} VALUES
      (1, 1, NULL, 'ann'), (2, 2, 2, '0'), (3, 0, 6, '50%'), (4, NULL, 1, 'a_\\\\'), (5, 10, 1, 'false')`);
  });

  const ALL = [1, 2, 3, 4, 5];
  const MATCHES = [
    [{}, ALL],
    [[], ALL],
    [{ a: 1, b: null }, [1]],
    [{ a: { $gt: 1, "<=": 9 } }, [2]],
    [{ a: { $neq: [0, null] } }, [1, 2, 5]],
    [{ a: { $eq: { $or: [1, 2] } } }, [1, 2]],
    [{ a: { $or: { $lt: 1, $gt: 9 } }, b: { $or: [1, { $gt: 5 }] } }, [3, 5]],
    [{ $or: { a: 1, b: 2 } }, [1, 2]],
    [{ $or: [{ a: 2, b: 2 }, { $and: [{ b: 1 }, { a: null }] }] }, [2, 4]],
    [[{ b: 1 }, { a: 10 }], [5]],
    [{ a: [1, 2, null] }, [1, 2, 4]],
    [{ a: { $nin: [1, 2] } }, [3, 5]],
    [{ a: { $between: [1, 2] } }, [1, 2]],
    [{ a: { $notBetween: [1, 2] } }, [3, 5]],
    [{ s: { $like: "a%" } }, [1, 4]],
    [{ s: { $notLike: ["a%", "f%"] } }, [2, 3]],
    [{ s: { $like: `%${Escaper.escapeLike("%")}` } }, [3]],
    [{ s: { $like: Escaper.escapeLike("a_\\") } }, [4]],
    [{ s: { $regexp: "^[0-9]+$" } }, [2]],
    [{ $not: { b: 1, a: 10 } }, [1, 2, 3]],
    [{ a: { $not: null } }, [1, 2, 3, 5]],
    [{ s: 0 }, [2]],
    [{ s: false }, [5]],
    [{ s: [0, 1] }, [2]],
    [{ a: { $in: [] } }, []],
    [{ id: { $in: [] } }, []],
    [{ id: [] }, []],
    [{ $or: [] }, []],
    [{ a: { $or: [] } }, []],
    [{ a: { $nin: [] } }, ALL],
    [{ id: [5, 1, 5, 9] }, [1, 5]],
    [{ a: literal(null) }, [4]],
    [Object.assign(Object.create(null), { a: "1" }), [1]],
  ];
  for (const [condition, ids] of MATCHES) {
    it(`${JSON.stringify(condition)} matches [${ids}]`, async () => {
      (await idsOf(Item.where(condition).orderBy("id"))).should.eql(ids);
      (await Item.where(condition).count()).should.equal(ids.length);
    });
  }

  it("ANDs a second where to the first", async () => {
    (await idsOf(Item.where({ $or: { a: 1, b: 1 } }).where({ a: 10 }))).should.eql([5]);
    (await idsOf(Item.where({ id: 1 }).where({ id: 2 }))).should.eql([]);
  });

  it("takes sql as a condition or an operand, and keeps its OR to itself", async () => {
    (await idsOf(Item.where(sql`col_a = ${1} OR b = ${1}`).where({ a: 10 }))).should.eql([5]);
    (await idsOf(Item.where({ a: { $gt: sql`b + ${1}` } }))).should.eql([5]);
    (await idsOf(Item.where({ id: { $in: sql`SELECT ${2}` } }))).should.eql([2]);
    (await idsOf(Item.where(sql`s = ${"' OR '1"} -- a note`).where({ a: 1 }))).should.eql([]);
  });

  const MISTAKES = [
    [undefined, /a condition is an object.*got undefined/],
    [null, /got null/],
    ["a = 1", /a condition is an object/],
    [new Map([["a", 1]]), /a condition is an object/],
    [{ a: undefined }, /\.a: .*undefined/],
    [{ id: undefined }, /\.id: .*undefined/],
    [{ a: { $gt: undefined } }, /\.a: .*undefined/],
    [{ a: [1, undefined] }, /\.a: .*undefined/],
    [{ $or: [{ a: 1 }, undefined] }, /got undefined/],
    [{ shop: 1 }, /unknown field "shop"/],
    [{ col_a: 1 }, /unknown field "col_a"/],
    [JSON.parse('{ "__proto__": { "a": 1 } }'), /unknown field "__proto__"/],
    [{ $xor: [] }, /unknown operator "\$xor"/],
    [{ [Symbol("or")]: [{ a: 1 }] }, /unknown operator Symbol\(or\)/],
    [{ a: { $gt: 0, [Symbol("lt")]: 2 } }, /unknown operator Symbol\(lt\)/],
    [{ a: { $near: 1 } }, /\.a: unknown operator "\$near"/],
    [{ a: {} }, /\.a: an empty object/],
    [{ a: { $eq: [] } }, /\.a: an empty list/],
    [{ a: { $gt: null } }, /\.a: nothing is > null/],
    [{ a: { $in: 1 } }, /\$in takes a list/],
    [{ a: { $between: [1] } }, /\$between takes a list of two/],
    [{ s: { $regexp: /a/ } }, /a pattern is text/],
    [{ s: literal({ $ne: "" }) }, /\.s: expected text, got an object/],
    [{ s: literal(["ann"]) }, /\.s: expected text, got a list/],
  ];
  it("refuses a mistake in find, count, update and delete, and sends no SQL", async () => {
    for (const [condition, message] of MISTAKES) {
      const query = Item.where(condition);
      for (const run of [() => query.find(), () => query.count(), () => query.update({ b: 0 }), () => query.delete()]) {
        await refused(t, run, message);
      }
    }
  });

  for (const column of ["TEXT", "JSON"]) {
    it(`compares a Json field on ${column} as a whole`, async () => {
      const Doc = await valueModel(t, column, Type.Json);
      for (const v of [{ a: 1 }, '{"a":1}', [1, 2], 1, { $gt: 0 }, null]) await Doc.build({ v }).save();
      if (column === "TEXT") await t.query(`INSERT INTO ${Doc.name} (v) VALUES ('{broken')`);
      for (const [v, ids] of [
        [{ a: 1 }, [1]],
        ['{"a":1}', [2]],
        [[1, 2], [3]],
        [{ $in: [1, [1, 2]] }, [3, 4]],
        [literal({ $gt: 0 }), [5]],
        [null, [6]],
      ]) {
        (await idsOf(Doc.where({ v }))).should.eql(ids);
      }
      (await idsOf(Doc.where({ v: { $ne: { a: 1 } }, id: { $lt: 7 } }))).should.eql([2, 3, 4, 5]);
    });
  }
});
