export { createEngine, type Engine, type EngineOptions } from "./engine.js";
export type { Cell, LeafCell, Range, Ranges } from "./evidence/cell.js";
export {
  type Evidence,
  type EvidenceColumn,
  evidenceFromRows,
  selectRows,
} from "./evidence/evidence.js";
export { valueForRange } from "./leaves/cells.js";
export { chooseBins } from "./leaves/choose-bins.js";
export {
  type Leaf,
  LeafFamily,
  type LeafRequest,
  type LeafTraining,
  type Marginal,
} from "./leaves/leaf.js";
export { type LoweredCircuit, lowerCircuit } from "./plan/lowering.js";
export { circuitBasics } from "./plugin.js";
export type {
  CompiledCircuit,
  CompletionOptions,
  Conditioned,
  DrawOptions,
} from "./queries/compiled-circuit.js";
export type { Conditionals } from "./queries/conditionals.js";
export {
  type CategoryDistribution,
  type Distribution,
  mixMarginals,
  type NumberDistribution,
} from "./queries/distribution.js";
export type { Posteriors } from "./queries/posteriors.js";
export type { Assignment, QueryResult } from "./queries/probability.js";
export { CircuitBuilder, mixCircuits } from "./structure/builder.js";
export {
  type Bins,
  type Block,
  type CategoryVariable,
  type Circuit,
  countParameters,
  type InputBlock,
  type LeafSettings,
  type NumberVariable,
  type ProductBlock,
  type SumBlock,
  type Variable,
} from "./structure/circuit.js";
export { type CircuitProperties, inspectCircuit } from "./structure/properties.js";
export { restoreCircuit, type StoredCircuit, storeCircuit } from "./structure/storage.js";
export type { CheckpointStore, TrainingState } from "./training/checkpoint.js";
export {
  type Effort,
  type Formula,
  type Learned,
  Learner,
  type LearningContext,
  type LearningData,
} from "./training/learner.js";
export { narrowCircuit } from "./training/narrow.js";
export type { TrainOptions, TrainResult } from "./training/options.js";
export type { PagedEvidence } from "./training/run.js";
