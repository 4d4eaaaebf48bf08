import { type ColumnInfo, columnNamed, sameColumn } from "../../mysql/table-info.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import { columnTypeOf, localReferences } from "./create-table.js";
import type { TableDescription } from "./describe.js";

export interface Difference {
  readonly table: string;
  /** The field, or the column that has none. Absent for a key or an index. */
  readonly field?: string;
  readonly message: string;
}

/** The columns that each built-in type reads and writes without loss. */
const SUITABLE: Readonly<Record<string, RegExp>> = {
  String: /char|text|enum|set|time$|uuid|inet/,
  Integer: /^\w*int$|year|bit/,
  BigInt: /^\w*int$|bit/,
  Float: /float|double/,
  Decimal: /decimal/,
  Boolean: /tinyint|bit/,
  Json: /json|text|char/,
  Datetime: /datetime|timestamp/,
  DateOnly: /^date$/,
  Binary: /binary|blob|bit/,
  Enum: /enum|char/,
};

const family = (type: string): string => /^\w*/.exec(type.toLowerCase())?.[0] ?? "";
const normalised = (type: string): string => type.toLowerCase().replace(/\s+/g, "").replace("(0)", "");

function isTypeSuitable(field: Field, wanted: string, { type }: ColumnInfo): boolean {
  if (field.kind === "custom")
    return (
      !field.type.columnType || family(wanted).replace("json", "longtext") === family(type).replace("json", "longtext")
    );
  if (!SUITABLE[field.type.name ?? ""]?.test(family(type))) return false;
  // A length, a precision or a member counts only where the model gives one.
  const isExplicit =
    family(wanted) === family(type) &&
    (family(type) === "enum" || (field.settings.size !== undefined && wanted.includes("(")));
  return !isExplicit || wanted.includes("X'") || normalised(wanted) === normalised(type);
}

function fieldDifferences(definition: Definition, field: Field, column: ColumnInfo | undefined): string[] {
  if (!column) return [`the column ${field.column} is missing`];
  const wanted = columnTypeOf(definition, field);
  const allowsNull = field.allowNull && !field.primaryKey;
  return [
    ...(isTypeSuitable(field, wanted, column) ? [] : [`the column is ${column.type}, and the model has ${wanted}`]),
    ...(allowsNull === column.allowNull ? [] : [`only the ${allowsNull ? "model" : "column"} allows NULL`]),
    ...(field.autoIncrement && !column.autoIncrement ? ["the column is not AUTO_INCREMENT"] : []),
  ];
}

function covers(columns: readonly string[], fields: readonly Field[]): boolean {
  return columns.length === fields.length && fields.every(({ column }, at) => sameColumn(column, columns[at] ?? ""));
}

export function differencesOf(definition: Definition, actual: TableDescription): Difference[] {
  const { name: table, fields, key, indexes } = definition;
  const list = (some: readonly Field[]): string => `(${some.map(({ column }) => column).join(", ")})`;
  const primary = actual.indexes.find(({ name }) => name === "PRIMARY")?.columns ?? [];
  const isSameKey =
    primary.length === key.length && key.every(({ column }) => primary.some((name) => sameColumn(name, column)));

  const ofFields = fields.flatMap((field) =>
    fieldDifferences(definition, field, columnNamed(actual, field.column)).map((message) => ({
      table,
      field: field.name,
      message,
    })),
  );
  const ofColumns = actual.columns
    .filter(({ name }) => !fields.some(({ column }) => sameColumn(column, name)))
    .map(({ name }) => ({ table, field: name, message: `the column ${name} is not in the model` }));
  const ofKeys = [
    ...(isSameKey ? [] : [`the primary key is (${primary.join(", ")}), and the model's is ${list(key)}`]),
    ...indexes
      .filter(
        (index) =>
          !actual.indexes.some(({ unique, columns }) => (unique || !index.unique) && covers(columns, index.fields)),
      )
      .map((index) => `the ${index.unique ? "unique " : ""}index ${index.name} on ${list(index.fields)} is missing`),
    ...localReferences(definition).flatMap(({ fields: members, parent, onDelete }) => {
      const found = actual.foreignKeys.find(
        ({ columns, references }) => covers(columns, members) && sameColumn(references.table, parent.name),
      );
      const subject = `the foreign key ${list(members)} to ${parent.name}`;
      if (!found) return `${subject} is missing`;
      const rule = found.onDelete.toLowerCase().replace("no action", "restrict");
      return !onDelete || rule === onDelete
        ? []
        : `${subject} has ON DELETE ${found.onDelete}, and the model has ${onDelete}`;
    }),
  ];
  return [...ofFields, ...ofColumns, ...ofKeys.map((message) => ({ table, message }))];
}
