/** Undirected networks from data: Gaussian graphs, Ising models and Boltzmann machines. */

export { toGraph } from "./graphs/edge-list.js";
export type { Graph, Pair } from "./graphs/graph.js";
export { type BoltzmannOptions, fitBoltzmannMachine } from "./markov/boltzmann/fit.js";
export { type BoltzmannMachine, loadBoltzmannMachine } from "./markov/boltzmann/model.js";
export type { Coding } from "./markov/gaussian/codings.js";
export {
  fitGaussianGraph,
  type GaussianGraphOptions,
  type GaussianPathOptions,
  gaussianGraphPath,
} from "./markov/gaussian/fit.js";
export {
  type GaussianEdge,
  type GaussianGraph,
  type GaussianSummary,
  loadGaussianGraph,
  type PenaltyScore,
} from "./markov/gaussian/model.js";
export { type NeighbourhoodOptions, selectNeighbours } from "./markov/gaussian/neighbourhoods.js";
export type { Covariance } from "./markov/gaussian/sample.js";
export { fitIsing, type IsingOptions } from "./markov/ising/fit.js";
export {
  createIsing,
  type IsingEdge,
  type IsingModel,
  type IsingMoments,
  type IsingSummary,
  loadIsing,
} from "./markov/ising/model.js";
export { type IsingStructureOptions, learnIsing } from "./markov/ising/structure.js";
