export type { RunOptions } from "./circuit-model.js";
export type { LeftOutColumn } from "./columns/layout.js";
export type { Grid, LabelledColumn, MeasuredColumn, ModelColumn } from "./columns/model-column.js";
export { fitTable, type TrainingData } from "./fitting/fit.js";
export type { FitOptions } from "./fitting/options.js";
export type {
  AnomalyOptions,
  AnyRow,
  ColumnName,
  DependencyOptions,
  FitSummary,
  Given,
  ImputeOptions,
  PartialRows,
  PredictOptions,
  RowOptions,
  Rows,
  TabularModel,
  UpdateOptions,
} from "./model.js";
export { tabularModels } from "./plugin.js";
export type { Anomaly, OddCell } from "./questions/anomalies.js";
export type {
  Bounds,
  Condition,
  Conditions,
  ConditionsByColumn,
  Weights,
} from "./questions/conditions.js";
export type { Dependency } from "./questions/dependencies.js";
export type {
  ColumnDistribution,
  LabelDistribution,
  ValueDistribution,
} from "./questions/distribution.js";
export type { Prediction } from "./questions/predict.js";
export type { Constraints, Rule } from "./rules/rule.js";
export type { Warning, WarningOptions } from "./warnings.js";
export { type WrapOptions, wrapCircuit } from "./wrap.js";
