import type { StoredRow } from "../support/values.js";

/** The driver's answer to a write. */
export interface WriteResult {
  readonly affectedRows: number;
  readonly changedRows: number;
  readonly insertId: number;
  readonly warningStatus: number;
  readonly info: string;
}

export interface Reader {
  /** Reads rows in the form that models and the cache use, whatever the driver's options. */
  rows(sql: string): Promise<StoredRow[]>;
}

/** Somewhere to run a statement: the pool, or a transaction. */
export interface Executor extends Reader {
  write(sql: string): Promise<WriteResult>;
  /** Runs a user's statement, with the user's driver options. */
  raw(sql: string): Promise<unknown>;
}
