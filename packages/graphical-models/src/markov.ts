/** Undirected networks from data: Gaussian graphs, Ising models and Boltzmann machines. */
export { type BoltzmannOptions, fitBoltzmannMachine } from "./boltzmann/fit.js";
export { type BoltzmannMachine, loadBoltzmannMachine } from "./boltzmann/model.js";
export type { Coding } from "./gaussian/codings.js";
export {
  fitGaussianGraph,
  type GaussianGraphOptions,
  type GaussianPathOptions,
  gaussianGraphPath,
} from "./gaussian/fit.js";
export {
  type GaussianEdge,
  type GaussianGraph,
  type GaussianSummary,
  loadGaussianGraph,
  type PenaltyScore,
} from "./gaussian/model.js";
export { type NeighbourhoodOptions, selectNeighbours } from "./gaussian/neighbourhoods.js";
export type { Covariance } from "./gaussian/sample.js";
export { fitIsing, type IsingOptions } from "./ising/fit.js";
export {
  createIsing,
  type IsingEdge,
  type IsingModel,
  type IsingMoments,
  type IsingSummary,
  loadIsing,
} from "./ising/model.js";
export { type IsingStructureOptions, learnIsing } from "./ising/structure.js";
export { toGraph } from "./undirected/edge-list.js";
export type { Graph, Pair } from "./undirected/graph.js";
