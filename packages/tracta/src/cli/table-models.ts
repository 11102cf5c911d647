import { ModelKind, TractaError } from "@tracta/core";
import type { RunOptions, TabularModel } from "@tracta/tabular";
import { load } from "../library.js";
import { modelKindOf, NETWORK_FILE } from "./model-input.js";
import type { Session } from "./session.js";

/** What commands save beside models of tables, and where each belongs. */
const OTHER_KINDS = new Map([
  ["recourse", "a model for recourse, not one of a table. Give it to tracta recourse"],
  ["linear-model", "a linear model, which only predicts its target. Give it to tracta predict"],
  [
    "gaussian-graph",
    "a Gaussian graph. Open it in a program, with loadGaussianGraph of @tracta/graphical-models/markov",
  ],
  [
    "communities",
    "communities. Open them in a program, with loadCommunities of @tracta/graphical-models/communities",
  ],
]);

async function compileNetwork(
  path: string,
  run: RunOptions,
  session: Session,
): Promise<TabularModel> {
  const { networkToModel } = await import("@tracta/graphical-models");
  const { loadNetwork } = await import("./networks.js");
  // Here --encoding is about the table, and not about the network's file.
  const network = await loadNetwork(path, session, "");
  return networkToModel(network, { ...run, ...session.taskOptions });
}

/** Opens a model of a table. A network is compiled into one. */
export async function openTableModel(
  path: string,
  session: Session,
  options?: RunOptions,
): Promise<TabularModel> {
  const run = { ...session.runOptions, ...options };
  const kind = await modelKindOf(path);
  const isNetwork = kind ? ["network", "ising"].includes(kind) : NETWORK_FILE.test(path);
  if (isNetwork) return compileNetwork(path, run, session);
  if (kind === undefined || kind === "tabular") return load(path, run);
  const { defaultRegistry } = await import("../default-registry.js");
  const owner = defaultRegistry().pluginOf(ModelKind, kind);
  if (!owner) return load(path, run);
  const held =
    OTHER_KINDS.get(kind) ??
    `a model of kind "${kind}", not one of a table. Open it in a program, with ${owner}`;
  throw new TractaError("invalid-model", `${JSON.stringify(path)} holds ${held}.`);
}
