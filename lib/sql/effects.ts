import type { TableRef } from "../support/values.js";
import { identifier, keyword, type Token } from "./tokens.js";

/** What raw SQL may do, judged from its text. It errs towards more. */
export interface Effects {
  /** Names that may be tables that it writes. One with no database has "". */
  readonly tables: TableRef[];
  /** Databases in which it may write any table. The current one is "". */
  readonly databases: string[];
  /** Whether it only adds rows, so that no foreign key cascades. */
  onlyInserts: boolean;
  /** Whether it is nothing but reads and writes of rows, which a transaction can hold. */
  isTransactional: boolean;
  /** Whether the server commits an open transaction before it. */
  commits: boolean;
  changesSchema: boolean;
  /** Set if it would change a pooled connection in a way that later statements cannot survive. */
  sessionChange: string | undefined;
}

const words = (text: string): ReadonlySet<string> => new Set(text.split(" "));

const READS = words("SELECT SHOW DESCRIBE DESC EXPLAIN HELP DO VALUES TABLE CHECKSUM KILL SAVEPOINT RELEASE");
const UPKEEP = words("ANALYZE CHECK OPTIMIZE FLUSH GRANT REVOKE RESET START STOP CHANGE PURGE");
const ROW_WRITES = words("INSERT REPLACE UPDATE DELETE");
const DEFINITIONS = words("CREATE ALTER DROP RENAME TRUNCATE REPAIR");
const HOLD_NO_ROWS = words("INDEX VIEW TRIGGER PROCEDURE FUNCTION EVENT USER ROLE SERVER TABLESPACE");
const HOLD_ROWS = words("TABLE TABLES DATABASE SCHEMA");
const SESSION_CHANGES = words("BEGIN COMMIT XA USE LOCK UNLOCK");
const SESSION_SETTINGS = words("AUTOCOMMIT TIME_ZONE NAMES TRANSACTION TX_ISOLATION TRANSACTION_ISOLATION");
// All are reserved, so none is a table's unquoted name.
const NOT_NAMES = words(
  "AND AS CROSS DELAYED EXISTS FORCE FROM HIGH_PRIORITY IF IGNORE INDEX INNER INTO JOIN LEFT LOW_PRIORITY NATURAL " +
    "NOT ON OR OUTER RIGHT SELECT STRAIGHT_JOIN TABLE TO USE USING WHERE",
);

function namesIn(tokens: readonly Token[]): TableRef[] {
  const names: TableRef[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    if (token.type === "symbol" || token.type === "number" || NOT_NAMES.has(keyword(token))) continue;
    const qualified = keyword(tokens[at + 1]) === "." ? tokens[at + 2] : undefined;
    names.push({ database: qualified ? identifier(token) : "", table: identifier(qualified ?? token) });
    if (qualified) at += 2;
  }
  return names;
}

/** The first name, which is never more than a few modifiers away. */
function firstName(tokens: readonly Token[], start: number): TableRef[] {
  return namesIn(tokens.slice(start, start + 10)).slice(0, 1);
}

/** The position of the first of these words outside parentheses, or the length. */
function indexOutside(tokens: readonly Token[], isWanted: (word: string) => boolean): number {
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    const word = keyword(token);
    if (word === "(") depth++;
    else if (word === ")") depth--;
    else if (depth === 0 && keyword(tokens[at - 1]) !== "." && isWanted(word)) return at;
  }
  return tokens.length;
}

function readRowWrite(verb: string, rest: readonly Token[], effects: Effects): void {
  if (verb === "INSERT" || verb === "REPLACE") {
    effects.tables.push(...firstName(rest, 0));
    if (verb === "REPLACE" || rest.some((token) => keyword(token) === "DUPLICATE")) effects.onlyInserts = false;
    return;
  }
  const end = indexOutside(rest, (word) => ["SET", "WHERE", "ORDER", "LIMIT"].includes(word));
  effects.tables.push(...namesIn(rest.slice(0, end)));
  effects.onlyInserts = false;
}

function readDefinition(verb: string, rest: readonly Token[], effects: Effects): void {
  const at = verb === "TRUNCATE" ? -1 : indexOutside(rest, (word) => HOLD_ROWS.has(word) || HOLD_NO_ROWS.has(word));
  const object = verb === "TRUNCATE" ? "TABLE" : keyword(rest[at]);
  effects.commits ||= !rest.slice(0, Math.max(at, 0)).some((token) => keyword(token) === "TEMPORARY");
  effects.changesSchema ||= verb !== "TRUNCATE";
  if (HOLD_NO_ROWS.has(object)) return;
  const after = rest.slice(at + 1);
  if (object === "DATABASE" || object === "SCHEMA") {
    const replaces = verb === "DROP" || keyword(rest[1]) === "REPLACE";
    if (replaces) effects.databases.push(...namesIn(after).map(({ table }) => table));
  } else if (!object) {
    effects.databases.push("");
  } else if (verb === "CREATE" || verb === "ALTER") {
    effects.tables.push(...firstName(after, 0));
    // RENAME TO and EXCHANGE PARTITION … WITH TABLE name a second table.
    for (const [index, token] of after.entries()) {
      if (["RENAME", "TABLE"].includes(keyword(token))) effects.tables.push(...firstName(after, index + 1));
    }
  } else {
    effects.tables.push(...namesIn(after));
  }
}

function readSet(rest: readonly Token[], effects: Effects): void {
  // MariaDB: SET STATEMENT name = value FOR statement.
  if (keyword(rest[0]) === "STATEMENT") {
    readStatement(rest.slice(indexOutside(rest, (word) => word === "FOR") + 1), effects);
    return;
  }
  const isOwnVariable = (at: number): boolean => keyword(rest[at - 1]) === "@" && keyword(rest[at - 2]) !== "@";
  const isAssigned = (at: number): boolean => at <= 1 || ["=", ":="].includes(keyword(rest[at + 1]));
  const isGlobal = rest.slice(0, 3).some((token) => keyword(token) === "GLOBAL");
  const setting = rest.find(
    (token, at) => SESSION_SETTINGS.has(keyword(token)) && isAssigned(at) && !isOwnVariable(at),
  );
  if (setting && !isGlobal) effects.sessionChange = `SET ${setting.text}`;
}

function readStatement(statement: readonly Token[], effects: Effects): void {
  const start = statement.findIndex((token) => keyword(token) !== "(");
  if (start < 0) return;
  const verb = keyword(statement[start]);
  const rest = statement.slice(start + 1);
  const next = keyword(rest[0]);
  const isWrapper =
    verb === "WITH" || (verb === "ANALYZE" && !rest.slice(0, 2).some((token) => HOLD_ROWS.has(keyword(token))));

  if (isWrapper || (verb === "EXPLAIN" && next === "ANALYZE")) {
    readStatement(rest.slice(indexOutside(rest, (word) => word === "SELECT" || ROW_WRITES.has(word))), effects);
  } else if (ROW_WRITES.has(verb)) {
    readRowWrite(verb, rest, effects);
  } else if (verb === "LOAD" && (next === "DATA" || next === "XML")) {
    readRowWrite("REPLACE", rest.slice(indexOutside(rest, (word) => word === "INTO")), effects);
  } else if (verb === "SET") {
    readSet(rest, effects);
  } else if (SESSION_CHANGES.has(verb) || (verb === "START" && next === "TRANSACTION")) {
    effects.sessionChange = verb;
  } else if (verb === "ROLLBACK") {
    if (!rest.some((token) => keyword(token) === "TO")) effects.sessionChange = verb;
  } else if (!READS.has(verb)) {
    effects.isTransactional = false;
    if (UPKEEP.has(verb)) effects.commits = true;
    else if (DEFINITIONS.has(verb)) readDefinition(verb, rest, effects);
    else effects.databases.push("");
  }
}

export function effectsOf(tokens: readonly Token[]): Effects {
  const effects: Effects = {
    tables: [],
    databases: [],
    onlyInserts: true,
    isTransactional: true,
    commits: false,
    changesSchema: false,
    sessionChange: undefined,
  };
  let start = 0;
  for (let at = 0; at <= tokens.length; at++) {
    if (at < tokens.length && keyword(tokens[at]) !== ";") continue;
    readStatement(tokens.slice(start, at), effects);
    start = at + 1;
  }
  return effects;
}
