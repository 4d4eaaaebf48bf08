import { QueryError, RowNotFoundError } from "../../errors.js";
import { Compiled } from "../../sql/conditions.js";
import { literal } from "../../sql/fragment.js";
import { type Dictionary, fingerprint, type StoredRow, toList } from "../../support/values.js";
import { type Call, callOn } from "../call.js";
import type { Definition } from "../definition.js";
import type { Field } from "../field.js";
import { keyFromId, matchFields, valuesAt } from "../keys.js";
import { type QueryState, WHOLE_TABLE } from "../query-state.js";
import { exists } from "../read/aggregate.js";
import { readByKeys } from "../read/read-by-keys.js";
import { type AnyRow, DEFINITION, isRow, setSnapshot, snapshotOf } from "../row-state.js";
import { buildRow, checkData } from "../write/build.js";
import { changeMatching, readUpdate } from "../write/bulk.js";
import { insertAll, updateRow } from "../write/row-lifecycle.js";
import { distinct } from "./fetch.js";
import type { Link, Relation } from "./relation.js";

export function savedValues(row: AnyRow, fields: readonly Field[]): StoredRow {
  const snapshot = snapshotOf(row);
  const { name } = row[DEFINITION];
  if (!snapshot) throw new QueryError(`${name}: save the row before relating it`);
  const missing = fields.find(({ position }) => snapshot[position] === undefined);
  if (missing)
    throw new QueryError(`${name}.${missing.name}: the row was read without this field, which its relation needs`);
  return valuesAt(fields, snapshot);
}

/** Each of `given` is a row or a key. */
export function targetKeys({ source, name, target, isMany }: Relation, given: unknown): StoredRow[] {
  const items = given === null ? [] : toList(given ?? [undefined]);
  if (!isMany && items.length > 1)
    throw new QueryError(`${source.name}.${name}: the relation holds one row, got ${items.length}`);
  const keyOf = (item: unknown): StoredRow => {
    if (!isRow(item) || target.key.length === 0) return keyFromId(target, item);
    const own = item[DEFINITION];
    if (own.name === target.name) return savedValues(item, own.key);
    throw new QueryError(`${source.name}.${name}: expected a row of ${target.name}, got one of ${own.name}`);
  };
  return distinct(items.map(keyOf));
}

/** The data that makes `fields` refer to the row of `parent` that has this key. Without a key, to no row. */
export function referenceTo(fields: readonly Field[], parent: Definition, key: StoredRow | undefined): Dictionary {
  return Object.fromEntries(fields.map(({ name }, at) => [name, key ? parent.key[at]?.parse(key[at] ?? null) : null]));
}

function where(...conditions: Compiled[]): QueryState {
  return { ...WHOLE_TABLE, conditions };
}

function not({ sql }: Compiled): Compiled {
  return new Compiled(`NOT (${sql})`);
}

/** Changes which rows one row is related to. Each method runs inside a transaction of `holder`'s instance. */
export class Links {
  /** The model whose table holds the links. */
  readonly holder: Definition;
  readonly #relation: Relation;
  readonly #row: AnyRow;

  constructor(relation: Relation, row: AnyRow) {
    this.holder = relation.link?.definition ?? (relation.kind === "belongsTo" ? relation.source : relation.target);
    this.#relation = relation;
    this.#row = row;
  }

  async add(call: Call, given: unknown, linkData: unknown): Promise<void> {
    const { link, isMany } = this.#relation;
    if (!isMany) return this.set(call, given, linkData);
    const keys = targetKeys(this.#relation, given);
    await (link ? this.#insertLinks(call, link, keys, linkData) : this.#claim(call, keys, given));
  }

  async remove(call: Call, given: unknown): Promise<void> {
    const { kind, link, target } = this.#relation;
    const keys = targetKeys(this.#relation, given);
    if (kind !== "belongsTo") return this.#release(call, matchFields(link?.targetFields ?? target.key, keys), given);
    const current = savedValues(this.#row, this.#relation.sourceFields);
    if (current.includes(null)) return;
    const [ours, ...asked] = await readByKeys(
      target,
      WHOLE_TABLE,
      [current, ...keys],
      callOn(target, this.holder, call),
    );
    const idOf = (row: StoredRow | null | undefined, key: StoredRow): string =>
      fingerprint(row ? valuesAt(target.key, row) : key);
    if (keys.some((key, at) => idOf(asked[at]?.row, key) === idOf(ours?.row, current)))
      await this.set(call, null, undefined);
  }

  async set(call: Call, given: unknown, linkData: unknown): Promise<void> {
    const { kind, link, target, sourceFields } = this.#relation;
    const keys = targetKeys(this.#relation, given);
    if (kind === "belongsTo") {
      const before = sourceFields.map(({ name }) => [name, this.#row[name]]);
      Object.assign(this.#row, referenceTo(sourceFields, target, keys[0]));
      call.transaction?.onRollback(() => Object.assign(this.#row, Object.fromEntries(before)));
      return updateRow(this.#row, call, sourceFields);
    }
    await this.#release(call, not(matchFields(link?.targetFields ?? target.key, keys)), []);
    await (link ? this.#insertLinks(call, link, keys, linkData) : this.#claim(call, keys, given));
  }

  get #ownKey(): StoredRow {
    return savedValues(this.#row, this.#relation.sourceFields);
  }

  /** Matches the rows of the holder that refer to this row. */
  get #ours(): Compiled {
    const { link, targetFields } = this.#relation;
    return matchFields(link?.sourceFields ?? targetFields, [this.#ownKey]);
  }

  async #insertLinks(call: Call, link: Link, keys: readonly StoredRow[], linkData: unknown): Promise<void> {
    const { source, target } = this.#relation;
    const { holder } = this;
    const extra = checkData(holder, "a link", linkData ?? {}, { withRelations: false });
    const existing = await readByKeys(holder, where(this.#ours), keys, call, { fields: link.targetFields });
    const ours = referenceTo(link.sourceFields, source, this.#ownKey);
    const missing = keys.filter((_, at) => !existing[at]?.row);
    const rows = missing.map((key) =>
      buildRow(holder, { ...extra, ...ours, ...referenceTo(link.targetFields, target, key) }),
    );
    await insertAll(holder, rows, call);
    const kept = keys.filter((_, at) => existing[at]?.row);
    if (kept.length > 0) await this.#update(call, where(this.#ours, matchFields(link.targetFields, kept)), extra);
  }

  async #claim(call: Call, keys: readonly StoredRow[], given: unknown): Promise<void> {
    const { source, target, targetFields } = this.#relation;
    if (keys.length === 0) return;
    const data = referenceTo(targetFields, source, this.#ownKey);
    const present = await readByKeys(target, { ...WHOLE_TABLE, lock: true }, keys, call);
    if (present.some(({ row }) => !row))
      throw new RowNotFoundError(
        `${source.name}.${this.#relation.name}: a row of ${target.name} to add does not exist`,
      );
    await this.#update(call, where(matchFields(target.key, keys)), data);
    this.#mirror(call, given, this.#ownKey);
  }

  async #release(call: Call, which: Compiled, given: unknown): Promise<void> {
    const { link, source, target, targetFields, name } = this.#relation;
    const state = where(this.#ours, which);
    if (link) return void (await changeMatching(this.holder, state, call));
    const required = targetFields.find(({ allowNull }) => !allowNull);
    if (!required) await this.#update(call, state, referenceTo(targetFields, source, undefined));
    else if (await exists(target, state, call)) {
      throw required.refuse(
        `must not be null, so a row cannot leave ${source.name}.${name}. Delete it, or add it to another row`,
      );
    }
    const isOurs = (item: unknown): boolean =>
      isRow(item) && fingerprint(valuesAt(targetFields, snapshotOf(item) ?? [])) === fingerprint(this.#ownKey);
    if (!required) this.#mirror(call, toList(given).filter(isOurs), []);
  }

  async #update(call: Call, state: QueryState, data: Dictionary): Promise<void> {
    const values = Object.fromEntries(
      Object.entries(data).map(([name, value]) => [name, value === undefined ? value : literal(value)]),
    );
    await changeMatching(this.holder, state, call, readUpdate(this.holder, values));
  }

  /** Makes the rows that the program holds show the foreign key that they now have. */
  #mirror(call: Call, given: unknown, key: StoredRow): void {
    for (const row of toList(given).filter(isRow)) {
      if (row[DEFINITION] !== this.holder) continue;
      const before = snapshotOf(row);
      const shown = this.#relation.targetFields.map(({ name }) => [name, row[name]]);
      const snapshot = [...(before ?? [])];
      for (const [at, field] of this.#relation.targetFields.entries()) {
        snapshot[field.position] = key[at] ?? null;
        row[field.name] = field.parse(key[at] ?? null);
      }
      setSnapshot(row, snapshot);
      call.transaction?.onRollback(() => setSnapshot(Object.assign(row, Object.fromEntries(shown)), before));
    }
  }
}
