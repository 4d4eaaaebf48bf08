import type { ScalarType } from "./field-type.js";
import { refusal } from "./refusal.js";

const LONGEST_VARCHAR = 16_383;
const LONGEST_MEDIUMTEXT = 4_194_303;

export const StringType: ScalarType<string, string | number> = {
  name: "String",
  kind: "text",
  needQuotes: true,
  defaultValue: "",
  columnType(size = 255) {
    if (Number(size) <= LONGEST_VARCHAR) return `VARCHAR(${size})`;
    return Number(size) <= LONGEST_MEDIUMTEXT ? "MEDIUMTEXT" : "LONGTEXT";
  },
  parse: (stored) => (typeof stored === "string" ? stored : stored.toString()),
  restore(value: unknown) {
    if (typeof value === "string") return value;
    // As text, 0 and false match one string. As numbers they would match every string that is not a numeral.
    if (Number.isFinite(value) || typeof value === "bigint" || typeof value === "boolean") return String(value);
    throw refusal("text", value);
  },
  equal: (a, b) => String(a) === String(b),
  toJSON: (value) => value,
};
