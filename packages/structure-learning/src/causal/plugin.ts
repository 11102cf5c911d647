import { ModelKind, type PluginHost } from "@tracta/core";
import { LocalScore, OrderOracle } from "./contracts.js";

/** Registers the scores, the oracles and the model kind of causal discovery. */
export function registerCausal(host: PluginHost): void {
  host.add(LocalScore, "bge", async () => (await import("./scores/bge.js")).bge);
  host.add(LocalScore, "bdeu", async () => (await import("./scores/bdeu.js")).bdeu);
  host.add(LocalScore, "additive", async () => (await import("./scores/additive.js")).additive);
  for (const name of ["mcmc", "dibs", "exact", "enumeration", "random"] as const) {
    host.add(OrderOracle, name, async () => (await import("./orders/oracles.js"))[name]);
  }
  host.add(ModelKind, "causal", async () => (await import("./model-kind.js")).causalKind);
}
