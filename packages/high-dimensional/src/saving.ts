import { createRegistry, loadModel, quote, TractaError } from "@tracta/core";
import { highDimensional } from "./plugin.js";

export type ModelSource = string | URL | Uint8Array | ArrayBuffer;

export async function open<Model>(source: ModelSource, wanted: string): Promise<Model> {
  const found = await loadModel(source, { registry: createRegistry([highDimensional()]) });
  if (found.kind !== wanted)
    throw new TractaError(
      "invalid-model",
      `This is a model of kind ${quote(found.kind)}, and ${quote(wanted)} was asked for. Load it with its own function.`,
    );
  return found as Model;
}

/** Ends the opening of a file whose contents break a condition. The loader words the error. */
export function demand(condition: unknown, what: string): asserts condition {
  if (!condition) throw new Error(`${what} are not as they should be`);
}

export function finiteArray(stored: unknown, length: number): Float64Array {
  demand(
    stored instanceof Float64Array && stored.length === length && stored.every(Number.isFinite),
    "its arrays",
  );
  return stored;
}

export const areTexts = (list: unknown): list is string[] =>
  Array.isArray(list) && list.every((entry) => typeof entry === "string");
