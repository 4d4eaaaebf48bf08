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
  readonly #mayGrow: ((size: number) => boolean) | undefined;
  #items: Item[] = [];
  #sizeLastTurn = 0;

  /**
   * `send` settles every item itself, and must not throw. While `mayGrow` agrees, a batch that grew in one turn stays
   * open for the next. A turn that adds nothing sends it, so an idle process never holds one back.
   */
  constructor(send: (items: Item[]) => void, mayGrow?: (size: number) => boolean) {
    this.#send = send;
    this.#mayGrow = mayGrow;
  }

  add(item: Item): void {
    if (this.#items.push(item) === 1) setImmediate(this.#flush);
  }

  readonly #flush = (): void => {
    const items = this.#items;
    if (items.length > this.#sizeLastTurn && this.#mayGrow?.(items.length)) {
      this.#sizeLastTurn = items.length;
      setImmediate(this.#flush);
      return;
    }
    this.#items = [];
    this.#sizeLastTurn = 0;
    if (items.length <= MAX_BATCH) this.#send(items);
    else for (const chunk of chunked(items, MAX_BATCH)) this.#send(chunk);
  };
}
