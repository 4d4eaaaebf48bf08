import { Yukari } from "../../model/yukari.js";
import type { TableListing } from "../../mysql/catalog.js";
import type { Database } from "../../mysql/database.js";
import { type ColumnInfo, type IndexInfo, quoteTable } from "../../mysql/table-info.js";
import { type Choice, chooseType } from "./column-types.js";
import { Names } from "./source.js";

export interface PulledField {
  readonly name: string;
  readonly column: ColumnInfo;
  readonly choice: Choice;
}

export interface PulledTable extends TableListing {
  readonly fields: readonly PulledField[];
  /** In the order of `fields`, as a model has it. */
  readonly key: readonly PulledField[];
  readonly indexes: readonly IndexInfo[];
  /** The names on a row: those of its fields, and later of its relations. */
  readonly names: Names;
}

/** A query reads commas, spaces and dots in a name as syntax, and a leading `$` as an operator. */
const isPlain = (name: string): boolean => /^[\p{L}_][\p{L}\p{M}\p{N}_$]*$/u.test(name);
const plain = (name: string): string => name.replace(/[^\p{L}\p{M}\p{N}_]+/gu, "_").replace(/^(?![\p{L}_])/u, "_");

/** A column that can keep its name does, whatever the others would like to be called. */
function nameFields(columns: readonly ColumnInfo[], names: Names): string[] {
  const kept = columns.map(({ name }) => (isPlain(name) && names.isFree(name) ? names.take(name) : undefined));
  return columns.map(({ name }, at) => kept[at] ?? names.take(plain(name)));
}

/** With `scan`, the rows are read once to see whether they all fit the narrower types. */
export async function readTable(
  { catalog, primary }: Database,
  listing: TableListing,
  scan: boolean,
): Promise<PulledTable> {
  const { columns, indexes } = await catalog.table(listing);
  const table = quoteTable(listing);
  const definition = listing.isView ? "" : String((await primary.rows(`SHOW CREATE TABLE ${table}`))[0]?.[1]);
  const choices = columns.map((column) => chooseType(column, definition));
  const probes = choices.map(({ unless }) => (unless ? `MAX(${unless.holds})` : "0"));
  const shouldScan = scan && choices.some(({ unless }) => unless);
  const [misfits = []] = shouldScan ? await primary.rows(`SELECT ${probes.join(", ")} FROM ${table}`) : [];

  const names = new Names((name) => name in Yukari.prototype || name === "then");
  const fields = nameFields(columns, names).map((name, at): PulledField => {
    const choice = choices[at] as Choice;
    return {
      name,
      column: columns[at] as ColumnInfo,
      choice: (Number(misfits[at]) && choice.unless?.instead) || choice,
    };
  });

  // A model can declare neither a full-text or spatial index, nor one on an expression.
  const parts = await primary.rows(`SHOW INDEX FROM ${table}`);
  const special = parts.filter((part) => part[4] === null || /FULLTEXT|SPATIAL|VECTOR/.test(String(part[10])));
  const keyColumns = indexes.find(({ name }) => name === "PRIMARY")?.columns ?? [];
  return {
    ...listing,
    fields,
    key: fields.filter(({ column }) => keyColumns.includes(column.name)),
    indexes: indexes.filter(({ name }) => name !== "PRIMARY" && !special.some((part) => String(part[2]) === name)),
    names,
  };
}
