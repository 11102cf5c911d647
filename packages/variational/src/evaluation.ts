/** Invented data, baselines, scores and pictures, by which to judge the models. */
export {
  type CurveEpisode,
  compareSearches,
  curveOracle,
  curveTasks,
  type Regret,
} from "./studies/curves.js";
export {
  type Disentanglement,
  type DisentanglementOptions,
  disentanglement,
  type Encoder,
} from "./studies/disentanglement.js";
export { imputeBaseline } from "./studies/imputers.js";
export { type ClusterTaskOptions, clusterTasks, sinusoidTasks } from "./studies/memorable-tasks.js";
export { chart, imageSheet, type Series } from "./studies/pictures.js";
export { polyaGammaDraws } from "./studies/polya-gamma.js";
export { type FactorGrid, shapeImages } from "./studies/shapes.js";
export { type Spread, sweepSeeds } from "./studies/sweep.js";
export { ksDistance, type TargetName, testTarget } from "./studies/targets.js";
