import { Batcher, type Waiter } from "../../support/batcher.js";
import type { KeyColumn } from "../../support/key-column.js";
import type { StoredRow } from "../../support/values.js";
import type { Definition } from "../definition.js";
import { selectByKeys } from "./select-by-keys.js";

// What one key can do to a whole statement: text that the column's character set cannot hold, an impossible date,
// or sheer size.
const KEY_FAULTS = new Set([1153, 1267, 1270, 1271, 1292, 1300, 1366, 1525, 3854, 3988]);
/** A full batch of such keys fits in 4 MiB, MySQL 5.7's default packet. */
const LONGEST_SHARED_KEY = 1000;

interface Request extends Waiter<StoredRow | null> {
  readonly key: StoredRow;
}

/** Reads rows by key from the primary. Reads that arrive together share a query, outside any transaction. */
export class KeyLoader {
  readonly #definition: Definition;
  readonly #columns: readonly KeyColumn[];
  readonly #batcher = new Batcher<Request>((requests) => this.#send(requests));

  constructor(definition: Definition, columns: readonly KeyColumn[]) {
    this.#definition = definition;
    this.#columns = columns;
  }

  load(key: StoredRow): Promise<StoredRow | null> {
    return new Promise((resolve, reject) => {
      // A statement that is too large can cost the connection, and would fail everyone who shared it.
      const isHuge = key.some((value) => typeof value !== "number" && (value?.length ?? 0) > LONGEST_SHARED_KEY);
      if (isHuge) this.#send([{ key, resolve, reject }]);
      else this.#batcher.add({ key, resolve, reject });
    });
  }

  #send(requests: readonly Request[]): void {
    const keys = requests.map(({ key }) => key);
    selectByKeys(this.#definition, this.#definition.context.database.primary, this.#columns, keys).then(
      ({ rows }) => {
        for (const [at, { resolve }] of requests.entries()) resolve(rows[at] ?? null);
      },
      (error) => {
        if (requests.length > 1 && KEY_FAULTS.has(error?.errno)) {
          const half = requests.length >> 1;
          this.#send(requests.slice(0, half));
          this.#send(requests.slice(half));
        } else {
          for (const { reject } of requests) reject(error);
        }
      },
    );
  }
}
