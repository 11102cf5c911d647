/** How commands read and write networks. */

import { loadModel, TractaError } from "@tracta/core";
import {
  graphicalModels,
  type Network,
  networkFormatOf,
  networkToModel,
  readNetwork,
  writeNetwork,
} from "@tracta/graphical-models";
import type { IsingModel } from "@tracta/graphical-models/markov";
import type { OutputKind } from "./files/outputs.js";
import { type PluginSource, usageError } from "./flags.js";
import { holdsModel } from "./model-input.js";
import type { Session } from "./session.js";
import { standardInput } from "./tables.js";

export const memoryFlag = ({ flags }: Session): number | undefined =>
  flags.number("memory", { whole: false, min: 0.001 });

export async function loadNetwork(
  path: string,
  session: Session,
  encoding = session.flags.text("encoding"),
): Promise<Network> {
  const registry = session.registryWith(graphicalModels());
  if (!(await holdsModel(path))) {
    const options = { registry, encoding: encoding || undefined, ...session.taskOptions };
    return readNetwork(path === "-" ? standardInput(session) : path, options);
  }
  const model = await loadModel(path, { registry, threads: 1 });
  if (model.kind === "network") return model as Network;
  if (model.kind === "ising") return (model as IsingModel).toNetwork();
  throw new TractaError(
    "invalid-model",
    `${JSON.stringify(path)} holds a model, not a network. Ask it with tracta query, or give the network's own file.`,
  );
}

export const networkOutputKind = (path: string, plugins: PluginSource): OutputKind =>
  networkFormatOf(path, plugins.registryWith(graphicalModels())) ? "result" : "model";

/** Writes a network in the format of the path's extension, or else compiled into a model file. */
export async function saveNetwork(network: Network, path: string, session: Session): Promise<void> {
  const registry = session.registryWith(graphicalModels());
  if (networkFormatOf(path, registry)) {
    return session.files.replace(path, () => writeNetwork(network, path, { registry }));
  }
  if (path === "-" || /\.gz$/i.test(path)) {
    throw usageError(`${JSON.stringify(path)} names no format. End it in .bif, .net or .tracta.`);
  }
  if (!/\.(tracta|model)$/i.test(path)) {
    const message = `The extension of ${JSON.stringify(path)} names no network format, so it is a model file.`;
    session.warn({ code: "reading", message });
  }
  // A circuit has no decisions.
  if (network.isDiagram) return session.files.save(path, network);
  const options = { ...session.runOptions, ...session.taskOptions, threads: 1 };
  const model = await networkToModel(network, { ...options, memory: memoryFlag(session) });
  await session.files.save(path, model);
}
