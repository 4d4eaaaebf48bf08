import type { CacheLayer, Swap } from "./layer.js";
import { isOutOfMemory, MemcachedLink } from "./memcached-link.js";

// The server reads a longer time as a date in 1970.
const LONGEST_TTL = 30 * 86_400;
const EXPIRED = -1;

/** Only `cas` can compare, and it needs memory. A plain delete of what has changed since is no worse than an eviction. */
async function deleteIfFull(link: MemcachedLink, key: string, error: unknown): Promise<boolean> {
  if (!isOutOfMemory(error)) throw error;
  await link.call((done) => link.client.del(key, done));
  return true;
}

/** One memcached server. */
export class MemcachedServer implements CacheLayer {
  readonly #address: string;
  readonly #options: object;
  #link: MemcachedLink | undefined;

  constructor(address: string, options: object) {
    this.#address = address;
    this.#options = options;
  }

  async get(keys: readonly string[]): Promise<(string | null)[]> {
    const link = await this.#open();
    const found = await link.fetch("get", keys);
    return keys.map((key) => found.get(key)?.value ?? null);
  }

  async swap(swaps: readonly Swap[]): Promise<boolean[]> {
    const link = await this.#open();
    const compared = swaps.filter(({ expected, value }) => expected !== null || value === null).map(({ key }) => key);
    const found = compared.length > 0 ? await link.fetch("gets", compared) : undefined;
    const outcomes = swaps.map(({ key, expected, value, ttl }) => {
      // The server counts in whole seconds, and may be about to count one.
      const seconds = value === null ? EXPIRED : Math.min(Math.ceil(ttl) + 1, LONGEST_TTL);
      if (expected === null && value !== null)
        return link.call<boolean>((done) => link.client.add(key, value, seconds, done));
      const current = found?.get(key);
      if (!current || current.value !== expected) return !current && expected === null;
      const stored = link.call<boolean>((done) => link.client.cas(key, value ?? "-", current.cas, seconds, done));
      return value === null ? stored.catch((error) => deleteIfFull(link, key, error)) : stored;
    });
    return Promise.all(outcomes);
  }

  close(): void {
    this.#link?.break("the cache was closed");
  }

  async #open(): Promise<MemcachedLink> {
    if (!this.#link || this.#link.isBroken) this.#link = new MemcachedLink(this.#address, this.#options);
    const link = this.#link;
    await link.ready;
    return link;
  }
}
