import { LRUCache } from "lru-cache";
import type { FieldPacket, PoolConnection, PrepareStatementInfo } from "mysql2";
import { type Template, templateOf } from "../sql/template.js";
import type { StoredRow } from "../support/values.js";
import { readDatetimesWhole } from "./binary-datetime.js";
import { isConnectionLost } from "./lost-connection.js";
import { AS_STORED_BINARY_ROWS, AS_STORED_ROWS, isInteger, readsAlike } from "./row-format.js";

export type Done = (error: (Error & { errno?: number }) | null, answer?: unknown) => void;

/** Runs one of the driver's commands, which stands for `sql`, with rows in this format. */
export type Send = <Answer>(sql: string, format: object, command?: (done: Done) => void) => Promise<Answer>;

/** Preparing costs three round trips, which this many reads repay. */
const READS_BEFORE_PREPARING = 100;
const READS_AFTER_REFUSAL = 10_000;
const COUNTED_TEMPLATES = 64;

// Wrong arguments; unknown statement; too many statements; must be prepared again.
const STATEMENT_FAULTS = new Set([1210, 1243, 1461, 1615]);

/** An integer is compared with any other kind of column by rules that may differ for a parameter. */
function isSafe({ compared }: Template, columns: readonly FieldPacket[]): boolean {
  return (
    columns.every(readsAlike) &&
    compared.every((name) => columns.some((column) => column.name === name && isInteger(column)))
  );
}

/** One connection's plain reads. It prepares those that keep coming, and gives the same rows as text would. */
export class PreparedReads {
  readonly #driver: PoolConnection;
  readonly #send: Send;
  readonly #readsLeft = new LRUCache<string, number>({ max: COUNTED_TEMPLATES });
  readonly #statements: LRUCache<string, PrepareStatementInfo>;

  constructor(driver: PoolConnection, send: Send, max: number) {
    this.#driver = driver;
    this.#send = send;
    readDatetimesWhole(driver);
    this.#statements = new LRUCache({ max, dispose: (statement) => statement.close() });
  }

  /** It may send the statement twice, so it is not for a transaction. */
  async rows(sql: string): Promise<StoredRow[]> {
    const template = templateOf(sql);
    if (template && (this.#statements.has(template.text) || this.#isDue(template))) {
      const statement = this.#statements.get(template.text) ?? (await this.#prepare(sql, template));
      const rows = statement && (await this.#execute(sql, template, statement));
      if (rows) return rows;
      this.#statements.delete(template.text);
      this.#readsLeft.set(template.text, READS_AFTER_REFUSAL);
    }
    return this.#send(sql, AS_STORED_ROWS);
  }

  #isDue({ text }: Template): boolean {
    const left = this.#readsLeft.get(text) ?? READS_BEFORE_PREPARING;
    if (left === 0) return this.#readsLeft.delete(text);
    this.#readsLeft.set(text, left - 1);
    return false;
  }

  async #prepare(sql: string, { text }: Template): Promise<PrepareStatementInfo | undefined> {
    try {
      if (!(await this.#serverHasRoom())) return undefined;
      const statement = await this.#send<PrepareStatementInfo>(sql, AS_STORED_ROWS, (done) =>
        this.#driver.prepare(text, done),
      );
      this.#statements.set(text, statement);
      return statement;
    } catch (error) {
      if (isConnectionLost(error)) throw error;
      return undefined;
    }
  }

  /** The limit is shared with other programs, which may have no way to do without. */
  async #serverHasRoom(): Promise<boolean> {
    const numberIn = async (sql: string): Promise<number> =>
      Number((await this.#send<StoredRow[]>(sql, AS_STORED_ROWS))[0]?.at(-1));
    const limit = await numberIn("SELECT @@max_prepared_stmt_count");
    return (await numberIn("SHOW GLOBAL STATUS LIKE 'Prepared_stmt_count'")) < limit / 2;
  }

  #execute(sql: string, template: Template, statement: PrepareStatementInfo): Promise<StoredRow[] | undefined> {
    return this.#send(sql, AS_STORED_BINARY_ROWS, (done) =>
      statement.execute(template.values, (error, rows, columns) => {
        if (error) done(STATEMENT_FAULTS.has(error.errno ?? 0) ? null : error);
        // Each time, since the table may have been altered.
        else done(null, isSafe(template, columns) ? rows : undefined);
      }),
    );
  }
}
