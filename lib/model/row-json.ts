import { QueryError } from "../errors.js";
import { type Dictionary, describeValue, toList } from "../support/values.js";
import type { Definition } from "./definition.js";
import type { Field } from "./field.js";
import { type AnyRow, DEFINITION, parseColumn, snapshotOf } from "./row-state.js";

export interface JsonOptions {
  /** Gives the values as they were last read or saved. */
  readonly original?: boolean;
  /** Gives only the fields of this group. */
  readonly group?: string;
}

function membersOf(definition: Definition, group: unknown): Field[] {
  return definition.fields.filter(({ settings }) => toList<unknown>(settings.groups).includes(group));
}

export function fieldsInGroup(definition: Definition, group: unknown): readonly Field[] {
  const fields = group === undefined ? definition.fields : membersOf(definition, group);
  if (fields.length > 0) return fields;
  throw new QueryError(`${definition.name}: no field is in the group ${describeValue(group)}`);
}

export function rowToJson(row: AnyRow, { original = false, group }: JsonOptions = {}): Dictionary {
  const definition = row[DEFINITION];
  const snapshot = original ? snapshotOf(row) : undefined;
  const json: Dictionary = {};
  for (const field of fieldsInGroup(definition, group)) {
    if (field.settings.hidden || row[field.name] === undefined) continue;
    const value = snapshot?.[field.position] === undefined ? row[field.name] : parseColumn(definition, field, snapshot);
    json[field.name] = field.toJSON(value);
  }
  for (const { name, target } of definition.relations.values()) {
    const related = row[name] as AnyRow | AnyRow[] | null | undefined;
    if (related === undefined) continue;
    // A related model that does not know the group shows its usual fields.
    const options = { original, group: group !== undefined && membersOf(target, group).length > 0 ? group : undefined };
    json[name] = Array.isArray(related)
      ? related.map((each) => rowToJson(each, options))
      : related && rowToJson(related, options);
  }
  return original || group !== undefined ? json : withAdditions(json, row);
}

/** Adds the properties that the program has put on the row. */
function withAdditions(json: Dictionary, row: AnyRow): Dictionary {
  const definition = row[DEFINITION];
  const isAddition = (name: string): boolean =>
    !definition.findField(name) && !(name in json) && !name.startsWith("$") && typeof row[name] !== "function";
  for (const name of Object.keys(row)) if (isAddition(name)) json[name] = row[name];
  return json;
}
