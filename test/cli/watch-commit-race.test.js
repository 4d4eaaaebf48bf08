const { watch } = require("yukari-orm");
const { defer, startMysql, useSandbox } = require("../support");
const { createCounters, sees, startLoggingMysql, warm } = require("./support");

/** Each makes a commit wait after its events have been sent to the watcher. */
const SEMI_SYNC = (ms) => `SET GLOBAL rpl_semi_sync_master_wait_point = AFTER_SYNC,
  GLOBAL rpl_semi_sync_master_timeout = ${ms}, GLOBAL rpl_semi_sync_master_enabled = ON`;
const SYNC_DELAY = (ms) => `SET GLOBAL binlog_group_commit_sync_delay = ${ms * 1000}`;

for (const [title, mysql, stallMs] of [
  ["that says when a commit is visible", startLoggingMysql, 1000],
  ["with its default settings", () => startMysql({ binlog: true }), 400],
]) {
  describe(`watch: a commit that is logged before readers see it, on a server ${title}`, () => {
    const t = useSandbox({ mysql, cache: "memcached" });

    it("does not leave the old row cached", async () => {
      const Row = await createCounters(t, t.connect(), "counters");
      const watcher = await watch({ url: t.url, cache: t.cache });
      defer(() => watcher.stop());
      await warm(Row, 1);
      await t.query((t.isMariaDb ? SEMI_SYNC : SYNC_DELAY)(stallMs));

      let isCommitted = false;
      let oldReads = 0;
      const started = performance.now();
      const writing = t.query("UPDATE counters SET v = 1 WHERE id = 1").then(() => {
        isCommitted = true;
      });
      while (!isCommitted) if ((await Row.findById(1)).v === 0) oldReads++;
      await writing;
      (performance.now() - started).should.be.above(stallMs / 2);
      oldReads.should.be.above(0);
      await sees(Row, 1, 1);
    });
  });
}
