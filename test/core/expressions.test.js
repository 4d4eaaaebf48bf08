const fc = require("fast-check");
const { QueryError, Type, literal, sql } = require("yukari-orm");
const { useSandbox } = require("../support");
const { ID, modelOn, refused } = require("./helpers");

const COLUMNS =
  "id INT PRIMARY KEY, view_count INT, at DATETIME, title TEXT, secret TEXT, doc TEXT, bytes BLOB, unmapped INT";
const FIELDS = [
  ID,
  { name: "views", column: "view_count", type: Type.Integer },
  { name: "at", type: Type.Datetime },
  { name: "title" },
  { name: "secret" },
  { name: "doc", type: Type.Json },
  { name: "bytes", type: Type.Binary },
];

describe("{{…}} expressions", () => {
  const t = useSandbox({ cache: "memory" });
  let Post;
  beforeEach(async () => {
    Post = await modelOn(t, COLUMNS, FIELDS, { inlineSql: true });
    await t.query(`INSERT INTO ${Post.name} VALUES (1, 5, '2026-01-31', 'a', 'hash', '{}', '', 0)`);
  });

  it("computes from fields, literals, operators, CASE and functions", async () => {
    for (const [field, value, expected] of [
      ["views", "{{views + 1}}", 6],
      ["views", "{{ (`views` - -2) * 3 DIV 2 }}", 12],
      ["views", "{{CASE WHEN views BETWEEN id + 1 AND 20 && at IS NOT NULL THEN least(views, 9) ELSE 0 END}}", 9],
      ["views", "{{IF(views NOT IN (1, 2) AND views NOT BETWEEN 1 AND 2, 1e1, 0)}}", 10],
      ["views", sql`view_count + ${5}`, 15],
      ["title", '{{CONCAT(`title`, ".bak")}}', "a.bak"],
      ["title", String.raw`{{CONCAT(title, 'it''s \'\\\n', views, title LIKE 'a%')}}`, "a.bakit's '\\\n151"],
      ["at", "{{at + INTERVAL 1 DAY}}", new Date("2026-02-01Z")],
    ]) {
      await Post.where({ id: 1 }).update({ [field]: value });
      (await Post.findById(1))[field].should.eql(expected);
    }
  });

  it("refuses anything else, pointing to sql and literal", async () => {
    for (const source of [
      ...["", "secret", "`secret`", "doc", "bytes", "LENGTH(secret)", "unmapped", "other.title", "@a", "@@version"],
      ...["(SELECT 1)", "SLEEP(1)", "USER()", "CURRENT_USER", "REPEAT('a', 9)", "`LEFT`('a', 1)", "0x41", "?"],
      ...["1, secret = 'x'", "1; DO 1", "1) WHERE (1", "1 -- ", "1 # ", "1 /*! + 1 */", "'open", "1 BETWEEN 2", "1 +"],
    ]) {
      await refused(t, () => Post.update({ title: `{{${source}}}` }), /\.title: .*sql`…`.*literal/);
    }
  });

  it("is plain text through a row, a condition, literal, or without inlineSql", async () => {
    const text = "{{secret}}";
    const Plain = t.connect().define(Post.name, FIELDS);
    const writes = [
      () => Plain.update({ title: text }),
      () => Post.update({ title: literal(text) }),
      async () => (await Post.findOne()).updateByJson({ title: text }),
      () => Post.delete().then(() => Post.build({ id: 1, title: text }).save()),
    ];
    for (const write of writes) {
      await Post.update({ title: "" });
      await write();
      (await Post.where({ title: text }).findOne()).title.should.equal(text);
    }
  });

  describe("made of arbitrary input", () => {
    const ALLOWED_COLUMNS = ["`id`", "`view_count`", "`at`", "`title`"];
    const ALLOWED_WORDS =
      `ABS CONCAT IF LEFT REPLACE NOW DATE_ADD CASE WHEN THEN ELSE END IS NOT NULL TRUE IN LIKE BETWEEN AND OR
      DIV INTERVAL DAY`.split(/\s+/);
    const HARMLESS = /'(?:[^'\\]|''|\\\\)*'|(?<![\w`])(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w`])/gi;

    /** Whether the expression is accepted. Checks the statement with a reader of its own if it is. */
    function isAccepted(source) {
      let statement;
      try {
        statement = Post.where({ id: 1 }).makeSQL("update", { title: `{{${source}}}` });
      } catch (error) {
        if (error instanceof QueryError) return false;
        throw error;
      }
      const [, expression] = /^UPDATE `\w+` SET `title` = \((.*)\) WHERE `id` = 1$/s.exec(statement);
      const code = expression.replace(HARMLESS, " ");
      code.should.not.match(/--|\/\*|\*\//);
      let depth = 0;
      for (const [token] of code.matchAll(/`[^`]*`|\w+|\S/g)) {
        [...ALLOWED_COLUMNS, ...ALLOWED_WORDS, ..."()+-*/%<>=!&|^~,"].should.containEql(token);
        depth += Number(token === "(") - Number(token === ")");
        depth.should.be.aboveOrEqual(token === "," ? 1 : 0);
      }
      depth.should.equal(0);
      return true;
    }

    const stray = fc.constantFrom(
      ...`secret \`secret\` "secret" doc bytes unmapped SELECT FROM WHERE UNION INTO SLEEP USER BINARY COLLATE x 0x1 e1 . @ @@
        := ; , ( ) ' " \` \\ \\' -- # /* */ /*! /*M! ? { } }} \0 ＇ ſelect ın NOT AND END views -`.split(/\s+/),
      "\n",
    );
    const atom = fc.oneof(
      fc.constantFrom("views", "`title`", "at", "id", "1", "2.5", "NULL", "TRUE", "NOW()"),
      fc.array(fc.oneof(stray, fc.constant("''"))).map((parts) => `'${parts.join("").replace(/['\\]/g, "\\$&")}'`),
    );
    const shapes = [
      "_ + _",
      "_ - - _",
      "_ / _ * _",
      "( _ )",
      "_ || _",
      "_ <=> _",
      "NOT _",
      "_ IS NULL",
      "_ NOT IN ( _ , _ )",
      "CONCAT ( _ , _ )",
      "IF ( _ , _ , _ )",
      "ABS ( _ )",
      "CASE WHEN _ THEN _ ELSE _ END",
      "_ BETWEEN _ AND _",
      "DATE_ADD ( _ , INTERVAL _ DAY )",
    ];
    const { tokens } = fc.letrec((tie) => ({
      tokens: fc.oneof(
        { maxDepth: 3 },
        atom.map((text) => [text]),
        fc
          .tuple(fc.constantFrom(...shapes), tie("tokens"), tie("tokens"), tie("tokens"))
          .map(([shape, ...operands]) => shape.split(" ").flatMap((part) => (part === "_" ? operands.pop() : part))),
      ),
    }));

    it("refuses any text, or touches only what is allowed", () => {
      const text = fc.oneof(fc.string({ unit: "binary" }), fc.string(), fc.string({ unit: stray }));
      fc.assert(
        fc.property(text, (source) => void isAccepted(source)),
        { seed: 3, numRuns: 10_000 },
      );
    });

    it("accepts any valid expression", () => {
      fc.assert(
        fc.property(tokens, (parts) => isAccepted(parts.join(" "))),
        { seed: 4, numRuns: 1000 },
      );
    });

    it("refuses a nearly valid one, or touches only what is allowed", () => {
      const edits = fc.array(fc.tuple(fc.nat(), fc.nat(1), stray), { minLength: 1, maxLength: 2 });
      let accepted = 0;
      const property = fc.property(tokens, edits, fc.constantFrom(" ", ""), (parts, changes, gap) => {
        const soup = changes.reduce(
          (list, [at, cut, token]) => list.toSpliced(at % (list.length + 1), cut, token),
          parts,
        );
        if (isAccepted(soup.join(gap))) accepted++;
      });
      fc.assert(property, { seed: 5, numRuns: 10_000 });
      accepted.should.be.within(100, 5000);
    });
  });
});
