import type { Plugin } from "@tracta/core";
import { neuralCircuitLeaves } from "@tracta/neural-circuits";

/** The built-in leaves of other packages, which Node loads only if a model has them. */
export const furtherLeaves = (): Plugin[] => [neuralCircuitLeaves()];
