export {
  fitKernelClassifier,
  fitKernelComponents,
  type KernelClassifierOptions,
} from "./kernels/fit.js";
export {
  type KernelClassifier,
  type KernelComponents,
  loadKernelClassifier,
  loadKernelComponents,
} from "./kernels/models.js";
export type { KernelOptions } from "./kernels/reference.js";
export type { Calibration } from "./linear/calibration.js";
export {
  classifierPath,
  fitClassifier,
  fitRegression,
  fitRiskScore,
  regressionPath,
} from "./linear/fit.js";
export {
  type ChosenFeature,
  type ClassPrediction,
  type FitSummary,
  type LinearModel,
  loadLinearModel,
  type ValuePrediction,
} from "./linear/model.js";
export type { ClassifierOptions, RegressionOptions, RiskOptions } from "./linear/options.js";
export { fuseSignal, type SignalOptions } from "./methods/fused-lasso.js";
export type { Warning } from "./options.js";
export { highDimensional } from "./plugin.js";
export {
  kaplanMeier,
  type LogRankTest,
  logRankTest,
  type SurvivalPoint,
} from "./survival/curves.js";
export { readSamples, type SampleOptions } from "./tables/read-samples.js";
export { adjustPValues } from "./testing/adjust.js";
export {
  type FeatureTest,
  type FeatureTests,
  type SamResult,
  type TestOptions,
  testFeatures,
} from "./testing/features.js";
export type { CurvePoint } from "./validation.js";
