import { callOn } from "../../call.js";
import { matchFields } from "../../keys.js";
import { updateRow } from "../../write/row-lifecycle.js";
import { selectOwned } from "../select-owned.js";
import { referenceTo } from "../tuples.js";
import { Links, where } from "./links.js";

/** `belongsTo`: the row itself holds the foreign key. */
export class ParentLink extends Links {
  add(targets: readonly unknown[]): Promise<void> {
    return targets.length > 0 ? this.set(targets) : Promise.resolve();
  }

  async remove(targets: readonly unknown[]): Promise<void> {
    const { source, target } = this.relation;
    const isParent = { ...where(matchFields(target.key, [this.ownKey])), primary: true };
    const call = callOn(target, source, this.call);
    const [parent] = await selectOwned(target, target.key, this.keysOf(targets), isParent, call);
    if (parent) await this.set([]);
  }

  async set(targets: readonly unknown[]): Promise<void> {
    const { sourceFields } = this.relation;
    const [key] = await this.storedKeysOf(targets);
    this.assign(this.row, key ? referenceTo(sourceFields, key) : this.cleared(sourceFields));
    await updateRow(this.row, this.call, sourceFields);
  }
}
