import type { ScalarType } from "./field-type.js";
import { INTEGER_TEXT, storedIntegerText } from "./numerals.js";
import { refusal } from "./refusal.js";

function toBigInt(value: unknown): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value === "string" && INTEGER_TEXT.test(value.trim())) return BigInt(value);
  // A larger number has already been rounded.
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  throw refusal("a bigint, a safe integer or a string of digits", value);
}

export const BigIntType: ScalarType<bigint, bigint | number | string, string> = {
  name: "BigInt",
  kind: "integer",
  needQuotes: false,
  columnType: "BIGINT",
  parse: (stored) => toBigInt(typeof stored === "number" ? stored : storedIntegerText(stored)),
  restore: toBigInt,
  equal: (a, b) => toBigInt(a) === toBigInt(b),
  toJSON: (value) => value.toString(),
};
