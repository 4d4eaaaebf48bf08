export const INTEGER_TEXT = /^[+-]?\d+$/;
export const NUMBER_TEXT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** The integer in a column that is not an integer column: text, BIT(n), or a DECIMAL with nothing after its point. */
export function storedIntegerText(stored: string | number | Buffer): string {
  if (Buffer.isBuffer(stored)) return BigInt(`0x0${stored.toString("hex")}`).toString();
  return String(stored).replace(/\.0*$/, "");
}
