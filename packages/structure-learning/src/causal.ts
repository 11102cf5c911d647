export type {
  BestGraph,
  CausalPosterior,
  CausalSummary,
  Effect,
  GraphQuestion,
  PosteriorEffect,
  ProbableEdge,
} from "./causal/api.js";
export type { CausalWarning } from "./causal/columns.js";
export {
  type FamilyScores,
  LocalScore,
  OrderOracle,
  type OrderProblem,
  type ScoredColumn,
  type SplitRequest,
} from "./causal/contracts.js";
export { type DiscoverOptions, discoverCauses } from "./causal/discover.js";
export type {
  EffectAnswer,
  EffectCase,
  EffectEstimate,
  EffectOptions,
} from "./causal/effects/api.js";
export { estimateEffect } from "./causal/effects/effect.js";
export { edgesToDot } from "./causal/graphs/dot.js";
export { coverage, edgeAuroc, effectError, expectedShd } from "./causal/graphs/metrics.js";
export type { Edge, Knowledge } from "./causal/knowledge.js";
export { type IndependenceTest, regressionTest } from "./causal/regression/independence.js";
