import { ConfigError, QueryError } from "../../errors.js";
import { describeValue, toList } from "../../support/values.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import { isName } from "../field-settings.js";
import { objectOption, refuseUnknownKeys } from "../model-settings.js";

export type RelationKind = "belongsTo" | "hasOne" | "hasMany" | "belongsToMany";

const DELETE_RULES = ["cascade", "set null", "restrict"] as const;

export type DeleteRule = (typeof DELETE_RULES)[number];

/** A foreign key: `fields` of the model that holds it name a row of `parent` by its key. */
export interface Reference {
  readonly fields: readonly Field[];
  readonly parent: Definition;
  onDelete: DeleteRule | undefined;
}

/** The model between the two sides of a many-to-many relation. */
export interface Link {
  readonly definition: Definition;
  readonly sourceFields: readonly Field[];
  readonly targetFields: readonly Field[];
}

/** Rows are related where `sourceFields` equal `targetFields`, or each equal their side of a link row. */
export interface Relation {
  readonly name: string;
  readonly kind: RelationKind;
  readonly isMany: boolean;
  readonly source: Definition;
  readonly sourceFields: readonly Field[];
  readonly target: Definition;
  readonly targetFields: readonly Field[];
  readonly link: Link | undefined;
}

/** What `whereHas` asks: that some row at the end of the path meets the conditions. */
export interface RelationFilter {
  readonly path: readonly Relation[];
  readonly conditions: readonly unknown[];
}

export function relationNamed({ name: model, relations }: Definition, name: unknown): Relation {
  const relation = relations.get(name as string);
  if (relation) return relation;
  const known = relations.size > 0 ? `It has: ${[...relations.keys()].join(", ")}` : "It has none";
  throw new QueryError(`${model}: unknown relation ${describeValue(name)}. ${known}`);
}

/** Follows `"posts.comments"`. */
export function relationPath(definition: Definition, path: unknown): Relation[] {
  const relations: Relation[] = [];
  for (const name of typeof path === "string" ? path.split(".") : [path]) {
    relations.push(relationNamed(relations.at(-1)?.target ?? definition, name));
  }
  return relations;
}

function readReference(owner: string, option: string, names: unknown, holder: Definition, parent: Definition): Field[] {
  if (parent.key.length === 0) throw new ConfigError(`${owner}: ${parent.name} has no primary key to refer to`);
  if (names === undefined)
    throw new ConfigError(
      `${owner}: ${option} is missing. It names the field of ${holder.name} that holds the key of ${parent.name}`,
    );
  const fields = toList(names).map((name) => {
    const field = holder.findField(name);
    if (field) return field;
    throw new ConfigError(`${owner}: ${option} names ${describeValue(name)}, which is not a field of ${holder.name}`);
  });
  if (fields.length === parent.key.length) return fields;
  throw new ConfigError(
    `${owner}: ${option} has ${fields.length} fields, and the key of ${parent.name} has ${parent.key.length}`,
  );
}

/** Both sides of a relation may declare the same foreign key. */
function addReference(holder: Definition, reference: Reference): void {
  const { fields, parent, onDelete } = reference;
  const isSame = (other: Reference): boolean =>
    other.parent === parent && other.fields.every((field, at) => field === fields[at]);
  const known = holder.references.find(isSame);
  if (known) known.onDelete = onDelete ?? known.onDelete;
  else holder.references.push(reference);
}

/** `definitionOf` gives undefined for anything that is not a model. */
export function addRelation(
  source: Definition,
  kind: RelationKind,
  [name, targetModel, given]: readonly unknown[],
  definitionOf: (model: unknown) => Definition | undefined,
): void {
  if (!isName(name) || name.includes(".")) {
    throw new ConfigError(`${source.name}: a relation's name is text without a dot, got ${describeValue(name)}`);
  }
  const owner = `${source.name}.${name}`;
  const model = (role: string, value: unknown): Definition => {
    const definition = definitionOf(value);
    if (definition) return definition;
    throw new ConfigError(`${owner}: ${role} is a model, got ${describeValue(value)}`);
  };
  source.claim(name);
  const target = model("the target", targetModel);
  const options = objectOption(owner, "the third argument", given);
  refuseUnknownKeys(owner, options, [
    "foreignKey",
    "onDelete",
    ...(kind === "belongsToMany" ? ["through", "otherKey"] : []),
  ]);
  const onDelete = DELETE_RULES.find((rule) => rule === options.onDelete);
  if (onDelete !== options.onDelete) {
    throw new ConfigError(
      `${owner}: onDelete is one of ${DELETE_RULES.join(", ")}, got ${describeValue(options.onDelete)}`,
    );
  }

  const common = { name, kind, source, target, isMany: kind.endsWith("Many"), link: undefined };
  if (kind === "belongsToMany") {
    const definition = model("through", options.through);
    const sourceFields = readReference(owner, "foreignKey", options.foreignKey, definition, source);
    const targetFields = readReference(owner, "otherKey", options.otherKey, definition, target);
    addReference(definition, { fields: sourceFields, parent: source, onDelete: onDelete ?? "cascade" });
    addReference(definition, { fields: targetFields, parent: target, onDelete: onDelete ?? "cascade" });
    const link = { definition, sourceFields, targetFields };
    source.relations.set(name, { ...common, sourceFields: source.key, targetFields: target.key, link });
    return;
  }
  const [holder, parent] = kind === "belongsTo" ? [source, target] : [target, source];
  const fields = readReference(owner, "foreignKey", options.foreignKey, holder, parent);
  if (onDelete === "set null" && !fields.every(({ allowNull }) => allowNull)) {
    throw new ConfigError(`${owner}: onDelete is "set null", and the foreign key does not allow null`);
  }
  addReference(holder, { fields, parent, onDelete });
  const [sourceFields, targetFields] = kind === "belongsTo" ? [fields, target.key] : [source.key, fields];
  source.relations.set(name, { ...common, sourceFields, targetFields });
}
