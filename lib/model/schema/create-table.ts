import { ConfigError } from "../../errors.js";
import { quoteName } from "../../sql/escape.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import type { Reference } from "../relations/relation.js";

const INDEXABLE_LENGTH = 255;
const TAKES_NO_DEFAULT = /text|blob|json|geometry/i;

const columnList = (fields: readonly Field[]): string => fields.map(({ quoted }) => quoted).join(", ");

/** A foreign key cannot lead to another instance. */
export function localReferences({ references, context }: Definition): Reference[] {
  return references.filter(({ parent }) => parent.context === context);
}

/** A member is written as bytes if it holds a backslash, like any text, but here without naming a character set. */
function enumType(members: readonly string[]): string {
  const quoted = members.map((member) =>
    member.includes("\\") ? `X'${Buffer.from(member).toString("hex")}'` : `'${member.replaceAll("'", "''")}'`,
  );
  return `ENUM(${quoted.join(",")})`;
}

export function columnTypeOf(definition: Definition, field: Field): string {
  const { type, settings, kind } = field;
  if ("members" in type && kind === "text") return enumType(type.members as string[]);
  const isIndexed =
    field.primaryKey || [...definition.indexes, ...definition.references].some(({ fields }) => fields.includes(field));
  const size =
    settings.size ??
    (isIndexed && (kind === "binary" || (kind === "custom" && !type.columnType)) ? INDEXABLE_LENGTH : undefined);
  const named: unknown = typeof type.columnType === "function" ? type.columnType(size) : type.columnType;
  if (typeof named === "string" && named !== "") return named;
  if (named !== undefined)
    throw new ConfigError(`${definition.name}.${field.name}: the type's columnType must be, or give, text`);
  if (field.isNumeric) return "DOUBLE";
  return size === undefined ? "TEXT" : `VARCHAR(${size})`;
}

function columnDefinition(definition: Definition, field: Field): string {
  const type = columnTypeOf(definition, field);
  const { defaultValue, autoIncrement } = field;
  const hasDefault = defaultValue !== undefined && typeof defaultValue !== "function" && !autoIncrement;
  return [
    field.quoted,
    type,
    field.allowNull && !field.primaryKey ? "NULL" : "NOT NULL",
    ...(hasDefault && (type.startsWith("ENUM") || !TAKES_NO_DEFAULT.test(type))
      ? [`DEFAULT ${field.toSql(defaultValue)}`]
      : []),
    ...(autoIncrement ? ["AUTO_INCREMENT"] : []),
  ].join(" ");
}

export function createTableStatement(definition: Definition): string {
  const { fields, key, indexes } = definition;
  // The server wants an AUTO_INCREMENT column at the head of some index.
  const leaders = [key, ...indexes.map((index) => index.fields)].map(([first]) => first);
  const unindexed = fields.filter((field) => field.autoIncrement && !leaders.includes(field));
  const lines = [
    ...fields.map((field) => columnDefinition(definition, field)),
    ...(key.length > 0 ? [`PRIMARY KEY (${columnList(key)})`] : []),
    ...indexes.map(
      ({ name, unique, fields: members }) =>
        `${unique ? "UNIQUE " : ""}KEY ${quoteName(name)} (${columnList(members)})`,
    ),
    ...unindexed.map(({ quoted }) => `UNIQUE KEY (${quoted})`),
    ...localReferences(definition).map(({ fields: members, parent, onDelete = "restrict" }) => {
      const rules = `ON DELETE ${onDelete.toUpperCase()} ON UPDATE CASCADE`;
      return `FOREIGN KEY (${columnList(members)}) REFERENCES ${parent.quoted} (${columnList(parent.key)}) ${rules}`;
    }),
  ];
  return `CREATE TABLE IF NOT EXISTS ${definition.quoted} (\n  ${lines.join(",\n  ")}\n) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4`;
}
