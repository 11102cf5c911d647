/** TensorFlow.js changes global state as it is imported, so only `setUpTensorFlow` imports it. */
import type * as Library from "@tensorflow/tfjs";
import { TractaError } from "@tracta/core";

export type TensorFlow = typeof Library;

/** They are optional peers, so that a package can depend on this one without bringing them. */
const NEEDED = ["@tensorflow/tfjs", "@tensorflow/tfjs-backend-wasm"];

let loaded: TensorFlow | undefined;

/** The library, once {@link setUpTensorFlow} has been awaited. */
export function tensorFlow(): TensorFlow {
  if (loaded) return loaded;
  throw new TractaError(
    "unavailable",
    "TensorFlow.js is not set up. First await setUpTensorFlow().",
  );
}

/** Keeps the failure of an import. Bundlers leave an absent package be only if its import is caught. */
export const absent = (cause: unknown): Promise<never> => Promise.reject(cause);

/** Awaits the import of one of its packages, which Node gives as CommonJS. */
export async function unwrap<Module>(name: string, importing: Promise<Module>): Promise<Module> {
  try {
    const module = await importing;
    return (module as { default?: Module }).default ?? module;
  } catch (cause) {
    if (!(cause as { code?: string }).code?.endsWith("MODULE_NOT_FOUND")) throw cause;
    throw new TractaError(
      "unavailable",
      `This needs the package ${name}. Install it with: npm install ${[...new Set([...NEEDED, name])].join(" ")}`,
      { cause },
    );
  }
}

export async function importTensorFlow(): Promise<TensorFlow> {
  loaded ??= await unwrap("@tensorflow/tfjs", import("@tensorflow/tfjs").catch(absent));
  return loaded;
}
