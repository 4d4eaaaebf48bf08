import { QueryError } from "../../errors.js";
import { checkDepth } from "../../sql/limits.js";
import { type Dictionary, describeValue } from "../../support/values.js";
import type { Call } from "../call.js";
import type { Definition } from "../definition.js";
import { Links, referenceTo, savedValues } from "../relations/links.js";
import { attach } from "../relations/load.js";
import type { Relation } from "../relations/relation.js";
import { type AnyRow, DEFINITION, isRow, snapshotOf } from "../row-state.js";
import { buildRow, checkData } from "./build.js";
import { insertAll } from "./row-lifecycle.js";

/** A row to create, or a saved one to relate, with the rows nested in its data. */
interface Node {
  readonly row: AnyRow;
  readonly nested: Map<Relation, Node[]>;
}

const isNew = ({ row }: Node): boolean => !snapshotOf(row);

function plan(definition: Definition, input: unknown, depth: number): Node {
  checkDepth(definition.name, depth);
  const data: Dictionary = checkData(definition, "create", input, { withRelations: true });
  const nested = new Map<Relation, Node[]>();
  for (const relation of definition.relations.values()) {
    const { name, target, link, isMany } = relation;
    const value = data[name];
    if (value === undefined || value === null) continue;
    const refuse = (reason: string): QueryError => new QueryError(`${definition.name}.${name}: ${reason}`);
    if (Array.isArray(value) !== isMany)
      throw refuse(`expected ${isMany ? "a list of rows" : "one row"}, got ${describeValue(value)}`);
    if ([target, link?.definition ?? target].some(({ context }) => context !== definition.context)) {
      throw refuse("its rows are on another instance, so they cannot be saved in the same transaction");
    }
    const nodeOf = (item: unknown): Node => {
      if (!isRow(item)) return plan(target, item, depth + 1);
      if (item[DEFINITION] === target) return { row: item, nested: new Map() };
      throw refuse(`expected a row of ${target.name}, got one of ${item[DEFINITION].name}`);
    };
    nested.set(relation, [value].flat().map(nodeOf));
  }
  return { row: buildRow(definition, data), nested };
}

/** Creates all of the rows, with those nested in them, or none. */
export async function createRows(definition: Definition, call: Call, inputs: readonly unknown[]): Promise<AnyRow[]> {
  const nodes = Array.from(inputs, (input) => plan(definition, input, 1));
  if (nodes.some(({ nested }) => nested.size > 0)) {
    await definition.context.database.transaction(call.transaction, (transaction) =>
      saveLevel(definition, { ...call, transaction }, nodes),
    );
  } else {
    await saveLevel(definition, call, nodes);
  }
  return nodes.map(({ row }) => row);
}

/** One insert for each relation at each level, parents first. */
async function saveLevel(definition: Definition, call: Call, nodes: readonly Node[]): Promise<void> {
  const inner: Call = { transaction: call.transaction };
  const relations = [...new Set(nodes.flatMap(({ nested }) => [...nested.keys()]))];
  const pairsOf = (relation: Relation): (readonly [AnyRow, Node])[] =>
    nodes.flatMap(({ row, nested }) => (nested.get(relation) ?? []).map((node) => [row, node] as const));
  const saveNested = (relation: Relation): Promise<void> =>
    saveLevel(
      relation.target,
      inner,
      pairsOf(relation).map(([, node]) => node),
    );

  for (const relation of relations.filter(({ kind }) => kind === "belongsTo")) {
    const { sourceFields, target } = relation;
    await saveNested(relation);
    for (const [row, parent] of pairsOf(relation))
      Object.assign(row, referenceTo(sourceFields, target, savedValues(parent.row, target.key)));
  }

  await insertAll(definition, [...new Set(nodes.filter(isNew).map(({ row }) => row))], call);

  for (const relation of relations.filter(({ kind }) => kind !== "belongsTo")) {
    const { link, targetFields } = relation;
    const refer = (fields: typeof targetFields, row: AnyRow): Dictionary =>
      referenceTo(fields, row[DEFINITION], savedValues(row, row[DEFINITION].key));
    if (link) {
      await saveNested(relation);
      const links = pairsOf(relation).map(([row, other]) => ({
        ...refer(link.sourceFields, row),
        ...refer(link.targetFields, other.row),
      }));
      await insertAll(
        link.definition,
        links.map((data) => buildRow(link.definition, data)),
        inner,
      );
      continue;
    }
    for (const [row, child] of pairsOf(relation)) {
      if (isNew(child)) Object.assign(child.row, refer(targetFields, row));
      else await new Links(relation, row).add(inner, child.row, undefined);
    }
    await saveNested(relation);
  }

  for (const { row, nested } of nodes) {
    for (const [relation, related] of nested) {
      const rows = related.map((node) => node.row);
      attach(row, relation, relation.isMany ? rows : (rows[0] ?? null));
    }
  }
}
