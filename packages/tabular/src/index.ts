export type { PartialRows, Rows } from "@tracta/data";
export { checkTable } from "./checking/check-alone.js";
export type { DriftShare } from "./checking/drift/column-drift.js";
export type { DependencyDrift } from "./checking/drift/pair-drift.js";
export type { FaultKind } from "./checking/finding.js";
export type {
  CheckedData,
  CheckOptions,
  CheckResult,
  ColumnCheck,
  WrongCell,
} from "./checking/result.js";
export type { RunOptions } from "./circuit-model.js";
export type { LeftOutColumn } from "./columns/left-out.js";
export type {
  AnyRow,
  ColumnName,
  Grid,
  LabelledColumn,
  MeasuredColumn,
  ModelColumn,
} from "./columns/model-column.js";
export { aboutIn, type RoughValue, readAbout } from "./conditions/about.js";
export type {
  About,
  Bounds,
  Condition,
  Conditions,
  ConditionsByColumn,
  OtherColumn,
  Weights,
} from "./conditions/conditions.js";
export { type FactKeeper, type Follow, openFacts } from "./consequences/keeper.js";
export {
  type StoredFacts,
  type StoreFactsOptions,
  storeFacts,
} from "./consequences/stored-facts.js";
export type { Case } from "./encodings/case.js";
export { atoms } from "./encodings/distributions.js";
export { type Coder, Encoding, type EncodingUse, EXCEPTION_MASS } from "./encodings/encoding.js";
export type { Field } from "./encodings/field.js";
export { type Draft, type Fact, FactFinder } from "./facts/finder.js";
export { tableFacts } from "./facts/plugin.js";
export { fitTable, type TrainingData } from "./fitting/fit.js";
export type { FitOptions } from "./fitting/options.js";
export type {
  AnomalyOptions,
  AskOptions,
  DependencyOptions,
  EvaluateOptions,
  FitSummary,
  Given,
  Grouped,
  ImputeOptions,
  PredictOptions,
  RowOptions,
  SampleOptions,
  TabularModel,
  UpdateOptions,
  VariableRole,
} from "./model.js";
export { tabularModels } from "./plugin.js";
export type { Anomaly, OddCell } from "./questions/anomalies.js";
export type { Probability } from "./questions/answers.js";
export type { Dependency } from "./questions/dependencies.js";
export type {
  ColumnDistribution,
  LabelDistribution,
  ValueDistribution,
} from "./questions/distribution.js";
export type { Evaluation } from "./questions/evaluate.js";
export type { Expectation } from "./questions/expectation.js";
export type { Reason } from "./questions/explain.js";
export type { Groups } from "./questions/groups.js";
export type { Prediction } from "./questions/predict.js";
export { type Question, rankQuestions } from "./questions/ranking.js";
export type { Constraints, Rule } from "./rules/rule.js";
export type { Warning, WarningOptions } from "./warnings.js";
export { type WrapOptions, wrapCircuit } from "./wrap.js";
