import {
  type Circuit,
  type CompiledCircuit,
  circuitBasics,
  countParameters,
  createEngine,
  LeafFamily,
  restoreCircuit,
  storeCircuit,
} from "@tracta/circuits";
import {
  baseModel,
  checkStored,
  createRegistry,
  loadKind,
  type Model,
  type ModelKind,
  type ModelSource,
  type Outline,
  type Registry,
} from "@tracta/core";
import { psdFamily } from "./family.js";

/** A circuit with PSD nodes, ready for questions in float64. */
export interface PsdModel extends CompiledCircuit, Model {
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
  const outline: Outline = {
    title: "A PSD circuit",
    details: { variables: circuit.variables.length, parameters: countParameters(circuit) },
  };
  return Object.assign(
    compiled,
    baseModel("psd", outline, () => ({ version: 1, ...storeCircuit(circuit) })),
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
