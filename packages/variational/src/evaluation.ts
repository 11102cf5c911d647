/** Invented data, references, scores and pictures, by which to judge the models. */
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
export { ksDistance } from "./studies/distance.js";
export { sinusoidTasks } from "./studies/memorable-tasks.js";
export { chart, imageSheet, type Series } from "./studies/pictures.js";
export { polyaGammaDraws } from "./studies/polya-gamma.js";
export { type FactorGrid, shapeImages } from "./studies/shapes.js";
export { type Spread, sweepSeeds } from "./studies/sweep.js";
