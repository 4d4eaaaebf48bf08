const ESCAPED: Readonly<Record<string, string>> = { "0": "\0", n: "\n", r: "\r" };

/** The members of a type as the server prints it: `enum('a','it''s')`. */
export function enumMembers(type: string): string[] {
  return Array.from(type.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs), ([, member = ""]) =>
    member.replace(/['\\](.)/gs, (_, char: string) => ESCAPED[char] ?? char),
  );
}
