const { watch } = require("../..");
const { serve } = require("../harness/rpc");

let watcher;

serve({
  async start({ mysqlUrl, redis }) {
    watcher = await watch({ url: mysqlUrl, cache: redis.url });
  },
  async stop() {
    await watcher.stop();
  },
});
