import type { ScalarType } from "./field-type.js";
import { refusal } from "./refusal.js";

const LONGEST_VARBINARY = 65_000;

function toBuffer(value: unknown): Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value);
  throw refusal("a Buffer", value);
}

export const BinaryType: ScalarType<Buffer, Uint8Array, string> = {
  name: "Binary",
  kind: "binary",
  needQuotes: true,
  columnType: (size) => (Number(size) <= LONGEST_VARBINARY ? `VARBINARY(${size})` : "LONGBLOB"),
  parse: (stored) => (Buffer.isBuffer(stored) ? stored : Buffer.from(String(stored))),
  restore: toBuffer,
  equal: (a, b) => Buffer.compare(a, b) === 0,
  toJSON: (value) => toBuffer(value).toString("base64"),
};
