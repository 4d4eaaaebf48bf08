import type { ScalarType } from "./field-type.js";
import { INTEGER_TEXT, storedIntegerText } from "./numerals.js";
import { describeValue, refusal } from "./refusal.js";

function toInteger(value: unknown): number {
  if (Number.isSafeInteger(value)) return (value as number) + 0;
  const isWhole =
    typeof value === "string" ? INTEGER_TEXT.test(value.trim()) : typeof value === "bigint" || Number.isInteger(value);
  if (!isWhole) throw refusal("an integer", value);
  const integer = Number(value) + 0;
  if (Number.isSafeInteger(integer)) return integer;
  throw new RangeError(`${describeValue(value)} is too large for a JavaScript number: use Type.BigInt`);
}

export const IntegerType: ScalarType<number, number | string> = {
  name: "Integer",
  kind: "integer",
  needQuotes: false,
  defaultValue: 0,
  columnType: "INT",
  parse: (stored) => toInteger(typeof stored === "number" ? stored : storedIntegerText(stored)),
  restore: toInteger,
  equal: (a, b) => toInteger(a) === toInteger(b),
  toJSON: (value) => value,
};
