import { LRUCache } from "lru-cache";
import { KeyNaming, type KeyOptions } from "./key-naming.js";
import type { CacheLayer, Swap } from "./layer.js";

export interface MemoryOptions extends KeyOptions {
  /** The most entries. By default, 100,000. */
  readonly max?: number;
  /** The most characters in all entries together. By default, 64 Mi. */
  readonly maxSize?: number;
}

/** A cache inside this process. It cannot hear of another process's writes. */
export class MemoryLayer extends KeyNaming implements CacheLayer {
  readonly maxValueBytes: number;
  readonly #entries: LRUCache<string, string>;

  constructor(options: MemoryOptions = {}) {
    super(options);
    const { max = 100_000, maxSize = 64 * 2 ** 20 } = options;
    this.maxValueBytes = Math.floor(maxSize / 4);
    this.#entries = new LRUCache({ max, maxSize, sizeCalculation: (value, key) => key.length + value.length });
  }

  async get(keys: readonly string[]): Promise<(string | null)[]> {
    return keys.map((key) => this.#entries.get(key) ?? null);
  }

  async swap(swaps: readonly Swap[]): Promise<boolean[]> {
    return swaps.map(({ key, expected, value, ttl }) => {
      if ((this.#entries.get(key) ?? null) !== expected) return false;
      if (value === null) this.#entries.delete(key);
      else this.#entries.set(key, value, { ttl: ttl * 1000 });
      return true;
    });
  }
}
