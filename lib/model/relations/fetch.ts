import { quoteName } from "../../sql/escape.js";
import { ALL_ROWS } from "../../sql/range.js";
import { andWhere, selectStatement } from "../../sql/statements.js";
import { MAX_BATCH } from "../../support/batcher.js";
import { fingerprint, groupBy, type StoredRow } from "../../support/values.js";
import { type Call, callOn, readerFor } from "../call.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import { matchFields, valuesAt } from "../keys.js";
import { clausesOf, type QueryState, WHOLE_TABLE } from "../query-state.js";
import { readByKeys } from "../read/read-by-keys.js";
import { Selection } from "../read/selection.js";
import type { Snapshot } from "../row-state.js";
import type { Link, Relation } from "./relation.js";

/** A related row, and the fingerprint of the values by which its owner asked for it. */
export interface Match {
  readonly owner: string;
  readonly snapshot: Snapshot;
  readonly fromCache: boolean;
}

/** A row that refers to a parent. */
interface Child {
  readonly parentKey: StoredRow;
  readonly snapshot: Snapshot;
}

export function distinct(tuples: readonly StoredRow[]): StoredRow[] {
  return [
    ...new Map(tuples.filter((tuple) => !tuple.includes(null)).map((tuple) => [fingerprint(tuple), tuple])).values(),
  ];
}

/** The related rows of every owner, in the query's order. `call` is the owners'. */
export async function fetchRelated(
  relation: Relation,
  state: QueryState,
  owners: readonly StoredRow[],
  call: Call,
): Promise<Match[]> {
  const { source, target, link, kind, targetFields } = relation;
  if (owners.length === 0) return [];
  const targetCall = callOn(target, source, call);
  if (kind === "belongsTo") return byKey(target, state, owners, targetCall);
  if (!link)
    return adoptChildren(source, owners, await selectChildren(target, targetFields, state, owners, targetCall), call);

  const isPlain = state.conditions.length === 0 && state.order.length === 0 && !targetCall.transaction;
  if (link.definition.context === target.context && !(isPlain && target.cache)) {
    return adoptChildren(source, owners, await selectThrough(target, link, state, owners, targetCall), call);
  }
  const linkState = { ...WHOLE_TABLE, primary: state.primary, fields: link.targetFields.map(({ name }) => name) };
  const linkRows = await selectChildren(
    link.definition,
    link.sourceFields,
    linkState,
    owners,
    callOn(link.definition, source, call),
  );
  const links = await adoptChildren(source, owners, linkRows, call);
  const keyOf = ({ snapshot }: Match): StoredRow => valuesAt(link.targetFields, snapshot);
  const linksByKey = groupBy(links, (each) => fingerprint(keyOf(each)));
  const targets = await byKey(target, state, distinct(links.map(keyOf)), targetCall);
  if (state.order.length > 0) {
    return targets.flatMap((match) => (linksByKey.get(match.owner) ?? []).map(({ owner }) => ({ ...match, owner })));
  }
  const targetsByKey = new Map(targets.map((match) => [match.owner, match]));
  return links.flatMap((each) => {
    const match = targetsByKey.get(fingerprint(keyOf(each)));
    return match ? { ...match, owner: each.owner } : [];
  });
}

async function byKey(target: Definition, state: QueryState, keys: readonly StoredRow[], call: Call): Promise<Match[]> {
  // More than one batch through the cache could take a query for each.
  const found = await readByKeys(target, state, keys, call, {
    inOneQuery: keys.length > MAX_BATCH || state.order.length > 0,
  });
  return found
    .flatMap(({ row, fromCache, rank }, at) =>
      row ? { owner: fingerprint(keys[at] as StoredRow), snapshot: row, fromCache, rank } : [],
    )
    .sort((a, b) => (a.rank ?? 0) - (b.rank ?? 0));
}

async function selectChildren(
  definition: Definition,
  fields: readonly Field[],
  state: QueryState,
  parents: readonly StoredRow[],
  call: Call,
): Promise<Child[]> {
  const selection = new Selection(definition, state, fields);
  const clauses = andWhere(orderedClauses(definition, state), matchFields(fields, parents).sql);
  const rows = await readerFor(definition, state, call).rows(selectStatement(selection.columns, clauses));
  return rows
    .map((row) => selection.snapshot(row))
    .map((snapshot) => ({ snapshot, parentKey: valuesAt(fields, snapshot) }));
}

/** The link's columns are renamed, so that the target's need no qualifying in the user's conditions and order. */
async function selectThrough(
  target: Definition,
  link: Link,
  state: QueryState,
  parents: readonly StoredRow[],
  call: Call,
): Promise<Child[]> {
  const linkFields = [...link.sourceFields, ...link.targetFields];
  const aliases = linkFields.map((_, at) => quoteName(`yukari link ${at}`));
  const width = link.sourceFields.length;
  const links = selectStatement(linkFields.map(({ quoted }, at) => `${quoted} AS ${aliases[at]}`).join(", "), {
    table: link.definition.quoted,
    where: matchFields(link.sourceFields, parents).sql,
  });
  const join = `(${links}) AS \`yukari link\` ON ${target.key.map(({ quoted }, at) => `${quoted} = ${aliases[width + at]}`).join(" AND ")}`;
  const selection = new Selection(target, state);
  const columns = `${aliases.slice(0, width).join(", ")}, ${selection.columns}`;
  const rows = await readerFor(target, state, call).rows(
    selectStatement(columns, { ...orderedClauses(target, state), join }),
  );
  return rows.map((row) => ({ parentKey: row.slice(0, width), snapshot: selection.snapshot(row.slice(width)) }));
}

/** In key order unless asked otherwise. The limit is each owner's, so it is applied later. */
function orderedClauses(definition: Definition, state: QueryState): ReturnType<typeof clausesOf> {
  const clauses = clausesOf(definition, state);
  return { ...clauses, order: clauses.order || definition.key.map(({ quoted }) => quoted).join(", "), range: ALL_ROWS };
}

/** Gives each child to its parent. If it spells the key another way, as a collation allows, MySQL says whose it is. */
async function adoptChildren(
  parent: Definition,
  keys: readonly StoredRow[],
  children: readonly Child[],
  call: Call,
): Promise<Match[]> {
  const owners = new Map(keys.map((key) => [fingerprint(key), fingerprint(key)]));
  const strays = distinct(children.map(({ parentKey }) => parentKey).filter((key) => !owners.has(fingerprint(key))));
  const parents =
    strays.length > 0 ? await readByKeys(parent, WHOLE_TABLE, strays, { transaction: call.transaction }) : [];
  for (const [at, { row }] of parents.entries()) {
    if (row) owners.set(fingerprint(strays[at] as StoredRow), fingerprint(valuesAt(parent.key, row)));
  }
  return children.map(({ parentKey, snapshot }) => ({
    owner: owners.get(fingerprint(parentKey)) ?? "",
    snapshot,
    fromCache: false,
  }));
}
