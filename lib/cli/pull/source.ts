// Pieces of TypeScript. Every name from the database passes through `text` or `Names`.

/** A string literal, which is also safe inside a line comment. */
export function text(value: string): string {
  return JSON.stringify(value).replace(/[\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`);
}

export const list = (items: readonly string[]): string => `[${items.join(", ")}]`;

/** Leaves out the properties that are undefined or false. */
export function object(properties: Readonly<Record<string, string | boolean | undefined>>): string {
  const present = Object.entries(properties).filter(([, value]) => value);
  return `{ ${present.map(([key, value]) => `${key}: ${value}`).join(", ")} }`;
}

/** Joins the ASCII words of a name, which every compiler takes: `order_items` gives `orderItems`. */
export function camelCase(name: string): string {
  const joined = (name.match(/[a-z\d]+/gi) ?? []).map(capitalised).join("");
  const lowered = joined.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase());
  return /^[a-z]/.test(lowered) ? lowered : `table${joined}`;
}

export const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** Hands out each name once. */
export class Names {
  readonly #taken = new Set<string>();
  readonly #isReserved: (name: string) => boolean;

  constructor(isReserved: (name: string) => boolean) {
    this.#isReserved = isReserved;
  }

  isFree(name: string): boolean {
    return !this.#taken.has(name) && !this.#isReserved(name);
  }

  /** The first wish that is free, or else the last with a suffix. */
  take(...wishes: readonly string[]): string {
    let name = wishes.find((wish) => this.isFree(wish)) ?? `${wishes.at(-1)}_`;
    for (let count = 2; !this.isFree(name); count++) name = `${wishes.at(-1)}_${count}`;
    this.#taken.add(name);
    return name;
  }
}
