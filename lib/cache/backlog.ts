const MAX_KEYS = 10_000;
/** A fence whose owner is forgotten stays until it expires, which costs only misses. */
const MAX_OWNERS = 8;

interface Missed {
  readonly generationKey: string;
  readonly owners: readonly string[];
}

/** The invalidations that a shard has yet to receive. */
export class Backlog {
  readonly #missed = new Map<string, Missed>();

  get size(): number {
    return this.#missed.size;
  }

  add(key: string, generationKey: string, owner: string): void {
    const owners = this.#missed.get(key)?.owners ?? [];
    this.#missed.set(key, { generationKey, owners: owners.length < MAX_OWNERS ? [...owners, owner] : owners });
    if (this.#missed.size > MAX_KEYS) this.#widenToTables();
  }

  /** Sends up to `count` keys. Each stays here until it has landed. */
  async sendSome(count: number, lift: (key: string, owner: string) => Promise<void>): Promise<void> {
    const send = async (key: string, missed: Missed): Promise<void> => {
      await Promise.all(missed.owners.map((owner) => lift(key, owner)));
      // A write that was missed meanwhile has replaced the entry, and needs a lift of its own.
      if (this.#missed.get(key) === missed) this.#missed.delete(key);
    };
    const sending: Promise<void>[] = [];
    for (const [key, missed] of this.#missed) if (sending.push(send(key, missed)) === count) break;
    await Promise.all(sending);
  }

  #widenToTables(): void {
    for (const [key, { generationKey }] of this.#missed) {
      if (key === generationKey) continue;
      this.#missed.delete(key);
      this.#missed.set(generationKey, { generationKey, owners: this.#missed.get(generationKey)?.owners ?? [""] });
    }
  }
}
