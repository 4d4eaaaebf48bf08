import { ConstraintError, DuplicateKeyError, type ServerError } from "../../errors.js";
import { sameColumn } from "../../mysql/table-info.js";
import { readViolation } from "../../mysql/violations.js";
import type { Call } from "../call.js";
import type { Definition } from "../definition.js";

async function columnsOfIndex(
  { context, ref, indexes, key }: Definition,
  name: string | undefined,
  call: Call,
): Promise<readonly string[]> {
  const { catalog } = context.database;
  const lookUp = async (): Promise<readonly string[] | undefined> =>
    (await catalog.table(ref, call.transaction).catch(() => undefined))?.indexes.find((index) => index.name === name)
      ?.columns;
  const declared = name === "PRIMARY" ? key : indexes.find((index) => index.name === name)?.fields;
  return (await lookUp()) ?? declared?.map(({ column }) => column) ?? [];
}

/** Turns the server's refusal of a write into an error that names the model's fields. */
export async function explained<Value>(definition: Definition, call: Call, write: Promise<Value>): Promise<Value> {
  try {
    return await write;
  } catch (error) {
    const report = error instanceof ConstraintError ? undefined : readViolation(error, definition.name);
    if (!report) throw error;
    const { errorClass, constraint } = report;
    const columns =
      errorClass === DuplicateKeyError ? await columnsOfIndex(definition, constraint, call) : report.columns;
    const fields = columns.map(
      (name) => definition.fields.find(({ column }) => sameColumn(column, name))?.name ?? name,
    );
    const own =
      constraint !== undefined && Object.hasOwn(definition.messages, constraint)
        ? definition.messages[constraint]
        : undefined;
    const message = typeof own === "string" ? own : undefined;
    throw new errorClass(error as ServerError, { model: definition.name, fields, constraint, message });
  }
}
