import type { TypeKind } from "../../field-types/field-type.js";

/** What the statement builders need to know of a field. */
export interface SqlField {
  readonly name: string;
  readonly column: string;
  /** The column's name, quoted. */
  readonly quoted: string;
  readonly kind: TypeKind | "custom";
  /** Whether its values are never lists or plain objects. */
  readonly isScalar: boolean;
  readonly isNumeric: boolean;
  /** A program's value as an SQL literal. Throws if the field's type refuses it. */
  toSql(value: unknown): string;
}

/** What the statement builders need to know of a model. */
export interface SqlTable {
  readonly name: string;
  readonly quoted: string;
  readonly timezone: string;
  readonly fields: readonly SqlField[];
  /** Throws if there is no such field. */
  field(name: string): SqlField;
}
