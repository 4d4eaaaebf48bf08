import { quoteName } from "../sql/escape.js";
import type { KeyColumn, KeyKind } from "../support/key-column.js";
import { groupBy, type TableRef } from "../support/values.js";
import type { Reader } from "./executor.js";

export interface ColumnInfo {
  readonly name: string;
  /** As the server prints it: `varchar(255)`, `int(10) unsigned`. */
  readonly type: string;
  readonly allowNull: boolean;
  readonly default: string | null;
  readonly autoIncrement: boolean;
  readonly generated: boolean;
}

export interface IndexInfo {
  /** The primary key's is `PRIMARY`. */
  readonly name: string;
  /** Whether no two rows share these columns. Not so if an expression is part of the index. */
  readonly unique: boolean;
  readonly columns: readonly string[];
}

/** A table as the server describes it. */
export interface TableInfo extends TableRef {
  readonly columns: readonly ColumnInfo[];
  readonly indexes: readonly IndexInfo[];
  /** The primary key, by which rows are cached. Undefined if there is none, or if it has no stable spelling. */
  readonly cacheKey: readonly KeyColumn[] | undefined;
}

export function quoteTable({ database, table }: TableRef): string {
  return database ? `${quoteName(database)}.${quoteName(table)}` : quoteName(table);
}

/** Column names ignore case on every platform. */
export function sameColumn(a: string, b: string): boolean {
  return a === b || a.toLowerCase() === b.toLowerCase();
}

export function columnNamed(info: Pick<TableInfo, "columns">, name: string): ColumnInfo | undefined {
  return info.columns.find((column) => sameColumn(column.name, name));
}

function kindOf(type: string): KeyKind {
  if (/^(?:tiny|small|medium|big)?int\b/.test(type)) return "integer";
  return /^(?:(?:var)?binary|(?:tiny|medium|long)?blob)\b/.test(type) ? "bytes" : "text";
}

export function keyColumn(info: Pick<TableInfo, "columns">, name: string): KeyColumn {
  const column = columnNamed(info, name);
  return { name: column?.name ?? name, kind: column?.type.startsWith("bit") ? "integer" : kindOf(column?.type ?? "") };
}

/** A TIMESTAMP reads differently in each zone; a float and a BIT are not found again by the value that was read. */
function hasStableSpelling({ type }: ColumnInfo): boolean {
  return !/^(?:timestamp|float|double|real|bit|geometry|point)\b/.test(type);
}

export async function readTableInfo(reader: Reader, ref: TableRef): Promise<TableInfo> {
  const columns = (await reader.rows(`SHOW COLUMNS FROM ${quoteTable(ref)}`)).map(
    ([name, type, nullable, , fallback, extra]): ColumnInfo => ({
      name: String(name),
      type: String(type),
      allowNull: String(nullable) === "YES",
      default: fallback?.toString() ?? null,
      autoIncrement: /auto_increment/i.test(String(extra)),
      generated: /(?:virtual|stored) generated|persistent/i.test(String(extra)),
    }),
  );
  const parts = await reader.rows(`SHOW INDEX FROM ${quoteTable(ref)}`);
  const indexes = Array.from(
    groupBy(parts, ([, , name]) => String(name)),
    ([name, rows]): IndexInfo => ({
      name,
      unique: rows.every((row) => Number(row[1]) === 0 && row[4] !== null),
      // A functional index has no column, and system versioning adds one that nobody sees.
      columns: rows.map((row) => String(row[4])).filter((column) => columnNamed({ columns }, column)),
    }),
  );
  const key = indexes.find(({ name }) => name === "PRIMARY")?.columns ?? [];
  const isCacheable = key.length > 0 && columns.every((each) => !key.includes(each.name) || hasStableSpelling(each));
  // By name, so that reordering a key's columns does not rename its entries.
  const sorted = key.toSorted((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
  const cacheKey = isCacheable ? sorted.map((name) => keyColumn({ columns }, name)) : undefined;
  return { database: ref.database, table: ref.table, columns, indexes, cacheKey };
}
