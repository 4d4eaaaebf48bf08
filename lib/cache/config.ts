import type { ClassicLayer } from "../../cache-layers/classic.js";
import type { KeyOptions } from "../../cache-layers/key-naming.js";
import type { CacheLayer } from "../../cache-layers/layer.js";
import { MemcachedLayer } from "../../cache-layers/memcached.js";
import { MemoryLayer } from "../../cache-layers/memory.js";
import { type RedisClient, RedisLayer } from "../../cache-layers/redis.js";
import { ConfigError } from "../errors.js";
import { type Dictionary, describeValue, isObject, messageOf } from "../support/values.js";
import { type CacheSettings, isCacheLayer } from "./cache.js";
import { createFromModule } from "./layer-module.js";

export interface CacheConfig {
  /** `"redis"`, `"memcached"` or `"memory"`. Any other name loads the module `toshihiko-<name>`. */
  readonly name?: string;
  /** `"host:port"` or a URL, a list of those, or an ioredis client. */
  readonly servers?: string | readonly string[] | RedisClient;
  /** `prefix`, `customizeKey`, and the client's own options. */
  readonly options?: KeyOptions & { readonly [clientOption: string]: unknown };
  /** A layer of your own, in place of a name. */
  readonly layer?: CacheLayer | ClassicLayer;
  /** A classic cache module, or its path. */
  readonly module?: string | { create(...args: never[]): CacheLayer | ClassicLayer };
  readonly path?: string;
  /** The seconds for which a row is kept, less up to a tenth. By default, 3600. */
  readonly ttl?: number;
  /** The deadline of each cache call, in milliseconds. By default, 250. */
  readonly timeout?: number;
  /** Whether a write that cannot be fenced goes ahead (the default) or is refused. */
  readonly onFailure?: "continue" | "reject";
  /** The seconds for which a dead writer's fence stands. By default, 10. */
  readonly fenceTtl?: number;
  /** The in-process tier: at most `max` rows (20,000), each for `ttl` seconds (60). */
  readonly local?: boolean | { readonly max?: number; readonly ttl?: number };
}

/** A URL, `"memory"`, a config or a layer. */
export type CacheOption = string | CacheConfig | CacheLayer | ClassicLayer;

const BUILT_IN = new Map<unknown, (servers: never, options: never) => CacheLayer>([
  ["memory", (_servers, options) => new MemoryLayer(options)],
  ["memcached", (servers, options) => new MemcachedLayer(servers, options)],
  ["redis", (servers, options) => new RedisLayer(servers, options)],
]);

function isLayer(layer: unknown): layer is CacheLayer | ClassicLayer {
  const methods = ["getData", "setData", "deleteData"];
  return isCacheLayer(layer) || (isObject(layer) && methods.every((method) => typeof layer[method] === "function"));
}

export function configFromUrl(url: string): CacheConfig {
  if (url === "memory") return { name: url };
  const [, name] = /^(redis|memcached)(?:(?<=redis)s)?:\/\//.exec(url) ?? [];
  // The text is left out of the message, since it may hold a password.
  if (!name) throw new ConfigError('cache: expected "memory", or a redis://, rediss:// or memcached:// URL');
  const [servers = "", query] = url.split("?");
  const parameters = new URLSearchParams(query);
  const cluster = parameters.get("cluster") === "true" || undefined;
  return { name, servers, options: { prefix: parameters.get("prefix") ?? "", cluster } };
}

function createLayer(config: Dictionary): CacheLayer | ClassicLayer {
  const { name, module, path, servers, options } = config;
  const builtIn = module === undefined && path === undefined ? BUILT_IN.get(name) : undefined;
  let { layer } = config;
  if (!layer && builtIn) {
    try {
      return builtIn((servers ?? undefined) as never, (options ?? undefined) as never);
    } catch (error) {
      throw new ConfigError(`cache: ${messageOf(error)}`);
    }
  }
  if (!layer && (name ?? module ?? path) !== undefined) layer = createFromModule(config);
  if (isLayer(layer)) return layer;
  throw new ConfigError(
    "cache: expected a name, a layer with get() and swap(), or a classic layer with getData() and the rest",
  );
}

function positive(name: string, value: unknown): number | undefined {
  if (value === undefined || (typeof value === "number" && Number.isFinite(value) && value > 0)) return value;
  throw new ConfigError(`cache.${name} is a number above 0, got ${describeValue(value)}`);
}

function localSettings(local: unknown): CacheSettings["local"] {
  if (!local) return undefined;
  if (local === true) return {};
  if (!isObject(local)) throw new ConfigError(`cache.local is true or { max, ttl }, got ${describeValue(local)}`);
  const max = positive("local.max", local.max);
  const ttl = positive("local.ttl", local.ttl);
  return { max: max && Math.ceil(max), ttlMs: ttl && ttl * 1000 };
}

export function readCacheOption(option: unknown): CacheSettings {
  const config = typeof option === "string" ? configFromUrl(option) : isLayer(option) ? { layer: option } : option;
  if (!isObject(config))
    throw new ConfigError(`cache: expected a URL, a config or a layer, got ${describeValue(option)}`);
  const { onFailure = "continue" } = config;
  if (onFailure !== "continue" && onFailure !== "reject") {
    throw new ConfigError(`cache.onFailure is "continue" or "reject", got ${describeValue(onFailure)}`);
  }
  return {
    ttlSeconds: positive("ttl", config.ttl) ?? 3600,
    timeoutMs: positive("timeout", config.timeout) ?? 250,
    fenceMs: (positive("fenceTtl", config.fenceTtl) ?? 10) * 1000,
    onFailure,
    local: localSettings(config.local),
    layer: createLayer(config),
  };
}
