import type { StoredRow } from "../support/values.js";

/** The server's settings that the library has to allow for. */
export interface ServerFacts {
  readonly maxPacketBytes: number;
  readonly autoIncrementStep: number;
  readonly lockWaitMs: number;
  readonly foldsTableNames: boolean;
  readonly backslashEscapes: boolean;
  readonly zeroIsAnId: boolean;
  readonly padsChar: boolean;
  readonly readsUncommitted: boolean;
}

export const SERVER_FACTS_SQL = `SHOW VARIABLES WHERE Variable_name IN ('max_allowed_packet', 'auto_increment_increment',
  'innodb_lock_wait_timeout', 'lower_case_table_names', 'sql_mode', 'tx_isolation', 'transaction_isolation')`;

export function readServerFacts(rows: readonly StoredRow[]): ServerFacts {
  const variables = new Map(rows.map(([name, value]) => [String(name), String(value)]));
  const modes = variables.get("sql_mode")?.split(",") ?? [];
  return {
    maxPacketBytes: Number(variables.get("max_allowed_packet") ?? 1_048_576),
    autoIncrementStep: Number(variables.get("auto_increment_increment") ?? 1),
    lockWaitMs: Number(variables.get("innodb_lock_wait_timeout") ?? 50) * 1000,
    foldsTableNames: (variables.get("lower_case_table_names") ?? "0") !== "0",
    backslashEscapes: !modes.includes("NO_BACKSLASH_ESCAPES"),
    zeroIsAnId: modes.includes("NO_AUTO_VALUE_ON_ZERO"),
    padsChar: modes.includes("PAD_CHAR_TO_FULL_LENGTH"),
    readsUncommitted: (variables.get("transaction_isolation") ?? variables.get("tx_isolation")) === "READ-UNCOMMITTED",
  };
}
