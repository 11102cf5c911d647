import { hideSecrets, messageOf, quotePath, TractaError } from "@tracta/core";
import type { DatabaseEngine } from "./catalog.js";
import type { Connection } from "./connection.js";

const DRIVERS = {
  sqlite: () => import("./sqlite.js"),
  duckdb: () => import("./duckdb.js"),
  postgres: () => import("./postgres.js"),
};

export async function open(
  engine: DatabaseEngine,
  location: string,
  readOnly: boolean,
): Promise<Connection> {
  return (await DRIVERS[engine]()).connect(location, readOnly);
}

/** A driver's error may hold the whole address, so it is not kept as the cause. */
export function explain(deed: "read" | "write", location: string, thrown: unknown): TractaError {
  if (thrown instanceof TractaError) return thrown;
  const first = thrown instanceof AggregateError ? thrown.errors[0] : thrown;
  const reason = hideSecrets(messageOf(first)).split("\n")[0].replace(/\.$/, "");
  const remedy =
    deed === "read" ? "Check the address, the table and the query." : "Nothing was changed.";
  return new TractaError(
    "file-error",
    `Cannot ${deed} ${quotePath(location)}: ${reason}. ${remedy}`,
  );
}
