export { networkToModel, type ToModelOptions } from "./networks/circuit/compile.js";
export {
  type DecideOptions,
  decide,
  type PolicyRow,
  type Strategy,
} from "./networks/decisions/decide.js";
export { type EvidenceOptions, formatEvidence, readEvidence } from "./networks/formats/evidence.js";
export {
  formatNetwork,
  type NetworkFormatOptions,
  networkFormatOf,
  parseNetwork,
  type ReadNetworkOptions,
  readNetwork,
  writeNetwork,
} from "./networks/formats/files.js";
export { NetworkFormat } from "./networks/formats/format.js";
export { formatResult, readResult, type TaskResult } from "./networks/formats/results.js";
export type { Answer, Marginals, NetworkQueryOptions } from "./networks/inference/answers.js";
export {
  type CompiledNetwork,
  type CompileOptions,
  compileNetwork,
} from "./networks/inference/compiled-network.js";
export type {
  ConditionsByVariable,
  StateCondition,
  StateConditions,
} from "./networks/inference/conditions.js";
export type {
  Diagnostic,
  EngineQuery,
  EngineSettings,
  InferencePlan,
  InferenceWork,
  Likelihoods,
  Provenance,
  Solver,
} from "./networks/inference/engine.js";
export { InferenceEngine } from "./networks/inference/extension.js";
export {
  type LearnedNetwork,
  type LearningSummary,
  learnNetwork,
  learnTables,
} from "./networks/learning/learn.js";
export { type LikelihoodOptions, logLikelihood } from "./networks/learning/likelihood.js";
export type {
  EstimationOptions,
  LearnNetworkOptions,
  LearnTablesOptions,
} from "./networks/learning/options.js";
export { type Causes, NetworkBuilder } from "./networks/model/builder.js";
export type { NetworkDefinition } from "./networks/model/check.js";
export type { Entries, Shares } from "./networks/model/entries.js";
export type {
  Decision,
  Edge,
  Factor,
  FactorGraph,
  NetworkVariable,
  NoisyMax,
  Utility,
} from "./networks/model/factor.js";
export { bandNetwork } from "./networks/model/generators.js";
export { type AnyStates, Network, type VariableName } from "./networks/model/network.js";
export { graphicalModels } from "./plugin.js";
