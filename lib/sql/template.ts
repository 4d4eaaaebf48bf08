/** A plain SELECT with its integers taken out, so that it can be prepared. */
export interface Template {
  readonly text: string;
  readonly values: readonly number[];
  /** For each value, the name of the column that it is compared with. */
  readonly compared: readonly string[];
}

const LONGEST_STATEMENT = 4096;
/** The driver sends a number as a DOUBLE, for which MariaDB gives up the index if it is beyond the column's range. */
const PARAMETER = "CAST(? AS SIGNED)";

const NAME = "`[^`]+`";
const listOf = (item: string): string => `${item}(?:, ${item})*`;

const HEAD = new RegExp(`SELECT ${listOf(NAME)} FROM ${NAME}`, "y");
// Any integer of 15 digits is exact as a number. What a backslash or empty text means depends on `sql_mode`.
const COMPARISON = / (?:WHERE|AND) `([^`]+)` (?:(?:[<>]=?|!?=) (?:(-?\d{1,15})|'[^'\\]+')|IS (?:NOT )?NULL)/y;
const TAIL = new RegExp(`(?: ORDER BY ${listOf(`${NAME} (?:ASC|DESC)`)})?(?: LIMIT ${listOf("\\d+")})?$`, "y");

function matchAt(pattern: RegExp, sql: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(sql);
}

/**
 * Undefined unless the statement reads columns of one table, under comparisons joined by AND. Text stays in the
 * template, because a server may compare a text parameter by other rules than a literal.
 */
export function templateOf(sql: string): Template | undefined {
  let text = sql.length <= LONGEST_STATEMENT ? matchAt(HEAD, sql, 0)?.[0] : undefined;
  if (!text) return undefined;
  const values: number[] = [];
  const compared: string[] = [];
  let at = text.length;
  for (let match = matchAt(COMPARISON, sql, at); match; match = matchAt(COMPARISON, sql, at)) {
    const [comparison, column = "", integer] = match;
    at += comparison.length;
    text += integer ? `${comparison.slice(0, -integer.length)}${PARAMETER}` : comparison;
    if (!integer) continue;
    values.push(Number(integer));
    compared.push(column);
  }
  const tail = matchAt(TAIL, sql, at);
  return tail ? { text: text + tail[0], values, compared } : undefined;
}
