import { QueryError } from "../../errors.js";
import type { ServerFacts } from "../../mysql/server-facts.js";
import { type ColumnInfo, columnNamed, keyColumn, sameColumn, type TableInfo } from "../../mysql/table-info.js";
import type { KeyColumn } from "../../support/key-column.js";
import type { Stored, StoredRow } from "../../support/values.js";
import type { Definition } from "../definition.js";
import type { Entry } from "../validation/validate.js";

/** A key as the column will hold it, so that the row can be found by it again. */
function fitted(column: ColumnInfo | undefined, stored: Stored): Stored {
  const [, type, size = "0"] = /^(binary|datetime|timestamp)(?:\((\d+)\))?/.exec(column?.type ?? "") ?? [];
  if (!type || stored === null || typeof stored === "number") return stored;
  if (type === "binary") return Buffer.concat([Buffer.from(stored)], Math.max(Number(size), Buffer.byteLength(stored)));
  // MariaDB cuts off the digits that the column has no room for, and MySQL rounds them.
  return typeof stored === "string" && stored[19] === "."
    ? stored.slice(0, size === "0" ? 19 : 20 + Number(size))
    : stored;
}

/** A table, as an insert has to know it. */
export class InsertTarget {
  readonly definition: Definition;
  readonly info: TableInfo;
  readonly autoColumn: ColumnInfo | undefined;
  readonly uniques: readonly (readonly KeyColumn[])[];
  /** The sets of columns that may find a row again, the surest first. */
  readonly locators: readonly (readonly KeyColumn[])[];
  readonly #zeroIsAnId: boolean;
  readonly #positions = new Map<string, number>();
  readonly #keyColumns: ReadonlyMap<number, ColumnInfo | undefined>;

  constructor(definition: Definition, info: TableInfo, { zeroIsAnId }: ServerFacts) {
    this.definition = definition;
    this.info = info;
    this.autoColumn = info.columns.find(({ autoIncrement }) => autoIncrement);
    this.#zeroIsAnId = zeroIsAnId;
    for (const { name } of info.columns) {
      this.#positions.set(
        name,
        definition.fields.findIndex(({ column }) => sameColumn(column, name)),
      );
    }
    const uniques = info.indexes
      .filter(({ unique, columns }) => unique && columns.length > 0)
      .map(({ columns }) => columns);
    const fallbacks = [this.autoColumn ? [this.autoColumn.name] : [], definition.key.map(({ column }) => column)];
    const all = [...uniques, ...fallbacks.filter((names) => names.length > 0)];
    this.locators = all.map((names) => names.map((name) => keyColumn(info, name)));
    this.uniques = this.locators.slice(0, uniques.length);
    this.#keyColumns = new Map(all.flat().map((name) => [this.positionOf(name), columnNamed(info, name)]));
  }

  /** The position of the column's field, or -1. */
  positionOf(column: string): number {
    return this.#positions.get(column) ?? -1;
  }

  /** The values to insert, by field position. Where there is none, the server chooses. */
  valuesOf(entries: readonly Entry[]): (Stored | undefined)[] {
    const values = new Array<Stored | undefined>(this.definition.fields.length).fill(undefined);
    for (const { field, stored } of entries)
      values[field.position] = fitted(this.#keyColumns.get(field.position), stored);
    const auto = this.positionOf(this.autoColumn?.name ?? "");
    if (auto >= 0 && (values[auto] === null || (String(values[auto]) === "0" && !this.#zeroIsAnId)))
      values[auto] = undefined;
    return values;
  }

  generatesId(values: readonly (Stored | undefined)[]): boolean {
    return this.autoColumn !== undefined && values[this.positionOf(this.autoColumn.name)] === undefined;
  }

  /** The row's values in these columns, if it has them all. */
  keyIn(
    columns: readonly KeyColumn[],
    values: readonly (Stored | undefined)[],
    generatedId?: Stored,
  ): StoredRow | undefined {
    const key = columns.map(
      ({ name }) => values[this.positionOf(name)] ?? (name === this.autoColumn?.name ? generatedId : null) ?? null,
    );
    return key.includes(null) ? undefined : key;
  }

  tuple(values: readonly (Stored | undefined)[]): string {
    const literals = this.definition.fields.map((field) => {
      const stored = values[field.position];
      return stored === undefined ? "DEFAULT" : field.quote(stored);
    });
    return `(${literals.join(", ")})`;
  }

  lost(): QueryError {
    return new QueryError(
      `${this.definition.name}: the written row cannot be told from the others, or was stored under another key than the one given`,
    );
  }
}
