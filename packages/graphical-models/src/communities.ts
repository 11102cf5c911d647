/** Communities of a graph, under a stochastic block model. */
export type { Agreement } from "./communities/agreement.js";
export type { LinkRates } from "./communities/beliefs.js";
export { findCommunities } from "./communities/find.js";
export { type BlockModel, sampleBlockModel } from "./communities/generator.js";
export {
  type Communities,
  type CommunityStep,
  type CommunitySummary,
  loadCommunities,
} from "./communities/model.js";
export type { CommunityOptions } from "./communities/options.js";
export type { TypicalWeights } from "./communities/strengths.js";
export { type EdgeOptions, toGraph } from "./graphs/edge-list.js";
export type { Graph, Pair } from "./graphs/graph.js";
export { type ReadGraphOptions, readGraph } from "./graphs/read-graph.js";
