import { quote, TractaError } from "@tracta/core";
import type { RunOptions, TabularModel } from "@tracta/tabular";
import { load } from "../library.js";
import { holdsModel, modelKindOf, NETWORK_FILE } from "./model-input.js";
import type { Session } from "./session.js";

/** The commands that take other kinds of model. */
const COMMANDS = new Map([
  ["recourse", "a model for recourse, not one of a table. Give it to tracta recourse"],
  ["synthesizer", "a model for synthetic copies, not one of a table. Give it to tracta synth"],
  ["linear-model", "a linear model, which only predicts its target. Give it to tracta predict"],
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
  if (NETWORK_FILE.test(path) && !(await holdsModel(path)))
    return compileNetwork(path, run, session);
  let kind: string | undefined;
  try {
    const model = await load(path, run);
    kind = model.kind;
    if (kind === "tabular") return model;
  } catch (error) {
    // The session's registry lacks the other kinds, so that commands start quickly.
    kind = await modelKindOf(path).catch(() => undefined);
    if (kind === undefined || kind === "tabular") throw error;
  }
  if (kind === "network" || kind === "ising") return compileNetwork(path, run, session);
  const held =
    COMMANDS.get(kind) ??
    `a model of kind ${quote(kind)}, not one of a table. See it with tracta info, or open it in a program with load`;
  throw new TractaError("invalid-model", `${JSON.stringify(path)} holds ${held}.`);
}

/** The same, but gives undefined for a kind of model that may answer by its own verbs. */
export function openIfOfTable(path: string, session: Session): Promise<TabularModel | undefined> {
  return openTableModel(path, session).catch(async (error: unknown) => {
    const kind = (await modelKindOf(path).catch(() => undefined)) ?? "tabular";
    if (["tabular", "network", "ising", "recourse", "synthesizer"].includes(kind)) throw error;
    return undefined;
  });
}
