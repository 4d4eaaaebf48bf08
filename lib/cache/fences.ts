import type { CacheLayer, Swap } from "../../cache-layers/layer.js";
import { Batcher, type Waiter } from "../support/batcher.js";
import { groupBy } from "../support/values.js";
import { decodeFence, encodeFence } from "./entry.js";

/** Each lost swap is another process's won one, so even a very hot key is settled in far fewer. */
const MAX_ROUNDS = 100;

/** Sets one writer's hold on a key. A hold that expires at 0 is lifted. */
interface Edit extends Waiter<void> {
  readonly key: string;
  readonly owner: string;
  readonly expires: number;
}

/** Whatever the key held, it now holds the writers that remain, or nothing. */
function swapFor(key: string, expected: string | null, edits: readonly Edit[]): Swap {
  const now = Date.now();
  const holders = decodeFence(expected);
  for (const { owner, expires } of edits) holders.set(owner, expires);
  let last = now;
  for (const [owner, expires] of holders) {
    if (expires > now) last = Math.max(last, expires);
    else holders.delete(owner);
  }
  return { key, expected, value: encodeFence(holders), ttl: Math.ceil((last - now) / 1000) || 1, announce: true };
}

/** The write path of one shard. While any writer holds a key's fence, no reader can fill that key. */
export class Fences {
  readonly #layer: CacheLayer;
  readonly #onContention: (error: Error) => Error;
  readonly #raising = new Batcher<Edit>((edits) => this.#apply(edits));
  readonly #lifting = new Batcher<Edit>((edits) => this.#apply(edits));
  /** The fences as this process last stored them. Guessing that they still stand saves a lift its get. */
  readonly #standing = new Map<string, string>();

  constructor(layer: CacheLayer, onContention: (error: Error) => Error) {
    this.#layer = layer;
    this.#onContention = onContention;
  }

  /** Takes, or renews, `owner`'s hold on the key. */
  raise(key: string, owner: string, expires: number): Promise<void> {
    return new Promise((resolve, reject) => this.#raising.add({ key, owner, expires, resolve, reject }));
  }

  /** Ends `owner`'s hold. If the fence was lost meanwhile, this also clears what a reader has put in its place. */
  lift(key: string, owner: string): Promise<void> {
    return new Promise((resolve, reject) => this.#lifting.add({ key, owner, expires: 0, resolve, reject }));
  }

  async #apply(edits: readonly Edit[]): Promise<void> {
    const pending = groupBy(edits, ({ key }) => key);
    try {
      for (let round = 0; pending.size > 0; round++) {
        if (round === MAX_ROUNDS) throw this.#onContention(new Error(`a swap lost ${MAX_ROUNDS} times in a row`));
        await this.#swapOnce(pending);
      }
    } catch (error) {
      for (const { reject } of [...pending.values()].flat()) reject(error);
    }
  }

  async #swapOnce(pending: Map<string, Edit[]>): Promise<void> {
    const keys = [...pending.keys()];
    const guesses = keys.map((key) => this.#standing.get(key));
    for (const key of keys) this.#standing.delete(key);
    const current = guesses.includes(undefined) ? await this.#layer.get(keys) : guesses;
    const swaps = keys.map((key, at) => swapFor(key, current[at] ?? null, pending.get(key) ?? []));
    const outcomes = await this.#layer.swap(swaps);
    for (const [at, { key, value }] of swaps.entries()) {
      if (!outcomes[at]) continue;
      const done = pending.get(key) ?? [];
      pending.delete(key);
      // Only a raise is sure to be followed by a lift, which takes the note away again.
      if (value !== null && done.some(({ expires }) => expires > 0)) this.#standing.set(key, value);
      for (const { resolve } of done) resolve();
    }
  }
}
