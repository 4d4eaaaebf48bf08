import type { Call } from "../call.js";
import type { Definition } from "../definition.js";
import { joining } from "../hooks.js";
import type { QueryState } from "../query-state.js";
import { resolveFilters } from "../relations/where-has.js";
import type { AnyRow } from "../row-state.js";

/** Whether a read has to wait for `prepareRead`. One that does not is compiled before its caller can change it. */
export function needsPreparing({ hooks }: Definition, { filters }: QueryState): boolean {
  return hooks.watchesReads || filters.length > 0;
}

/** Lets `beforeFind` change the query, and turns its relation filters into conditions. */
export async function prepareRead(definition: Definition, state: QueryState, call: Call): Promise<QueryState> {
  if (!definition.hooks.has("beforeFind")) return resolveFilters(definition, state, call);
  const { query, stateAfter } = definition.face.openQuery(state);
  await joining(call, () => definition.hooks.run("beforeFind", query));
  return resolveFilters(definition, stateAfter(), call);
}

export async function afterFind({ hooks }: Definition, rows: AnyRow[], call: Call): Promise<void> {
  if (hooks.has("afterFind")) await joining(call, () => hooks.run("afterFind", rows));
}
