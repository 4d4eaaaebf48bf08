import { Invalidation } from "../../cache/invalidation.js";
import { QueryError, TransactionError } from "../../errors.js";
import { Transaction } from "../../mysql/transaction.js";
import { callbackAmong, type Result, respond } from "../../result.js";
import { Binder } from "../../sql/bind.js";
import { type Effects, effectsOf } from "../../sql/effects.js";
import { Fragment } from "../../sql/fragment.js";
import { tokenize } from "../../sql/tokens.js";
import { describeValue, isPlainObject, type TableRef } from "../../support/values.js";
import type { Context } from "../context.js";
import {
  commitAlone,
  dropTables,
  inTransaction,
  invalidateEitherWay,
  invalidationOf,
  sideEffectsOf,
  tracked,
} from "./commit.js";

export interface ExecuteOptions {
  /** `false` leaves the cache alone, for a hot statement on a table that nobody caches. */
  readonly invalidate?: boolean;
}

type ExecuteCallback<Rows> = (error: Error | null, rows: Rows) => void;
type Params = readonly unknown[] | Readonly<Record<string, unknown>> | string | number | undefined;
type Tail<Rows> = [callback?: ExecuteCallback<Rows>] | [options: ExecuteOptions, callback?: ExecuteCallback<Rows>];
type Statement<Rows> =
  | [sql: Fragment, ...Tail<Rows>]
  | [sql: string, callback?: ExecuteCallback<Rows>]
  | [sql: string, params: Params, ...Tail<Rows>];

export type ExecuteArgs<Rows> = Statement<Rows> | [conn: Transaction, ...Statement<Rows>];

interface RawCall {
  readonly statement: unknown;
  readonly params: unknown;
  readonly invalidate: boolean;
}

export function execute(context: Context, conn: unknown, args: readonly unknown[]): Result<unknown> {
  const callback = callbackAmong(args) as ((error: Error | null, rows: unknown) => void) | undefined;
  return respond(callback && ((error: Error | undefined, rows: unknown) => callback(error ?? null, rows)), () => {
    const given = args.filter((arg) => arg !== callback || arg === undefined);
    const hasConn =
      given[0] instanceof Transaction || (given.length > 1 && (given[0] === null || given[0] === undefined));
    const [statement, ...rest] = hasConn ? given.slice(1) : given;
    const [params, options] = statement instanceof Fragment ? [undefined, rest.find(isPlainObject)] : rest;
    const invalidate = !isPlainObject(options) || options.invalidate !== false;
    const transaction = context.database.transactionFor(hasConn ? (given[0] ?? conn) : conn);
    return tracked(context, transaction, run(context, transaction, { statement, params, invalidate }));
  });
}

function render({ settings }: Context, { statement, params }: RawCall, backslashEscapes: boolean): string {
  const binder = new Binder("execute", settings.timezone);
  if (statement instanceof Fragment) return binder.fragment(statement);
  if (typeof statement !== "string")
    throw new QueryError(`execute: expected SQL as text or sql\`…\`, got ${describeValue(statement)}`);
  if (params === undefined || params === null) return statement;
  if (!settings.queryFormat) return binder.placeholders(statement, tokenize(statement, backslashEscapes), params);
  const escaper = { escape: (value: unknown) => binder.value(value), escapeId: (name: unknown) => binder.names(name) };
  return settings.queryFormat.call(escaper, statement, params, settings.timezone);
}

async function run(context: Context, transaction: Transaction | undefined, raw: RawCall): Promise<unknown> {
  const { catalog, primary } = context.database;
  let sql = render(context, raw, true);
  // Where a string ends depends on the server's sql_mode only if there is a backslash in it.
  const backslashEscapes = !sql.includes("\\") || (await primary.facts()).backslashEscapes;
  if (!backslashEscapes) sql = render(context, raw, false);
  const effects = effectsOf(tokenize(sql, backslashEscapes));
  refuseSessionChanges(context, transaction, effects);

  const writes = effects.tables.length + effects.databases.length > 0;
  const tables =
    writes && raw.invalidate && context.hasCaches ? await tablesWritten(context, transaction, effects) : [];
  // A procedure can commit what the transaction has written so far.
  if (transaction && effects.databases.length > 0) invalidateEitherWay(transaction);
  try {
    if (tables.length === 0) return await (transaction ? transaction.raw(sql, writes) : primary.raw(sql));
    if (!transaction && !effects.isTransactional) {
      const invalidation = new Invalidation();
      dropTables(context, invalidation, tables);
      return await commitAlone(context, invalidation, (connection) => connection.raw(sql));
    }
    // In a transaction, the tables are fenced only while it commits, however long the statement runs.
    return await inTransaction(context, transaction, (inner) => {
      dropTables(context, invalidationOf(inner), tables);
      return inner.raw(sql);
    });
  } finally {
    if (effects.changesSchema) catalog.forget();
  }
}

function refuseSessionChanges(
  { settings }: Context,
  transaction: Transaction | undefined,
  { sessionChange, commits }: Effects,
): void {
  const isHarmless = settings.timezone === "local" && sessionChange === "SET TIME_ZONE";
  if (sessionChange && !isHarmless) {
    throw new QueryError(
      `execute: ${sessionChange} would change a pooled connection under other callers. Use transaction(), or the instance's options`,
    );
  }
  if (transaction && commits)
    throw new TransactionError("execute: this statement would commit the transaction that it is in");
}

async function tablesWritten(
  context: Context,
  transaction: Transaction | undefined,
  effects: Effects,
): Promise<TableRef[]> {
  const { catalog } = context.database;
  const tables = effects.tables.map(await catalog.naming()).filter(({ database }) => database !== "");
  // Rare enough to ask again: a table made a moment ago may already be cached.
  if (effects.databases.length > 0) catalog.forgetTables();
  for (const database of effects.databases) tables.push(...(await catalog.tables(database, transaction)));
  const { deletes, updates } = effects;
  const change = deletes || updates ? { deletes, updates: updates || [] } : undefined;
  return tables.concat(await sideEffectsOf(context, transaction, tables, change));
}
