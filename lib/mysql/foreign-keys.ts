import { groupBy, type TableRef, tableId } from "../support/values.js";
import type { Reader } from "./executor.js";
import { sameColumn } from "./table-info.js";

export interface ForeignKey {
  readonly name: string;
  readonly child: TableRef;
  readonly columns: readonly string[];
  readonly parent: TableRef;
  readonly parentColumns: readonly string[];
  /** `CASCADE`, `SET NULL`, `SET DEFAULT`, `RESTRICT` or `NO ACTION`. */
  readonly onDelete: string;
  readonly onUpdate: string;
}

/** What a statement does to a table's rows. `updates` lists columns; `true` is any of them. */
export interface RowChange {
  readonly deletes: boolean;
  readonly updates: readonly string[] | true;
}

const SYSTEM_SCHEMAS = "('mysql', 'sys', 'information_schema', 'performance_schema')";

/** Two queries, since the server joins these views row by row. */
export async function readForeignKeys(reader: Reader, fold: (ref: TableRef) => TableRef): Promise<ForeignKey[]> {
  const rules = await reader.rows(
    `SELECT CONSTRAINT_SCHEMA, TABLE_NAME, CONSTRAINT_NAME, DELETE_RULE, UPDATE_RULE
     FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA NOT IN ${SYSTEM_SCHEMAS}`,
  );
  if (rules.length === 0) return [];
  const usage = await reader.rows(
    `SELECT TABLE_SCHEMA, TABLE_NAME, CONSTRAINT_NAME, COLUMN_NAME,
       REFERENCED_TABLE_SCHEMA, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME
     FROM information_schema.KEY_COLUMN_USAGE
     WHERE TABLE_SCHEMA NOT IN ${SYSTEM_SCHEMAS} AND REFERENCED_TABLE_NAME IS NOT NULL ORDER BY ORDINAL_POSITION`,
  );
  const partsByName = groupBy(usage, (row) => row.slice(0, 3).join("\0"));
  return rules.flatMap((rule) => {
    const parts = partsByName.get(rule.slice(0, 3).join("\0"));
    if (!parts?.[0]) return [];
    return {
      name: String(rule[2]),
      child: fold({ database: String(rule[0]), table: String(rule[1]) }),
      columns: parts.map((part) => String(part[3])),
      parent: fold({ database: String(parts[0][4]), table: String(parts[0][5]) }),
      parentColumns: parts.map((part) => String(part[6])),
      onDelete: String(rule[3]),
      onUpdate: String(rule[4]),
    };
  });
}

function changesChild(rule: string): boolean {
  return rule !== "RESTRICT" && rule !== "NO ACTION";
}

/** The foreign keys of every database that the user can see. */
export class ForeignKeys {
  readonly all: readonly ForeignKey[];
  readonly #byParent: ReadonlyMap<string, readonly ForeignKey[]>;

  constructor(all: readonly ForeignKey[]) {
    this.all = all;
    this.#byParent = groupBy(all, ({ parent }) => tableId(parent));
  }

  /** Every table that the server may change, at any depth, because of this change. */
  cascadesFrom(table: TableRef, change: RowChange): TableRef[] {
    if (this.all.length === 0) return [];
    const reached = new Map<string, TableRef>();
    const deleting = new Set<ForeignKey>();
    const updating = new Set<ForeignKey>();
    const follow = (key: ForeignKey, followed: Set<ForeignKey>, effect: RowChange): void => {
      if (followed.has(key)) return;
      followed.add(key);
      reached.set(tableId(key.child), key.child);
      visit(key.child, effect);
    };
    const visit = (parent: TableRef, { deletes, updates }: RowChange): void => {
      for (const key of this.#byParent.get(tableId(parent)) ?? []) {
        const isMoved = updates === true || key.parentColumns.some((a) => updates.some((b) => sameColumn(a, b)));
        if (deletes && key.onDelete === "CASCADE") follow(key, deleting, { deletes: true, updates: [] });
        const isCleared = deletes && key.onDelete !== "CASCADE" && changesChild(key.onDelete);
        if (isCleared || (isMoved && changesChild(key.onUpdate))) {
          follow(key, updating, { deletes: false, updates: key.columns });
        }
      }
    };
    visit(table, change);
    return [...reached.values()];
  }
}
