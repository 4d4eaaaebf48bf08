const LONGEST_QUOTE = 40;

/** Names a value in a message, briefly and without running any of its code. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value);
  }
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : value.toISOString();
  if (value instanceof Uint8Array) return "a Buffer";
  return Array.isArray(value) ? "a list" : "an object";
}

export function refusal(expected: string, value: unknown): TypeError {
  return new TypeError(`expected ${expected}, got ${describeValue(value)}`);
}
