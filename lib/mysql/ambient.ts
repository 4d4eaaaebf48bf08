import { AsyncLocalStorage } from "node:async_hooks";
import type { Transaction } from "./transaction.js";

/** How long after a rollback the work that was started inside the transaction is still refused. */
const STRAGGLER_MS = 10_000;

interface Frame {
  readonly transaction: Transaction;
  readonly outer: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();
let users = 0;

/** Before Node 24, an enabled AsyncLocalStorage slows every promise in the process, so it is on only while needed. */
function leave(): void {
  if (--users === 0) frames.disable();
}

/** Makes `transaction` the current one for all that `work` starts. */
export async function runInside<Value>(transaction: Transaction, work: () => Value | Promise<Value>): Promise<Value> {
  users++;
  try {
    return await frames.run({ transaction, outer: frames.getStore() }, work);
  } finally {
    leave();
  }
}

/** Keeps the current transaction known until `work`, which ends it, is done, and after a failure for a while longer. */
export async function whileTracking<Value>(work: () => Promise<Value>): Promise<Value> {
  users++;
  try {
    const value = await work();
    leave();
    return value;
  } catch (error) {
    setTimeout(leave, STRAGGLER_MS).unref();
    throw error;
  }
}

export function currentTransaction(owner: object): Transaction | undefined {
  if (users === 0) return undefined;
  for (let frame = frames.getStore(); frame; frame = frame.outer) {
    if (frame.transaction.belongsTo(owner)) return frame.transaction.current(STRAGGLER_MS);
  }
  return undefined;
}
