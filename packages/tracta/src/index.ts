export {
  type Circuit,
  CircuitBuilder,
  type InputBlock,
  type Leaf,
  type LeafCell,
  LeafFamily,
  Learner,
  type LearningContext,
  type LearningData,
  type Variable,
} from "@tracta/circuits";
export { Backend, Executor, ReferenceProgram } from "@tracta/circuits/backend";
export {
  createRandom,
  createRegistry,
  defineExtensionPoint,
  loadModel,
  type Model,
  type ModelDescription,
  ModelKind,
  type Plugin,
  type Progress,
  type Registry,
  TractaError,
  wordOptions,
} from "@tracta/core";
export {
  type CellValue,
  encodeTable,
  ModelLearner,
  type ReadOptions,
  type Rows,
  readSchema,
  readTable,
  readTableChunks,
  Table,
  TableFormat,
  toTable,
  writeTable,
} from "@tracta/data";
export { neuralCircuitLeaves } from "@tracta/neural-circuits";
export type {
  CausalPosterior,
  DiscoverOptions,
  Edge,
  EffectAnswer,
  EffectOptions,
  Knowledge,
} from "@tracta/structure-learning/causal";
export {
  type Anomaly,
  type CheckOptions,
  type CheckResult,
  type ColumnDistribution,
  type Condition,
  type Conditions,
  type Dependency,
  Encoding,
  type Evaluation,
  type Fact,
  FactFinder,
  type FitOptions,
  type ModelColumn,
  type Prediction,
  type Question,
  type Rule,
  type TabularModel,
  type Warning,
  type WrongCell,
  wrapCircuit,
} from "@tracta/tabular";
export { discover, effect, loadPosterior } from "./causal.js";
export { defaultRegistry } from "./default-registry.js";
export { check, fit, load } from "./library.js";
export type { PluginOptions } from "./registry.js";
