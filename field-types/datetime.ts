import type { ScalarType, TypeContext } from "./field-type.js";
import { refusal } from "./refusal.js";
import { fromWallClock, toIsoText, toWallClock } from "./wall-clock.js";

export type DatetimeInput = Date | number | string | { toDate(): Date };

const UTC: TypeContext = { timezone: "Z" };
const MYSQL_TEXT = /^\d{4}-\d\d-\d\d(?: \d\d:\d\d:\d\d(?:\.\d+)?)?$/;
const ISO_TEXT = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(?:(Z)|([+-]\d\d):?([0-5]\d)?)?$/;

function fromText(text: string, zone: string): Date | null {
  if (MYSQL_TEXT.test(text)) return fromWallClock(text, zone);
  const match = ISO_TEXT.exec(text);
  if (!match) return null;
  const [, day, time, seconds = ":00", utc, offsetHours, offsetMinutes = "00"] = match;
  return fromWallClock(`${day} ${time}${seconds}`, offsetHours ? `${offsetHours}:${offsetMinutes}` : (utc ?? zone));
}

function toDate(value: unknown, { timezone }: TypeContext = UTC): Date {
  let date = value;
  if (typeof value === "string") date = fromText(value.trim(), timezone);
  else if (typeof value === "number") date = new Date(value);
  else if (value instanceof Object && "toDate" in value && typeof value.toDate === "function") date = value.toDate();
  if (date instanceof Date && !Number.isNaN(date.getTime())) return date;
  throw refusal("a Date, a timestamp, or an ISO or MySQL date", value);
}

export const DatetimeType: ScalarType<Date, DatetimeInput, string> = {
  name: "Datetime",
  kind: "time",
  needQuotes: true,
  columnType: (size = 3) => `DATETIME(${size})`,
  parse: toDate,
  restore: (value, context = UTC) => toWallClock(toDate(value, context), context.timezone),
  equal: (a, b) => toDate(a).getTime() === toDate(b).getTime(),
  toJSON: (value, context = UTC) => toIsoText(toDate(value, context), context.timezone),
};
