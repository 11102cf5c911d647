import { defineExtensionPoint, type ExtensionPoint } from "@tracta/core";
import type { FactorGraph } from "../model/factor.js";
import type { EngineSettings, Solver } from "./engine.js";

/** A method of inference. Only an exact one should register with a priority, for `auto`. */
export interface InferenceEngine {
  readonly exact: boolean;
  compile(graph: FactorGraph, settings: EngineSettings): Solver | Promise<Solver>;
}

export const InferenceEngine: ExtensionPoint<InferenceEngine> =
  defineExtensionPoint("inference-engine");
