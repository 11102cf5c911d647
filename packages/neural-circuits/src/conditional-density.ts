/** Dong et al., "Conditionally Tractable Density Estimation using Neural Networks", 2022. */
export type { CutsetHeuristic } from "./circuits/conditional/cutset.js";
export {
  type ColumnOptions,
  type ConditionalDensityOptions,
  fitConditionalDensity,
  fitGaussian,
} from "./circuits/conditional/fit.js";
export {
  type CellOptions,
  type CellPrediction,
  type ConditionalDensity,
  type DroppedColumn,
  type EvaluationOptions,
  type Exactness,
  loadConditionalDensity,
  type NamedValues,
  type SamplingOptions,
} from "./circuits/conditional/model.js";
