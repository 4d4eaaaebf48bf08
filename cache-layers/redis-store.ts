import { createHash } from "node:crypto";
import type { CacheLayer, Swap } from "./layer.js";
import { type Client, isCluster } from "./redis-client.js";
import { type RedisConnection, UNKNOWN_SERVER } from "./redis-connection.js";
import { multiGet, unmarked } from "./redis-multi-get.js";

// Each value starts with the id of the server process that stored it, and one with another id counts as absent.
// A server restarted from an old snapshot, or a replica promoted before it heard of a write, thus starts empty.
const FIND_SERVER_ID = `
local id = ARGV[1]
if id == '' then
  local info = redis.pcall('INFO', 'server')
  id = type(info) == 'string' and string.match(info, 'run_id:(%w%w%w%w%w%w%w%w)') or '${UNKNOWN_SERVER}'
end`;

const GET = script(`${FIND_SERVER_ID}
local values = redis.call('MGET', unpack(KEYS))
values[#KEYS + 1] = id
return values`);

// After the id and the channel come four arguments for each key: expected, value, ttl, and the name to announce.
// The first two are '' for no value, and otherwise start with '='.
const SWAP = script(`${FIND_SERVER_ID}
local outcomes, announced = {}, {}
for i, key in ipairs(KEYS) do
  local expected, value, ttl, name = unpack(ARGV, 4 * i - 1, 4 * i + 2)
  local stored = redis.pcall('GET', key)
  local isOurs = type(stored) == 'string' and string.sub(stored, 1, #id) == id
  outcomes[i] = 0
  if expected == (isOurs and '=' .. string.sub(stored, #id + 1) or '') then
    if value == '' then redis.call('DEL', key) else redis.call('SET', key, id .. string.sub(value, 2), 'EX', ttl) end
    if name ~= '' then announced[#announced + 1] = name end
    outcomes[i] = 1
  end
end
if #announced > 0 then redis.pcall('PUBLISH', ARGV[2], table.concat(announced, ' ')) end
return outcomes`);

interface Script {
  readonly source: string;
  readonly sha: string;
}

function script(source: string): Script {
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

function marked(value: string | null): string {
  return value === null ? "" : `=${value}`;
}

/** The keys of one Redis server, or those of one hash tag in a cluster. */
export class RedisStore implements CacheLayer {
  readonly #connect: () => RedisConnection;
  readonly #channel: string;
  readonly #tag: string;

  constructor(connect: () => RedisConnection, channel: string, tag = "") {
    this.#connect = connect;
    this.#channel = channel;
    this.#tag = tag;
  }

  get(keys: readonly string[]): Promise<(string | null)[]> {
    return this.#connect().use((client, serverId) =>
      isCluster(client) ? this.#getFromCluster(client, keys) : multiGet(client, keys, serverId),
    );
  }

  swap(swaps: readonly Swap[]): Promise<boolean[]> {
    return this.#connect().use(async (client, serverId) => {
      const args = [isCluster(client) ? "" : serverId, this.#channel];
      for (const { key, expected, value, ttl, announce } of swaps) {
        args.push(marked(expected), marked(value), String(Math.ceil(ttl)), announce ? key : "");
      }
      const keys = swaps.map(({ key }) => key);
      const outcomes = await this.#evaluate<unknown[]>(client, SWAP, keys, args);
      return outcomes.map((outcome) => Number(outcome) === 1);
    });
  }

  async #getFromCluster(client: Client, keys: readonly string[]): Promise<(string | null)[]> {
    const values = await this.#evaluate<(string | null)[]>(client, GET, keys, [""]);
    const serverId = values.pop() as string;
    return values.map((value) => (value === null ? null : unmarked(value, serverId)));
  }

  #evaluate<Reply>(
    client: Client,
    { source, sha }: Script,
    keys: readonly string[],
    args: readonly string[],
  ): Promise<Reply> {
    const all = [...keys.map((key) => this.#tag + key), ...args];
    return client.evalsha(sha, keys.length, all).catch((error: Error) => {
      if (error.message.startsWith("NOSCRIPT")) return client.eval(source, keys.length, all);
      throw error;
    }) as Promise<Reply>;
  }
}
