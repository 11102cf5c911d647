export { networkToModel, type ToModelOptions } from "./circuit/compile.js";
export { type EvidenceOptions, formatEvidence, readEvidence } from "./formats/evidence.js";
export {
  formatNetwork,
  type NetworkFormatOptions,
  networkFormatOf,
  parseNetwork,
  type ReadNetworkOptions,
  readNetwork,
  writeNetwork,
} from "./formats/files.js";
export { NetworkFormat } from "./formats/format.js";
export { formatResult, readResult, type TaskResult } from "./formats/results.js";
export type { Answer, Marginals, NetworkQueryOptions } from "./inference/answers.js";
export {
  type CompiledNetwork,
  type CompileOptions,
  compileNetwork,
} from "./inference/compiled-network.js";
export type {
  ConditionsByVariable,
  StateCondition,
  StateConditions,
} from "./inference/conditions.js";
export type {
  Diagnostic,
  EngineQuery,
  EngineSettings,
  InferencePlan,
  InferenceWork,
  Likelihoods,
  Provenance,
  Solver,
} from "./inference/engine.js";
export { InferenceEngine } from "./inference/extension.js";
export type { NetworkData } from "./learning/cases.js";
export {
  type LearnedNetwork,
  type LearningSummary,
  learnNetwork,
  learnTables,
} from "./learning/learn.js";
export { type LikelihoodOptions, logLikelihood } from "./learning/likelihood.js";
export type {
  EstimationOptions,
  LearnNetworkOptions,
  LearnTablesOptions,
} from "./learning/options.js";
export { type Entries, NetworkBuilder } from "./network/builder.js";
export type { NetworkDefinition } from "./network/check.js";
export type { Factor, FactorGraph, NetworkVariable } from "./network/factor.js";
export { bandNetwork, sparsify } from "./network/generators.js";
export { type AnyStates, type Edge, Network, type VariableName } from "./network/network.js";
export { graphicalModels } from "./plugin.js";
