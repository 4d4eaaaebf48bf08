const { readFileSync } = require("node:fs");
const { describeEachCache, runNode } = require("../support");

const PROGRAM = readFileSync(require.resolve("./fixtures/classic-program"), "utf8");
const OUTPUT = `inserted {"id":1,"title":"Emma","tags":["novel"],"loans":0,"extra":{"shelf":1},"note":""}
invalid true
lent 1
popular [{"id":2,"title":"O'Hara"}]
edited [["novel","classic"],{"shelf":2}]
decorated "/books/1"
left ["O'Hara"]
gone []
raw [{"title":"O'Hara"}]`;

/** Each line as its label and its value, so that the order of an object's keys does not count. */
const parsed = (output) =>
  output
    .trim()
    .split("\n")
    .map((line) => [line.split(" ", 1)[0], JSON.parse(line.slice(line.indexOf(" ")))]);

describeEachCache("a classic 0.x program", (t) => {
  it("runs with only its import changed", async () => {
    const source = PROGRAM.replace('require("toshihiko")', 'require("yukari-orm")');
    const CONFIG = JSON.stringify({ ...t.mysql, cache: t.cache, appName: "library" });
    const { code, stdout, stderr } = await runNode(source, { env: { CONFIG } });
    [code, stderr].should.eql([0, ""]);
    parsed(stdout).should.eql(parsed(OUTPUT));
  });
});
