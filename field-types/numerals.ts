export const INTEGER_TEXT = /^[+-]?\d+$/;
export const NUMBER_TEXT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** The integer in a column that is not an integer column: text, BIT(n), or a DECIMAL with nothing after its point. */
export function storedIntegerText(stored: string | number | Buffer): string {
  if (Buffer.isBuffer(stored)) return BigInt(`0x0${stored.toString("hex")}`).toString();
  return String(stored).replace(/\.0*$/, "");
}

export const ZERO = 48;

export const codesOf = (text: string): number[] => Array.from(text, (character) => character.charCodeAt(0));

/** Writes the value's last digits into these places of a list of character codes. */
export function putDigits(codes: number[], value: number, start: number, end: number): void {
  for (let at = end - 1, rest = value | 0; at >= start; at--, rest = (rest / 10) | 0) codes[at] = ZERO + (rest % 10);
}
