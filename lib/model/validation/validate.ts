import { type FieldFailure, ValidationError, ValueError } from "../../errors.js";
import type { Reader } from "../../mysql/executor.js";
import { unwrap } from "../../sql/fragment.js";
import { selectStatement } from "../../sql/statements.js";
import { messageOf, type Stored } from "../../support/values.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import type { Snapshot } from "../row-state.js";
import { UniqueRule } from "./rules.js";
import { isStandardSchema, issuesOf } from "./standard-schema.js";

/** A value on its way to a column. */
export interface Entry {
  readonly field: Field;
  readonly input: unknown;
  readonly stored: Stored;
}

/** The values of one write, and what their types have refused. */
export interface Draft {
  readonly entries: Entry[];
  readonly failures: FieldFailure[];
}

/** What a uniqueness check needs to know of the write. */
export interface Surroundings {
  readonly reader: Reader;
  /** The row's other values, if it is one row. */
  readonly snapshot?: Snapshot | undefined;
  /** Gives the condition of the rows being written, which cannot clash with themselves. Undefined skips the check. */
  self(): string | undefined;
}

export function isValidator(value: unknown): boolean {
  return typeof value === "function" || value instanceof UniqueRule || isStandardSchema(value);
}

/** Converts each value for its column. An undefined one is left out. */
export function draftOf(values: Iterable<readonly [Field, unknown]>, { isInsert = false } = {}): Draft {
  const draft: Draft = { entries: [], failures: [] };
  for (const [field, input] of values) {
    if (unwrap(input) === undefined) continue;
    try {
      const stored = field.restore(input);
      // NULL asks for the next id, and programs often do not say which key is AUTO_INCREMENT.
      const mayBeNull = field.allowNull || (isInsert && (field.autoIncrement || (field.primaryKey && field.isNumeric)));
      if (stored === null && !mayBeNull) throw field.refuse("must not be null");
      draft.entries.push({ field, input, stored });
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      draft.failures.push({ field: field.name, message: error.reason });
    }
  }
  return draft;
}

export function refuseFailures(definition: Definition, failures: readonly FieldFailure[]): void {
  if (failures.length === 0) return;
  const position = ({ field }: FieldFailure): number => definition.field(field).position;
  throw new ValidationError(
    definition.name,
    failures.toSorted((a, b) => position(a) - position(b)),
  );
}

/** Runs the validators of every field, and throws one error for all that fail. None is called with null. */
export async function validate(definition: Definition, draft: Draft, surroundings: Surroundings): Promise<void> {
  const failures = [...draft.failures];
  for (const entry of draft.entries) {
    const { field, input, stored } = entry;
    if (stored === null || field.validators.length === 0) continue;
    const value = field.isScalar ? field.parse(stored) : unwrap(input);
    for (const validator of field.validators) {
      const messages =
        validator instanceof UniqueRule
          ? await clashesOf(definition, validator, entry, draft, surroundings)
          : await messagesOf(validator, value, definition.face.model).catch((error) => [messageOf(error)]);
      failures.push(...messages.map((message) => ({ field: field.name, message })));
      // A later validator may rely on what an earlier one has checked.
      if (messages.length > 0) break;
    }
  }
  refuseFailures(definition, failures);
}

async function messagesOf(validator: unknown, value: unknown, model: object): Promise<string[]> {
  if (isStandardSchema(validator)) return issuesOf(validator, value);
  const check = validator as (this: object, value: unknown, done?: (verdict: unknown) => void) => unknown;
  const verdict = await (check.length < 2
    ? check.call(model, value)
    : new Promise((done, fail) => {
        const returned = check.call(model, value, done);
        Promise.resolve(returned).then((early) => typeof early === "string" && early !== "" && done(early), fail);
      }));
  // Anything that a callback is given in the place of an error is one.
  const fails =
    check.length < 2 ? verdict instanceof Error || (typeof verdict === "string" && verdict !== "") : Boolean(verdict);
  return fails ? [messageOf(verdict)] : [];
}

async function clashesOf(
  definition: Definition,
  rule: UniqueRule,
  entry: Entry,
  draft: Draft,
  surroundings: Surroundings,
): Promise<string[]> {
  const { scope, message } = rule.settings;
  const self = surroundings.self();
  const tests = [`${entry.field.quoted} = ${entry.field.quote(entry.stored)}`, `(${self}) IS NOT TRUE`];
  for (const field of scope.map((name) => definition.field(name))) {
    const written = draft.entries.find((each) => each.field === field);
    const stored = written ? written.stored : surroundings.snapshot?.[field.position];
    if (stored === undefined) return [];
    tests.push(`${field.quoted} <=> ${field.quote(stored)}`);
  }
  if (self === undefined) return [];
  const clauses = { table: definition.quoted, where: tests.join(" AND "), range: { skip: 0, limit: 1 } };
  return (await surroundings.reader.rows(selectStatement("1", clauses))).length > 0 ? [message] : [];
}

/** The unchanged fields whose uniqueness depends on a changed one. */
export function rescoped(definition: Definition, changed: readonly Field[]): Field[] {
  const isRescoped = (validator: unknown): boolean =>
    validator instanceof UniqueRule && changed.some(({ name }) => validator.settings.scope.includes(name));
  return definition.fields.filter((field) => !changed.includes(field) && field.validators.some(isRescoped));
}
