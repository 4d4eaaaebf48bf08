import type { KeyColumn } from "../support/key-column.js";
import type { StoredRow } from "../support/values.js";
import { joinConditions } from "./conditions.js";
import { quoteName, quoteStored } from "./escape.js";
import { limitClause, type Range } from "./range.js";

/** The rows that a statement is about. Each text is SQL, and may be empty. */
export interface Clauses {
  readonly table: string;
  readonly where: string;
  readonly order?: string;
  readonly range?: Range;
  readonly index?: string | undefined;
  readonly join?: string;
  readonly groupBy?: string;
  readonly lock?: boolean;
}

function clause(keyword: string, text: string | undefined): string {
  return text ? ` ${keyword} ${text}` : "";
}

function source({ table, index, join }: Clauses): string {
  return table + clause("FORCE INDEX", index && `(${quoteName(index)})`) + clause("JOIN", join);
}

function filter({ where, groupBy, order, range }: Clauses): string {
  return (
    clause("WHERE", where) + clause("GROUP BY", groupBy) + clause("ORDER BY", order) + (range ? limitClause(range) : "")
  );
}

export function selectStatement(columns: string, clauses: Clauses): string {
  return `SELECT ${columns} FROM ${source(clauses)}${filter(clauses)}${clauses.lock ? " FOR UPDATE" : ""}`;
}

export function updateStatement(assignments: string, clauses: Clauses): string {
  return `UPDATE ${source(clauses)} SET ${assignments}${filter(clauses)}`;
}

/** A DELETE from one table takes no index hint. */
export function deleteStatement(clauses: Clauses): string {
  return `DELETE FROM ${clauses.table}${filter(clauses)}`;
}

/** Each of `rows` is a list of values in parentheses. */
export function insertStatement(table: string, columns: string, rows: readonly string[]): string {
  return `INSERT INTO ${table} (${columns}) VALUES ${rows.join(", ")}`;
}

export function andWhere(clauses: Clauses, condition: string): Clauses {
  return { ...clauses, where: clauses.where ? `${clauses.where} AND ${condition}` : condition };
}

export function nameList(columns: readonly { readonly name: string }[]): string {
  return columns.map(({ name }) => quoteName(name)).join(", ");
}

/** Matches the rows whose columns hold any of the tuples. */
export function matchAny(columns: readonly KeyColumn[], tuples: readonly StoredRow[]): string {
  const quote = (tuple: StoredRow, at: number): string =>
    quoteStored(tuple[at] ?? null, columns[at]?.kind === "integer");
  if (columns.length === 1 && tuples.length > 1) {
    return `${nameList(columns)} IN (${tuples.map((tuple) => quote(tuple, 0)).join(", ")})`;
  }
  // Not `(a, b) IN (…)`, for which several server versions scan, and so lock, the whole table.
  const equalities = (tuple: StoredRow): string[] =>
    columns.map(({ name }, at) => `${quoteName(name)} = ${quote(tuple, at)}`);
  const alternatives = tuples.map((tuple) => joinConditions("AND", equalities(tuple)));
  return joinConditions("OR", alternatives);
}
