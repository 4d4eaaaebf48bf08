const LINE_END = "\r\n";
const LINE_FEED = 0x0a;

export interface Item {
  readonly value: string;
  /** Only in a reply to `gets`. */
  readonly cas: string;
}

/**
 * Takes the values out of a server's replies, and passes the other lines on to the client. The client would end a
 * value at its first line break and parse it by its flags, so another program's value could break or shift replies.
 */
export class MemcachedReplies {
  readonly #onLine: (line: string) => void;
  #unread: Buffer | undefined;
  #items = new Map<string, Item>();

  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine;
  }

  receive(chunk: Buffer): void {
    const bytes = this.#unread ? Buffer.concat([this.#unread, chunk]) : chunk;
    let at = 0;
    for (let next = this.#readOne(bytes, at); next > at; next = this.#readOne(bytes, at)) at = next;
    this.#unread = at < bytes.length ? bytes.subarray(at) : undefined;
  }

  /** The values, by key, of the reply that has just ended. */
  takeItems(): Map<string, Item> {
    const items = this.#items;
    this.#items = new Map();
    return items;
  }

  /** Gives where the next line starts, or `start` if this line or its value has yet to arrive in full. */
  #readOne(bytes: Buffer, start: number): number {
    const lineEnd = bytes.indexOf(LINE_FEED, start) + 1;
    if (lineEnd === 0) return start;
    const line = bytes.toString("latin1", start, lineEnd - LINE_END.length);
    if (!line.startsWith("VALUE ")) {
      this.#onLine(line + LINE_END);
      return lineEnd;
    }
    const [, key = "", , length, cas = ""] = line.split(" ");
    const valueEnd = lineEnd + Number(length);
    if (!(valueEnd + LINE_END.length <= bytes.length)) return start;
    // The client stores a backslash before each line break.
    const value = bytes.toString("utf8", lineEnd, valueEnd).replace(/\\(?=[\r\n])/g, "");
    this.#items.set(key, { value, cas });
    return valueEnd + LINE_END.length;
  }
}
