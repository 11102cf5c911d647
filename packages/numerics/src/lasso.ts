/** Fits under L1 penalties. One coordinate descent serves those from a Gram matrix and those from data. */
export { softThreshold } from "./lasso/descent.js";
export {
  type ElasticNetProblem,
  type ElasticNetStep,
  elasticNetPath,
} from "./lasso/elastic-net.js";
export { type GramLasso, solveGramLasso } from "./lasso/gram.js";
export { minimizeProximal, type ProximalProblem } from "./lasso/proximal.js";
