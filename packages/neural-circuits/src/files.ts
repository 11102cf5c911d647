/** What the package's model kinds share in saving and opening. */
import {
  createRegistry,
  encodeModelFile,
  loadModel,
  type ModelFile,
  ModelKind,
  messageOf,
  quote,
  type SavableModel,
  type StoredArray,
  TractaError,
  writeAtomically,
} from "@tracta/core";

/** A path, in a browser a URL, or the bytes of a model file. */
export type ModelSource = string | URL | Uint8Array | ArrayBuffer;

export function checkFile(holds: unknown, problem: string): asserts holds {
  if (holds) return;
  throw new TractaError("invalid-model", `The model is not valid: ${problem}. Make it again.`);
}

export const isCount = (value: unknown, least = 1, most = 2 ** 28): value is number =>
  Number.isInteger(value) && Number(value) >= least && Number(value) <= most;

export function arrayOf<Stored extends StoredArray>(
  { arrays }: Pick<ModelFile, "arrays">,
  name: string,
  type: new (length: number) => Stored,
  length: number,
): Stored {
  const array = arrays[name];
  checkFile(
    array instanceof type && array.length === length && array.every(Number.isFinite),
    `the array ${quote(name)} must hold ${length} finite numbers`,
  );
  return array;
}

/** The saving half of a model, at version 1 of its kind. */
export function saving<Kind extends string>(
  kind: Kind,
  contents: () => Pick<ModelFile, "meta" | "arrays">,
): SavableModel & { readonly kind: Kind } {
  const toBytes = (): Uint8Array => encodeModelFile({ kind, version: 1, ...contents() });
  return { kind, toBytes, save: (path) => writeAtomically(path, toBytes()) };
}

export async function loadKind<Model extends SavableModel>(
  source: ModelSource,
  name: string,
  kind: ModelKind<Model>,
): Promise<Model> {
  const registry = createRegistry([
    { name, apiVersion: 1, register: (host) => host.add(ModelKind, name, () => kind) },
  ]);
  try {
    return (await loadModel(source, { registry })) as Model;
  } catch (cause) {
    // No plugin can be added here, so the registry's advice would mislead.
    const [found] = /^.* holds a model of kind ".*"/.exec(messageOf(cause)) ?? [];
    if (!found) throw cause;
    const message = `${found}, not ${quote(name)}. Open it with that kind's loader: for a model of a table, "load" of tracta.`;
    throw new TractaError("invalid-model", message, { cause });
  }
}
