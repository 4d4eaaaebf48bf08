import { QueryError } from "../errors.js";
import { selectStatement } from "../sql/statements.js";
import { describeValue } from "../support/values.js";
import type { Definition } from "./definition.js";
import { clausesOf, type QueryState } from "./query-state.js";
import { countStatement } from "./read/aggregate.js";
import { Selection } from "./read/selection.js";
import { inlineFilters } from "./relations/where-has.js";
import { planChange, readUpdate, refuseEmpty } from "./write/bulk.js";
import { changeStatement } from "./write/change-rows.js";

export type StatementKind = "find" | "count" | "update" | "delete";

export function makeSql(definition: Definition, asked: QueryState, kind: unknown, data: unknown): string {
  const state = inlineFilters(definition, asked);
  switch (kind) {
    case "find":
      return selectStatement(new Selection(definition, state).columns, clausesOf(definition, state));
    case "count":
      return countStatement(definition, state);
    case "delete":
      return changeStatement(planChange(definition, state));
    case "update": {
      if (data === undefined) throw new QueryError(`${definition.name}: makeSQL("update", data) needs the data to set`);
      const update = readUpdate(definition, data);
      refuseEmpty(definition, update);
      return changeStatement(planChange(definition, state, update));
    }
    default:
      throw new QueryError(
        `${definition.name}: makeSQL takes "find", "count", "update" or "delete", got ${describeValue(kind)}`,
      );
  }
}
