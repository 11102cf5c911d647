export { type Forecast, type ForecastOptions, forecast } from "./forecasting/forecast.js";
export { BaseKernel, type BoundKernel, type KernelParameter } from "./kernels/contract.js";
export type { LearningOptions, RunOptions, Warning } from "./options.js";
export { gaussianProcesses } from "./plugin.js";
export type { Prediction, PredictOptions, Rows } from "./predictions.js";
export type {
  Bounds,
  BoundsOptions,
  Candidate,
  Component,
  GaussianProcess,
  MeanFunction,
  ProcessSummary,
} from "./regression/api.js";
export {
  fitGaussianProcess,
  type ProcessOptions,
  type RegressionOptions,
} from "./regression/fit.js";
export { loadGaussianProcess } from "./regression/model.js";
export { type SearchOptions, searchKernel } from "./search/search.js";
export {
  type FeatureContext,
  FeatureMap,
  type Features,
  type Level,
} from "./tucker/features/contract.js";
export { fitTucker, type Mode, type TrainingOptions, type TuckerOptions } from "./tucker/fit.js";
export { fillGaps, type GapOptions } from "./tucker/gaps.js";
export { loadTucker, type TuckerModel, type TuckerSummary } from "./tucker/model.js";
export {
  fitRatings,
  type Identity,
  loadRatings,
  type RatingsModel,
  type RatingsOptions,
} from "./tucker/ratings.js";
