const fs = require("node:fs");
const { version } = require("../../package.json");
const { freePort, startRedis, useSandbox } = require("../support");
const { BIN, createCounters, flagsFor, warm, yukari } = require("./support");

const SECRET = "hunter2";

describe("the yukari command", () => {
  const t = useSandbox({ cache: () => startRedis({ password: `${SECRET}-right` }) });
  before(async () => warm(await createCounters(t, t.connect(), "counters"), 1));

  async function fails(args, pattern, env) {
    const { code, stdout, stderr } = await yukari(args, env);
    stderr.should
      .match(pattern)
      .and.not.containEql(SECRET)
      .and.not.match(/\n\s+at /);
    [code, stdout].should.eql([2, ""]);
  }

  it("is a Node script that prints its version and its help", async () => {
    fs.readFileSync(BIN, "utf8").should.startWith("#!/usr/bin/env node\n");
    (await yukari(["--version"])).should.match({ code: 0, stdout: `${version}\n` });
    (await yukari(["--help"])).should.match({ code: 0, stdout: /pull[\s\S]*watch[\s\S]*verify/ });
    for (const command of ["pull", "watch", "verify"]) {
      (await yukari([command, "--help"])).should.match({ code: 0, stdout: new RegExp(`yukari ${command} --url`) });
    }
  });

  it("takes its settings from the environment, unless a flag gives them", async () => {
    const env = { DATABASE_URL: t.url, YUKARI_CACHE: t.cacheServer.url, YUKARI_PREFIX: t.prefix };
    (await yukari(["verify"], env)).stdout.should.match(/counters: 1 cached, 0 stale/);
    (await yukari(["pull"], { DATABASE_URL: "wrong", YUKARI_URL: t.url })).code.should.equal(0);
    const wrong = { YUKARI_URL: "wrong", YUKARI_CACHE: "wrong", YUKARI_PREFIX: "wrong" };
    (await yukari(["verify", ...flagsFor(t)], wrong)).stdout.should.match(/counters: 1 cached/);
  });

  // Each is refused before anything is connected to.
  const url = `mysql://app:${SECRET}@127.0.0.1/shop`;
  const withCaches = (...caches) => ["verify", "--url", url, ...caches.flatMap((cache) => ["--cache", cache])];
  for (const [mistake, args, message] of [
    ["no command", [url], /one of pull, watch, verify/],
    ["no URL", ["pull"], /--url, YUKARI_URL or DATABASE_URL/],
    ["a URL without its option", ["pull", url], /follows an option/],
    ["an unknown option", ["pull", `--url:${url}`], /Unknown option/],
    ["a broken URL", ["pull", "--url", `mysql://app:${SECRET}@:x`], /MySQL URL is not valid/],
    ["no database", ["pull", "--url", url.replace("/shop", "")], /name a database/],
    ["no cache", ["watch", "--url", url], /--cache or YUKARI_CACHE/],
    ["an in-process cache", withCaches("memory"), /other processes can reach/],
    ["a broken cache URL", withCaches(`redis://:${SECRET}@:x`), /A Redis server is/],
    ["two kinds of cache", withCaches("redis://127.0.0.1", "memcached://127.0.0.1"), /cannot mix/],
  ]) {
    it(`exits 2 on ${mistake}, and quotes no password`, () => fails(args, message));
  }

  it("exits 2 on an unknown table or database", async () => {
    await fails(["pull", "--url", t.url, "--table", "nope"], /no table named "nope"/);
    await fails(["pull", "--url", `${t.url}_gone`], /_gone/);
  });

  for (const command of ["pull", "watch", "verify"]) {
    it(`${command} exits 2 when MySQL refuses it, and quotes no password`, () => {
      const denied = `mysql://${t.mysql.user}:${SECRET}@${t.mysqlServer.address}/${t.database}?allowPublicKeyRetrieval=true`;
      return fails([command, ...(command === "pull" ? [] : flagsFor(t)), "--url", denied], /Access denied/);
    });
  }

  it("exits 2 when the cache refuses it or is not there, and quotes no password", async () => {
    const denied = `redis://:${SECRET}@${t.cacheServer.address}`;
    await fails(["watch", "--url", t.url, "--cache", denied], /The cache failed.*WRONGPASS/);
    await fails(["verify", "--url", t.url, "--cache", denied], /The cache failed.*WRONGPASS/);
    await fails(["verify", "--url", t.url, "--cache", `memcached://127.0.0.1:${await freePort()}`], /The cache failed/);
  });
});
