export type {
  Backtest,
  Forecast,
  ForecastOptions,
  GroupForecast,
  Reading,
} from "./forecasting/api.js";
export { forecast, forecastGroups } from "./forecasting/forecast.js";
export { BaseKernel, type BoundKernel, type KernelParameter } from "./kernels/contract.js";
export { loadGaussianProcess, loadRatings, loadTucker } from "./load.js";
export type { LearningOptions, RunOptions, Warning } from "./options.js";
export { gaussianProcesses } from "./plugin.js";
export type { Prediction, PredictOptions } from "./predictions.js";
export type {
  Bounds,
  BoundsOptions,
  Candidate,
  Component,
  GaussianProcess,
  MeanFunction,
  ProcessSummary,
  RegressionOptions,
} from "./regression/api.js";
export { fitGaussianProcess, type ProcessOptions } from "./regression/fit.js";
export { type SearchOptions, searchKernel } from "./search/search.js";
export {
  type FeatureContext,
  FeatureMap,
  type Features,
  type Level,
} from "./tucker/features/contract.js";
export { fitTucker, type TrainingOptions, type TuckerOptions } from "./tucker/fit.js";
export { fitRatings, type RatingsOptions } from "./tucker/fit-ratings.js";
export { fillGaps, type GapOptions } from "./tucker/gaps.js";
export type { TuckerModel, TuckerSummary } from "./tucker/model.js";
export type { Mode } from "./tucker/modes.js";
export type { Identity, RatingsModel, Recommendation } from "./tucker/ratings.js";
