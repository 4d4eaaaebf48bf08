import { type ConnectionOptions, type FieldPacket, type TypeCast, Types } from "mysql2";

const asStored: TypeCast = (field, next) => {
  switch (field.type as string) {
    case "FLOAT":
    case "DOUBLE": {
      // The driver's own parser can be one bit off.
      const text = field.string("latin1");
      return text === null ? null : Number(text);
    }
    case "GEOMETRY":
    case "VECTOR":
      return field.buffer();
    default:
      return next();
  }
};

/** Overrides each option that would make a row depend on how an instance is configured. */
export const AS_STORED_ROWS: Readonly<ConnectionOptions> = {
  rowsAsArray: true,
  nestTables: false,
  dateStrings: true,
  jsonStrings: true,
  decimalNumbers: false,
  supportBigNumbers: true,
  bigNumberStrings: false,
  typeCast: asStored,
};

/** The same rows from a prepared statement, if every column `readsAlike`. */
export const AS_STORED_BINARY_ROWS: Readonly<ConnectionOptions> = { ...AS_STORED_ROWS, typeCast: true };

const INTEGERS = new Set([Types.TINY, Types.SHORT, Types.INT24, Types.LONG, Types.LONGLONG]);
const TIMES = [Types.DATE, Types.DATETIME, Types.TIMESTAMP, Types.TIME, Types.YEAR];
const STRINGS = [Types.VAR_STRING, Types.STRING, Types.BLOB, Types.JSON, Types.NEWDECIMAL, Types.BIT];
const ALIKE = new Set([...INTEGERS, ...TIMES, ...STRINGS]);
/** What a server gives as the decimals of a DOUBLE that has no fixed number of them. */
const FLOATING = 31;
const ZEROFILL_FLAG = 64;

export const isInteger = ({ columnType = -1 }: FieldPacket): boolean => INTEGERS.has(columnType);

/** Whether both protocols give the same value. As text, a FLOAT or a DOUBLE(M, D) is rounded, and ZEROFILL pads. */
export function readsAlike({ columnType = -1, decimals, flags, schema }: FieldPacket): boolean {
  // An expression in a view may not fit the type that MySQL 5.7 gives it, and then wraps around.
  if (!schema) return false;
  const mayShowZeros = columnType === Types.LONGLONG || columnType === Types.DOUBLE;
  if (mayShowZeros && Number(flags) & ZEROFILL_FLAG) return false;
  return ALIKE.has(columnType) || (columnType === Types.DOUBLE && decimals >= FLOATING);
}
