import {
  type Circuit,
  type CompiledCircuit,
  circuitBasics,
  createEngine,
  LeafFamily,
  restoreCircuit,
  storeCircuit,
} from "@tracta/circuits";
import {
  checkStored,
  createRegistry,
  loadKind,
  type ModelKind,
  type ModelSource,
  type Registry,
  type SavableModel,
} from "@tracta/core";
import { saving } from "../../files.js";
import { psdFamily } from "./family.js";

/** A circuit with PSD nodes, ready for questions in float64. */
export interface PsdModel extends CompiledCircuit, SavableModel {
  readonly kind: "psd";
}

export const psdRegistry = (): Registry =>
  createRegistry([
    circuitBasics(),
    {
      name: "psd",
      apiVersion: 1,
      register: (host) => host.add(LeafFamily, "psd", () => psdFamily),
    },
  ]);

/** Checks a circuit of PSD nodes and built-in leaves, and prepares it. */
export async function compilePsd(circuit: Circuit): Promise<PsdModel> {
  const compiled = await (await createEngine({ registry: psdRegistry() })).compile(circuit);
  return Object.assign(
    compiled,
    saving("psd", () => storeCircuit(circuit)),
  );
}

export const psdKind: ModelKind<PsdModel> = {
  version: 1,
  open(file) {
    checkStored(file.meta, "it has no header");
    return compilePsd(restoreCircuit(file));
  },
};

export const loadPsd = (source: ModelSource): Promise<PsdModel> => loadKind(source, "psd", psdKind);
