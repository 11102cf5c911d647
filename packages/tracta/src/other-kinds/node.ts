import type { Plugin, Registry } from "@tracta/core";

/** Everything built in, which is loaded only for a model that is not of a table. */
export async function otherKinds(plugins: readonly Plugin[]): Promise<Registry | undefined> {
  const { defaultRegistry } = await import("../default-registry.js");
  // A program for both Node and browsers passes these leaves, which are built in here.
  return defaultRegistry(plugins.filter(({ name }) => name !== "@tracta/neural-circuits/leaves"));
}
