import { chunked } from "./values.js";

/** The most items in one batch, and so in one multi-get or one `IN` list of keys. */
export const MAX_BATCH = 1000;

/** A caller in a batch. */
export interface Waiter<Value> {
  resolve(value: Value): void;
  reject(error: unknown): void;
}

/**
 * Gathers the items of one turn of the event loop. An item only ever joins a batch that has not been sent, so it
 * cannot get an answer from before it was added.
 */
export class Batcher<Item> {
  readonly #send: (items: Item[]) => void;
  #items: Item[] = [];

  /** `send` settles every item itself, and must not throw. */
  constructor(send: (items: Item[]) => void) {
    this.#send = send;
  }

  add(item: Item): void {
    if (this.#items.push(item) === 1) setImmediate(this.#flush);
  }

  readonly #flush = (): void => {
    const items = this.#items;
    this.#items = [];
    if (items.length <= MAX_BATCH) this.#send(items);
    else for (const chunk of chunked(items, MAX_BATCH)) this.#send(chunk);
  };
}
