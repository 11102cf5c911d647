/** What the package's model kinds share in saving and opening. */
import { encodeModelFile, type ModelFile, type SavableModel, writeAtomically } from "@tracta/core";

export const isCount = (value: unknown, least = 1, most = 2 ** 28): value is number =>
  Number.isInteger(value) && Number(value) >= least && Number(value) <= most;

/** The saving half of a model, at version 1 of its kind. */
export function saving<Kind extends string>(
  kind: Kind,
  contents: () => Pick<ModelFile, "meta" | "arrays">,
): SavableModel & { readonly kind: Kind } {
  const toBytes = (): Uint8Array => encodeModelFile({ kind, version: 1, ...contents() });
  return { kind, toBytes, save: (path) => writeAtomically(path, toBytes()) };
}
