// What a key can hold. Releases share a cache, so the forms of a lease, a fence and a generation never change, and a
// change to the form of a row takes a new ROW_FORMAT.
//
//   R1 <generation> <shape> <key id> <values as JSON>    a row; `null` for "no such row"
//   L <token>                                            a reader's lease
//   F <owner>:<expires>,…                                the writers' fence
//   G<token>                                             a table's generation
//   P <values as JSON>                                   the key of the row that has a unique value
import { randomBytes } from "node:crypto";
import { escapeKeyPart } from "../support/key-column.js";
import type { Stored, StoredRow } from "../support/values.js";

const ROW_FORMAT = "R1";

const processToken = randomBytes(9).toString("base64url");
let tokens = 0;

/** Unique among all processes. */
export function newToken(): string {
  return processToken + (tokens++).toString(36);
}

export const newLease = (): string => `L ${newToken()}`;
export const isLease = (text: string | null): text is `L ${string}` => text?.startsWith("L ") === true;

export const newGeneration = (): string => `G${randomBytes(9).toString("base64url")}`;
export const isGeneration = (text: string | null): text is `G${string}` => text !== null && /^G[\w-]{12}$/.test(text);

export const isFence = (text: string | null): text is `F ${string}` => text?.startsWith("F ") === true;

/** Each writer that holds the fence, and when its hold ends by `Date.now()`. */
export function decodeFence(text: string | null): Map<string, number> {
  const holds = isFence(text) ? text.slice(2).split(",") : [];
  return new Map(holds.map((hold) => hold.split(":")).map(([owner = "", expires]) => [owner, Number(expires)]));
}

export function encodeFence(holders: ReadonlyMap<string, number>): string | null {
  return holders.size === 0 ? null : `F ${Array.from(holders, ([owner, expires]) => `${owner}:${expires}`).join(",")}`;
}

function encodeValue(value: Stored): string {
  // JSON.parse reads "-0", although JSON.stringify never writes it.
  if (Object.is(value, -0)) return "-0";
  return JSON.stringify(Buffer.isBuffer(value) ? [value.toString("base64")] : value);
}

const NOT_ASCII = /[\x80-\uffff]/g;

function encodeValues(values: StoredRow | null): string {
  const json = values ? `[${values.map(encodeValue).join(",")}]` : "null";
  // One character beyond ASCII makes all of the text several times slower to decode, so a few are written as escapes.
  const extraBytes = Buffer.byteLength(json) - json.length;
  if (extraBytes === 0 || extraBytes > json.length / 32) return json;
  return json.replace(NOT_ASCII, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Undefined for text that is not ours. */
function decodeValues(json: string): StoredRow | null | undefined {
  try {
    const values: (Stored | [string] | boolean)[] | null = JSON.parse(json);
    if (values === null) return null;
    if (!Array.isArray(values)) return undefined;
    for (let at = 0; at < values.length; at++) {
      const value = values[at];
      if (typeof value === "boolean") return undefined;
      if (typeof value === "object" && value !== null) values[at] = Buffer.from((value as [string])[0], "base64");
    }
    return values as Stored[];
  } catch {
    return undefined;
  }
}

export const encodePointer = (key: StoredRow): string => `P ${encodeValues(key)}`;

export function decodePointer(text: string | null): StoredRow | undefined {
  return (text?.startsWith("P ") && decodeValues(text.slice(2))) || undefined;
}

/** Everything besides the row itself that decides what a read gives. */
export interface Shape {
  readonly columns: readonly string[];
  /** The session's zone, if a column is a TIMESTAMP; otherwise "". */
  readonly timezone: string;
  /** The connection's character set, if it is not the default; otherwise "". */
  readonly charset: string;
}

export function encodeShape({ columns, timezone, charset }: Shape): string {
  return [columns.map(escapeKeyPart).join(","), escapeKeyPart(timezone), escapeKeyPart(charset)].join(";");
}

/** V8 refuses a pattern of about three times this length. */
const LONGEST_PATTERN = 10_000;

/** On a long prefix, a pattern is several times faster than `startsWith`. */
function prefixTest(prefix: string): (text: string) => boolean {
  if (prefix.length > LONGEST_PATTERN) return (text) => text.startsWith(prefix);
  const pattern = new RegExp(`^${prefix.replace(/\W/g, "\\$&")}`);
  return (text) => pattern.test(text);
}

/** Reads and writes the rows of one shape in one generation. */
export class RowCodec {
  readonly generation: string;
  readonly #header: string;
  readonly #hasHeader: (text: string) => boolean;
  readonly #width: number;

  constructor(generation: string, shape: Shape) {
    this.generation = generation;
    this.#header = `${ROW_FORMAT} ${generation} ${encodeShape(shape)} `;
    this.#hasHeader = prefixTest(this.#header);
    this.#width = shape.columns.length;
  }

  encode(id: string, row: StoredRow | null): string {
    return `${this.#header}${id} ${encodeValues(row)}`;
  }

  /** Undefined unless the text is this key's row, or its absence, in this format, generation and shape. */
  decode(id: string, text: string): StoredRow | null | undefined {
    const start = this.#header.length;
    const end = start + id.length;
    if (!this.#hasHeader(text) || !text.startsWith(id, start) || text[end] !== " ") return undefined;
    const row = decodeValues(text.slice(end + 1));
    return row && row.length !== this.#width ? undefined : row;
  }
}

export interface Entry {
  readonly generation: string;
  readonly shape: Shape;
  readonly id: string;
  readonly row: StoredRow | null;
}

/** Reads a row's entry without a model. Undefined for anything else. */
export function inspectEntry(text: string | null): Entry | undefined {
  const match = text?.startsWith(`${ROW_FORMAT} `) && /^\S+ (\S+) (\S*);(\S*);(\S*) (\S*) /.exec(text);
  if (!match || !text) return undefined;
  const [header, generation = "", columns = "", timezone = "", charset = "", id = ""] = match;
  const row = decodeValues(text.slice(header.length));
  try {
    const shape: Shape = {
      columns: columns.split(",").map(decodeURIComponent),
      timezone: decodeURIComponent(timezone),
      charset: decodeURIComponent(charset),
    };
    return row === undefined ? undefined : { generation, shape, id, row };
  } catch {
    return undefined;
  }
}
