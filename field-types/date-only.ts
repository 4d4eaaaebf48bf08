import { isDate } from "node:util/types";
import type { ScalarType, TypeContext } from "./field-type.js";
import { refusal } from "./refusal.js";
import { fromWallClock, isZeroDate, toWallClock } from "./wall-clock.js";

function toDay(value: unknown, context?: TypeContext): string {
  if (isDate(value)) return toWallClock(value, context?.timezone ?? "Z").slice(0, 10);
  const day = typeof value === "string" ? value.trim() : "";
  if (/^\d{4}-\d\d-\d\d$/.test(day) && fromWallClock(day, "Z")) return day;
  throw refusal("a day as YYYY-MM-DD", value);
}

export const DateOnlyType: ScalarType<string, string | Date> = {
  name: "DateOnly",
  kind: "time",
  needQuotes: true,
  columnType: "DATE",
  parse: (stored) => (isZeroDate(stored) ? (null as never) : stored.toString().slice(0, 10)),
  restore: toDay,
  equal: (a, b) => a === b,
  toJSON: (value) => value,
};
