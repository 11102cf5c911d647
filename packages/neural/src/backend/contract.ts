import { defineExtensionPoint, type ExtensionPoint } from "@tracta/core";
import type { TensorFlow } from "../tensorflow.js";

/** Where TensorFlow.js computes. */
export interface TensorBackend {
  /**
   * Makes itself the library's current backend, and returns the name of its device. It may be called
   * again. If it throws, `auto` goes on to the next backend.
   */
  start(tf: TensorFlow, options: { readonly wasmUrl?: string }): Promise<string>;
}

/** Backends for tensors. One with a `priority` takes part in `auto`. */
export const TensorBackend: ExtensionPoint<TensorBackend> = defineExtensionPoint("tensor-backend");
