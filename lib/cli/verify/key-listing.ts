// A cached row that MySQL no longer has can be found only by asking the cache what it holds, which a layer cannot do.
import { connect } from "node:net";
import { createInterface } from "node:readline";
import type { Redis, RedisOptions } from "ioredis";
import { withoutKeyOptions } from "../../../cache-layers/key-naming.js";
import { createClient, isCluster, parseServer } from "../../../cache-layers/redis-client.js";
import { RedisConnection } from "../../../cache-layers/redis-connection.js";
import type { Cache } from "../../cache/cache.js";
import type { Shard } from "../../cache/shard.js";
import type { SharedCache } from "../cache-flags.js";

const PAGE = 500;

/** Keys that may be in one shard. */
export type KeyPage = readonly [shard: Shard, keys: readonly string[]];

/** The server works, and does not say what it holds. */
export class ListingRefused extends Error {}

async function* scan(node: Redis, pattern: string): AsyncGenerator<string[]> {
  let cursor = "0";
  do {
    const [next, keys] = await node.scan(cursor, "MATCH", pattern, "COUNT", PAGE).catch((error: Error) => {
      throw error.name === "ReplyError" ? new ListingRefused(error.message) : error;
    });
    cursor = next;
    yield keys;
  } while (cursor !== "0");
}

async function* listRedis(
  config: SharedCache,
  shards: ReadonlyMap<string, Shard>,
  root: string,
): AsyncGenerator<KeyPage> {
  const { cluster: _cluster, ...options } = withoutKeyOptions(config.options) as RedisOptions & { cluster?: boolean };
  const client = createClient(config.servers.map(parseServer), options, !shards.has(""));
  const connection = new RedisConnection(client, true);
  try {
    await connection.ready();
    const pattern = `${isCluster(client) ? "{*}" : ""}${root.replace(/[*?[\]\\]/g, "\\$&")}*`;
    for (const node of isCluster(client) ? client.nodes("master") : [client]) {
      for await (const keys of scan(node, pattern)) {
        // In a cluster, a key starts with its shard's name.
        for (const [tag, shard] of shards) {
          yield [shard, keys.filter((key) => key.startsWith(tag)).map((key) => key.slice(tag.length))];
        }
      }
    }
  } finally {
    connection.close();
  }
}

/** The client has no call for this command. A server drops a slow reader, so the dump is taken in one go. */
async function dumpKeys(address: string, order: string, root: string, timeoutMs: number): Promise<string[]> {
  const { hostname, port } = new URL(`memcached://${address}`);
  const socket = connect({ host: hostname.replace(/^\[|\]$/g, ""), port: Number(port), timeout: timeoutMs });
  socket.on("timeout", () => socket.destroy(new Error(`memcached at ${address} has gone silent`)));
  socket.write(`lru_crawler metadump ${order}\r\n`);
  const keys: string[] = [];
  try {
    for await (const line of createInterface({ input: socket })) {
      if (line === "END") return keys;
      const [, encoded] = /^key=(\S+)/.exec(line) ?? [];
      if (encoded === undefined) throw new ListingRefused(line);
      const key = unescape(encoded);
      if (key.startsWith(root)) keys.push(key);
    }
    throw new ListingRefused("the dump was cut short");
  } finally {
    socket.destroy();
  }
}

async function* listMemcached(shards: ReadonlyMap<string, Shard>, root: string, ms: number): AsyncGenerator<KeyPage> {
  for (const [address, shard] of shards) {
    // Older servers have only "all", which can miss a key that is read during the walk.
    const keys = await dumpKeys(address, "hash", root, ms).catch(() => dumpKeys(address, "all", root, ms));
    while (keys.length > 0) yield [shard, keys.splice(-PAGE)];
  }
}

/** Yields the library's keys under the cache's prefix. */
export function listKeys(config: SharedCache, cache: Cache): AsyncGenerator<KeyPage> {
  const { layer, timeoutMs } = cache.settings;
  const names = "shards" in layer && layer.shards ? [...layer.shards.keys()] : [""];
  const shards = new Map(names.map((name, at) => [name, cache.shards[at] as Shard]));
  const root = cache.table({ database: "", table: "" }).keys.generation.replace(/:+$/, "");
  return config.name === "redis" ? listRedis(config, shards, root) : listMemcached(shards, root, timeoutMs);
}
