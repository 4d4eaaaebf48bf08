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

  it("exits 2 on a usage error, and quotes no password", async () => {
    const url = `mysql://app:${SECRET}@127.0.0.1:${await freePort()}/shop`;
    const verify = (...args) => ["verify", "--url", url, ...args];
    await fails([], /one of pull, watch, verify/);
    await fails([url], /one of pull, watch, verify/);
    await fails(["pull"], /--url, YUKARI_URL or DATABASE_URL/);
    await fails(["pull", url], /follows an option/);
    await fails(["pull", `--uri=${url}`], /--uri/);
    await fails(["pull", `--url:${url}`], /Unknown option/);
    await fails(["pull", "--url", `mysql://app:${SECRET}@:x`], /MySQL URL is not valid/);
    await fails(["pull", "--url", url.replace("/shop", "")], /name a database/);
    await fails(["pull", "--url", t.url, "--table", "nope"], /no table named "nope"/);
    await fails(["watch", "--url", url], /--cache or YUKARI_CACHE/);
    await fails(verify("--cache", "memory"), /other processes can reach/);
    await fails(verify("--cache", `redis://:${SECRET}@:x`), /A Redis server is/);
    await fails(verify("--cache", t.cacheServer.url, "--cache", "memcached://127.0.0.1"), /cannot mix/);
  });

  it("exits 2 on a connection error, and quotes no password", async () => {
    const port = await freePort();
    const denied = `mysql://nobody:${SECRET}@${t.mysqlServer.address}/${t.database}`;
    for (const command of ["pull", "watch", "verify"]) {
      const flags = command === "pull" ? [] : flagsFor(t);
      await fails([command, ...flags, "--url", `mysql://app:${SECRET}@127.0.0.1:${port}/shop`], /ECONNREFUSED/);
      await fails([command, ...flags, "--url", denied], /Access denied/);
    }
    await fails(["pull", "--url", `${t.url}_gone`], /_gone/);
    for (const command of ["watch", "verify"]) {
      const withCache = (cache) => [command, "--url", t.url, "--cache", cache];
      await fails(withCache(`redis://:${SECRET}@${t.cacheServer.address}`), /The cache failed.*WRONGPASS/);
      await fails(withCache(`memcached://127.0.0.1:${port}`), /The cache failed/);
    }
  });
});
