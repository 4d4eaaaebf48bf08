import { ignore } from "./values.js";

/** Keeps count of work under way, for whoever must not finish before it does. */
export class Activity {
  readonly #running = new Set<Promise<unknown>>();

  track<Value>(work: Promise<Value>): Promise<Value> {
    const done: Promise<unknown> = work.then(ignore, ignore).then(() => this.#running.delete(done));
    this.#running.add(done);
    return work;
  }

  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}

/** Waits until the work has settled, either way, or until the time is up. */
export function settleWithin(work: Promise<unknown>, ms: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    work.then(ignore, ignore).then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
