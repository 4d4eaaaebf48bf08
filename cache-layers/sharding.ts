import type { CacheLayer } from "./layer.js";

/** FNV-1a. It decides where keys live, so it never changes. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), 0x01000193);
  return value;
}

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/**
 * Gives a function that picks a key's shard by rendezvous hashing: the order of the shards does not matter, and
 * neither does their health. A key that moved away from a dead shard would be stale there when it came back.
 */
export function shardPicker<Shard>(shards: ReadonlyMap<string, Shard>): (key: string) => Shard {
  const seeded = Array.from(shards, ([name, shard]) => ({ seed: mix(hash(name)), shard }));
  const [first] = seeded;
  if (!first) throw new TypeError("A cache needs at least one server");
  if (seeded.length === 1) return () => first.shard;
  return (key) => {
    const keyHash = hash(key);
    let best = first.shard;
    let highest = -1;
    for (const { seed, shard } of seeded) {
      const score = mix(keyHash ^ seed);
      if (score > highest) [best, highest] = [shard, score];
    }
    return best;
  };
}

/** `get` and `swap` over all the shards, for a caller that does not go to each one itself. */
export function acrossShards(shards: ReadonlyMap<string, CacheLayer>): CacheLayer {
  const pick = shardPicker(shards);
  const scatter = async <Item, Answer>(
    items: readonly Item[],
    keyOf: (item: Item) => string,
    send: (shard: CacheLayer, part: Item[]) => Promise<Answer[]>,
  ): Promise<Answer[]> => {
    const owners = items.map((item) => pick(keyOf(item)));
    const answers = new Map<CacheLayer, Answer[]>();
    const ask = async (shard: CacheLayer): Promise<unknown> =>
      answers.set(
        shard,
        await send(
          shard,
          items.filter((_, at) => owners[at] === shard),
        ),
      );
    await Promise.all(Array.from(new Set(owners), ask));
    return owners.map((shard) => answers.get(shard)?.shift() as Answer);
  };
  return {
    get: (keys) =>
      scatter(
        keys,
        (key) => key,
        (shard, part) => shard.get(part),
      ),
    swap: (swaps) =>
      scatter(
        swaps,
        ({ key }) => key,
        (shard, part) => shard.swap(part),
      ),
  };
}
