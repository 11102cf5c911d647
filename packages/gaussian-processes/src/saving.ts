import { loadModel, quote, type SavableModel, TractaError } from "@tracta/core";
import { type RunOptions, registryOf } from "./options.js";

export type ModelSource = string | URL | Uint8Array | ArrayBuffer;

export function demandValid(holds: unknown, what: string): asserts holds {
  if (!holds)
    throw new TractaError("invalid-model", `The saved model has invalid ${what}. Fit it again.`);
}

export function finiteArray(array: unknown, what: string, length?: number): Float64Array {
  demandValid(
    array instanceof Float64Array &&
      array.length === (length ?? array.length) &&
      array.every(Number.isFinite),
    what,
  );
  return array;
}

export async function loadKind<Model extends SavableModel>(
  kind: Model["kind"],
  source: ModelSource,
  options: RunOptions,
): Promise<Model> {
  const model = await loadModel(source, { ...options, registry: registryOf(options) });
  if (model.kind === kind) return model as Model;
  throw new TractaError(
    "invalid-model",
    `This is a model of kind ${quote(model.kind)}, not ${quote(kind)}. Open it with loadModel.`,
  );
}
