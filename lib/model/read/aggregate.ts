import { QueryError } from "../../errors.js";
import { quoteName } from "../../sql/escape.js";
import { compileOrder } from "../../sql/order.js";
import { ALL_ROWS } from "../../sql/range.js";
import { type Clauses, selectStatement } from "../../sql/statements.js";
import { type Dictionary, describeValue, isPlainObject, messageOf, type Stored } from "../../support/values.js";
import { type Call, readerFor, traced } from "../call.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import { clausesOf, fieldsNamed, type QueryState } from "../query-state.js";
import { resolveFilters } from "../relations/where-has.js";

const FUNCTIONS = ["count", "sum", "avg", "min", "max"] as const;

export type AggregateName = (typeof FUNCTIONS)[number];

/** One column of the answer. */
interface Output {
  readonly sql: string;
  read(stored: Stored): unknown;
}

function parseAs(field: Field, stored: Stored): unknown {
  try {
    return field.parse(stored);
  } catch (cause) {
    throw field.refuse(messageOf(cause), cause);
  }
}

function measure(definition: Definition, name: AggregateName, fieldName: unknown): Output {
  if (name === "count")
    return { sql: `COUNT(${fieldName === "*" ? "*" : definition.field(fieldName).quoted})`, read: Number };
  const field = definition.field(fieldName);
  const sql = `${name.toUpperCase()}(${field.quoted})`;
  if (name === "min" || name === "max") return { sql, read: (stored) => parseAs(field, stored) };
  if (!field.isNumeric) throw new QueryError(`${definition.name}.${field.name}: ${name} needs a numeric field`);
  if (name === "sum")
    return { sql, read: (stored) => (field.kind === "boolean" ? Number(stored) : parseAs(field, stored ?? 0)) };
  return {
    sql,
    read: (stored) => (stored === null || field.kind === "number" ? parseAs(field, stored) : Number(stored)),
  };
}

/** Order and limit do not apply to a total. */
function totalClauses(definition: Definition, state: QueryState): Clauses {
  return { ...clausesOf(definition, state), order: "", range: ALL_ROWS };
}

export function countStatement(definition: Definition, state: QueryState): string {
  return selectStatement("COUNT(*)", totalClauses(definition, state));
}

export async function total(
  definition: Definition,
  asked: QueryState,
  call: Call,
  name: AggregateName,
  field: unknown,
): Promise<unknown> {
  const { sql, read } = measure(definition, name, field);
  const state = asked.filters.length > 0 ? await resolveFilters(definition, asked, call) : asked;
  const [row] = await readerFor(definition, state, call).rows(
    traced(call, selectStatement(sql, totalClauses(definition, state))),
  );
  return read(row?.[0] ?? null);
}

export async function exists(definition: Definition, asked: QueryState, call: Call): Promise<boolean> {
  const state = asked.filters.length > 0 ? await resolveFilters(definition, asked, call) : asked;
  const sql = selectStatement("1", { ...totalClauses(definition, state), range: { skip: 0, limit: 1 } });
  return (await readerFor(definition, state, call).rows(traced(call, sql))).length > 0;
}

function measuresOf(definition: Definition, measures: unknown): [string, Output][] {
  const refuse = (what: string): QueryError =>
    new QueryError(`${definition.name}: aggregate takes { name: { ${FUNCTIONS.join(" | ")}: field } }, got ${what}`);
  if (!isPlainObject(measures)) throw refuse(describeValue(measures));
  return Object.entries(measures).map(([alias, spec]) => {
    const [[name, field] = [], ...others] = isPlainObject(spec) ? Object.entries(spec) : [];
    const known = FUNCTIONS.find((each) => each === name);
    if (!known || others.length > 0)
      throw refuse(`${describeValue(others[0]?.[0] ?? name ?? spec)} for ${describeValue(alias)}`);
    return [alias, measure(definition, known, field)];
  });
}

export async function aggregateGroups(
  definition: Definition,
  asked: QueryState,
  call: Call,
  groupBy: readonly unknown[],
  measures: unknown,
): Promise<Dictionary[]> {
  const groups = fieldsNamed(definition, groupBy);
  const outputs = new Map(
    groups.map((field): [string, Output] => [
      field.name,
      { sql: field.quoted, read: (stored) => parseAs(field, stored) },
    ]),
  );
  for (const [alias, output] of measuresOf(definition, measures)) {
    if (outputs.has(alias))
      throw new QueryError(`${definition.name}: ${describeValue(alias)} names both a group and an aggregate`);
    outputs.set(alias, output);
  }
  if (outputs.size === 0) throw new QueryError(`${definition.name}: there is nothing to group by or to aggregate`);
  const order = compileOrder(definition, asked.order, (name) => {
    const output = outputs.get(name);
    if (output) return output.sql;
    throw new QueryError(
      `${definition.name}: cannot order groups by ${describeValue(name)}, which is not among their values`,
    );
  });

  const state = await resolveFilters(definition, { ...asked, order: [] }, call);
  const columns = groups.map(({ column }) => quoteName(column)).join(", ");
  // MySQL 8 does not sort groups by itself, and the other servers do.
  const clauses = { ...clausesOf(definition, state), groupBy: columns, order: order || columns };
  const sql = selectStatement(Array.from(outputs.values(), (output) => output.sql).join(", "), clauses);
  const rows = await readerFor(definition, state, call).rows(traced(call, sql));
  return rows.map((row) =>
    Object.fromEntries(Array.from(outputs, ([name, { read }], at) => [name, read(row[at] ?? null)])),
  );
}
