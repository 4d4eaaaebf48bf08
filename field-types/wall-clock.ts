// Converts between instants and what a clock shows in a zone: "Z", "local" or an offset such as "+08:00".

import { calendarDay, daysIn, daysSince1970 } from "./calendar.js";
import { codesOf, putDigits, ZERO } from "./numerals.js";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

export function isTimezone(zone: unknown): zone is string {
  return typeof zone === "string" && /^(?:Z|local|[+-](?:0\d|1[0-4]):[0-5]\d)$/.test(zone);
}

/** What old tables hold in the place of NULL. It is read as null, and MySQL's own IS NULL matches it too. */
export function isZeroDate(stored: unknown): boolean {
  return typeof stored === "string" && stored.startsWith("0000-00-00");
}

function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + text.charCodeAt(at) - ZERO;
  return value;
}

function fixedOffset(zone: string): number {
  if (zone === "Z") return 0;
  const minutes = digits(zone, 1, 3) * 60 + digits(zone, 4, 6);
  return zone.startsWith("-") ? -minutes : minutes;
}

/** Reads text already known to be `YYYY-MM-DD[ hh:mm:ss[.f…]]`. Gives null for a day or time that does not exist. */
export function fromWallClock(text: string, zone: string): Date | null {
  const year = digits(text, 0, 4);
  const month = digits(text, 5, 7);
  const day = digits(text, 8, 10);
  const hasTime = text.length > 10;
  const hour = hasTime ? digits(text, 11, 13) : 0;
  const minute = hasTime ? digits(text, 14, 16) : 0;
  const second = hasTime ? digits(text, 17, 19) : 0;
  const fractionEnd = Math.min(text.length, 23);
  const milli = fractionEnd > 20 ? digits(text, 20, fractionEnd) * 10 ** (23 - fractionEnd) : 0;
  const isDay = month >= 1 && month <= 12 && day >= 1 && day <= daysIn(year, month);
  if (!isDay || hour > 23 || minute > 59 || second > 59) return null;

  if (zone !== "local") {
    const minutes = (daysSince1970(year, month, day) * 24 + hour) * 60 + minute - fixedOffset(zone);
    return new Date(minutes * MINUTE + second * 1000 + milli);
  }
  const date = new Date(year, month - 1, day, hour, minute, second, milli);
  // Date takes the years 0 to 99 for 1900 to 1999.
  if (year < 100) date.setFullYear(year, month - 1, day);
  return date;
}

const isoCodes = codesOf("0000-00-00T00:00:00.000Z");

/** What `toISOString` gives, which alone takes as long as all the rest of a row's `toJSON`. */
function isoString(time: number): string {
  const days = Math.floor(time / DAY);
  const { year, month, day } = calendarDay(days);
  if (!(year >= 0 && year <= 9999)) return new Date(time).toISOString();
  const milli = (time - days * DAY) | 0;
  const minutes = (milli / MINUTE) | 0;
  putDigits(isoCodes, year, 0, 4);
  putDigits(isoCodes, month, 5, 7);
  putDigits(isoCodes, day, 8, 10);
  putDigits(isoCodes, minutes / 60, 11, 13);
  putDigits(isoCodes, minutes % 60, 14, 16);
  putDigits(isoCodes, (milli % MINUTE) / 1000, 17, 19);
  putDigits(isoCodes, milli % 1000, 20, 23);
  return String.fromCharCode(...isoCodes);
}

/** `YYYY-MM-DD hh:mm:ss`, with milliseconds when there are any. */
export function toWallClock(date: Date, zone: string): string {
  const clock = new Date(date.getTime() + (zone === "local" ? 0 : fixedOffset(zone) * MINUTE));
  if (zone === "local") {
    // Not by getTimezoneOffset, which leaves out the seconds of a historical offset.
    clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
    clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds());
  }
  const year = clock.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) throw new RangeError("expected a valid date in the years 0 to 9999");
  const iso = clock.toISOString();
  return `${iso.slice(0, 10)} ${iso.slice(11, clock.getUTCMilliseconds() === 0 ? 19 : 23)}`;
}

/** ISO 8601 with milliseconds and the zone's offset. */
export function toIsoText(date: Date, zone: string): string {
  if (zone === "Z") return isoString(date.getTime());
  const offset = zone === "local" ? -Math.round(date.getTimezoneOffset()) : fixedOffset(zone);
  const clock = isoString(date.getTime() + offset * MINUTE).slice(0, -1);
  const hoursAndMinutes = isoString(Math.abs(offset) * MINUTE).slice(11, 16);
  return `${clock}${offset < 0 ? "-" : "+"}${hoursAndMinutes}`;
}
