// Inserts into a table that has no key, or one that a default or a trigger makes.
import type { Transaction } from "../../mysql/transaction.js";
import { matchAny, nameList, selectStatement } from "../../sql/statements.js";
import { traced } from "../call.js";
import type { Definition } from "../definition.js";
import { asColumns } from "../keys.js";
import type { Snapshot } from "../row-state.js";
import type { InsertTarget, WriteCall } from "./insert-target.js";
import { sameValues } from "./row-match.js";

const TWO_ROWS = { skip: 0, limit: 2 };
const returning = new WeakMap<object, boolean>();

/** Gives each row as it was stored, or where a table without a key cannot tell, as it was given. */
export async function insertUnkeyed(
  target: InsertTarget,
  call: WriteCall,
  rows: readonly Snapshot[],
): Promise<readonly Snapshot[]> {
  const { definition } = target;
  const { transaction } = call;
  if (await hasReturning(definition, transaction)) {
    const sql = traced(call, `${target.statement(rows)} RETURNING ${definition.columns}`);
    return transaction.nest((savepoint) => savepoint.rows(sql));
  }
  if (definition.key.length > 0) {
    const stored: Snapshot[] = [];
    for (const values of rows) stored.push(await insertAndFindNewKey(target, call, values));
    return stored;
  }
  await transaction.write(traced(call, target.statement(rows)));
  // Each look is a scan, which many rows that need no key are not worth.
  const [only, ...others] = rows;
  return only && others.length === 0 ? [await findByValues(definition, transaction, only)] : rows;
}

/** Only MariaDB, from 10.5, runs what is in this comment. */
async function hasReturning({ context }: Definition, transaction: Transaction): Promise<boolean> {
  if (!returning.has(context)) {
    const [answer] = await transaction.quiet.rows("SELECT 0 /*M!100500 + 1 */");
    returning.set(context, Number(answer?.[0]) === 1);
  }
  return returning.get(context) === true;
}

/** The new row is the one with these values whose key was not there before. */
async function insertAndFindNewKey(target: InsertTarget, call: WriteCall, values: Snapshot): Promise<Snapshot> {
  const { definition } = target;
  const { fields, quoted: table } = definition;
  const { transaction } = call;
  const key = asColumns(definition.key);
  // A column may round any other kind of value.
  const exact = fields.map(({ kind, position }) =>
    kind === "text" || kind === "integer" ? values[position] : undefined,
  );
  const alike = sameValues(definition, exact);
  const older = await transaction.rows(selectStatement(nameList(key), { table, where: alike }));
  await transaction.write(traced(call, target.statement([values])));
  const where = `${alike} AND NOT (${matchAny(key, older)})`;
  const [only, another] = await transaction.rows(
    selectStatement(definition.columns, { table, where, range: TWO_ROWS }),
  );
  if (!only || another) throw target.lost();
  return only;
}

async function findByValues(definition: Definition, transaction: Transaction, values: Snapshot): Promise<Snapshot> {
  const clauses = { table: definition.quoted, where: sameValues(definition, values), range: TWO_ROWS };
  const [first, second = first] = await transaction.rows(selectStatement(definition.columns, clauses));
  return first && JSON.stringify(first) === JSON.stringify(second) ? first : values;
}
