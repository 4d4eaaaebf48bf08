import { Escaper, type FieldType } from "yukari-orm";

/** A list of words in the program, and "|mysql|cache|" in the column. */
export const Tags = {
  name: "Tags",
  columnType: "VARCHAR(255)",
  parse: (stored: string) => stored.split("|").filter((tag) => tag !== ""),
  restore(tags) {
    if (!tags.every((tag) => /^[a-z0-9-]{1,24}$/.test(tag))) {
      throw new TypeError("a tag is 1 to 24 lower-case letters, digits or hyphens");
    }
    return `|${tags.join("|")}|`;
  },
} satisfies FieldType<string[]>;

/** The bars at both ends keep "sql" from matching "mysql". */
export function hasTag(tag: string) {
  return { $like: `%|${Escaper.escapeLike(tag)}|%` };
}
