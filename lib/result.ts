import type Bluebird from "bluebird";
import { ignore } from "./support/values.js";

/** `error` is `undefined` on success. `sql` is the call's own statement, or the one that a cached read stands for. */
export type Callback<Value> = (error: Error | undefined, result: Value, sql: string) => void;

/** Runs a listener outside any promise, so that what it throws is an uncaught exception. */
function notify<Args extends unknown[]>(listener: (...args: Args) => void, ...args: Args): void {
  process.nextTick(listener, ...args);
}

function loadBluebird(): typeof Bluebird {
  const bluebird: typeof Bluebird = require("bluebird");
  // Otherwise it runs every waiting handler in one caller's async context, and so in that caller's transaction.
  bluebird.config({ asyncHooks: true });
  return bluebird;
}

/** What every call that does I/O returns: a native promise, with the classic listeners besides. */
export class Result<Value> extends Promise<Value> {
  readonly #work: Promise<Value>;
  #bluebird: Bluebird<Value> | undefined;

  /** @internal */
  constructor(work: Promise<Value>) {
    super((resolve, reject) => work.then(resolve, reject));
    this.#work = work;
  }

  success(listener: (result: Value) => void): this {
    // Listening to the work, not to this promise, leaves a failure unhandled until someone handles it.
    this.#work.then((result) => notify(listener, result), ignore);
    return this;
  }

  error(listener: (error: Error) => void): this {
    super.then(undefined, (error) => notify(listener, error));
    return this;
  }

  finished(listener: (error: Error | undefined, result: Value) => void): this {
    super.then(
      (result) => notify(listener, undefined, result),
      (error) => notify(listener, error, undefined as Value),
    );
    return this;
  }

  /** The same result as a Bluebird promise. */
  get $promise(): Bluebird<Value> {
    this.#bluebird ??= loadBluebird().resolve(super.then());
    return this.#bluebird;
  }

  // biome-ignore lint/suspicious/noThenProperty: this is a promise, and `then(f).error(g)` has to work.
  override then<Next = Value, Recovered = never>(
    onValue?: ((value: Value) => Next | PromiseLike<Next>) | null,
    onError?: ((error: unknown) => Recovered | PromiseLike<Recovered>) | null,
  ): Result<Next | Recovered> {
    return new Result(super.then(onValue, onError));
  }
}

// With Promise as its constructor, `await` takes a Result as it is, and does not wrap it and call `then`.
Reflect.deleteProperty(Result.prototype, "constructor");

/** Where a call notes its statement, for its callback. */
export interface Trace {
  sql: string;
}

/** The public edge: turns async work into a Result, and calls the callback if there is one. */
export function respond<Value>(callback: unknown, work: (trace?: Trace) => Promise<Value>): Result<Value> {
  if (typeof callback !== "function") return new Result(attempt(work));
  const trace: Trace = { sql: "" };
  return new Result(attempt(work, trace)).finished((error, result) => callback(error, result, trace.sql));
}

function attempt<Value>(work: (trace?: Trace) => Promise<Value>, trace?: Trace): Promise<Value> {
  try {
    return work(trace);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Classic calls take their callback in any position. */
export function callbackAmong(args: readonly unknown[]): unknown {
  return args.find((arg) => typeof arg === "function");
}
