import type { ScalarType } from "./field-type.js";
import { NUMBER_TEXT } from "./numerals.js";
import { refusal } from "./refusal.js";

function toFloat(value: unknown): number {
  const number = typeof value === "string" && NUMBER_TEXT.test(value.trim()) ? Number(value) : value;
  // Adding 0 turns -0, which neither SQL text nor JSON keeps, into 0.
  if (Number.isFinite(number)) return (number as number) + 0;
  throw refusal("a finite number", value);
}

export const FloatType: ScalarType<number, number | string> = {
  name: "Float",
  kind: "number",
  needQuotes: false,
  defaultValue: 0,
  columnType: "DOUBLE",
  parse: toFloat,
  restore: toFloat,
  equal: (a, b) => toFloat(a) === toFloat(b),
  toJSON: (value) => value,
};
