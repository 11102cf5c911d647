/** The types of a posterior over causal graphs. */

import type { Model, TaskOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import type { Edge, Knowledge } from "./knowledge.js";

export interface ProbableEdge extends Edge {
  /** That `from` is a direct cause of `to`. */
  readonly probability: number;
}

export interface Effect extends Edge {
  /**
   * How far `to` moves when `from` is raised by one of its units, along all paths, given that `from`
   * comes before `to` in the causal order. It is 0 where the chance of that is below 0.1%.
   */
  readonly effect: number;
}

export interface PosteriorEffect extends Effect {
  /** The mean over all graphs, also those in which `to` comes first and there is no effect. */
  readonly meanEffect: number;
}

export interface BestGraph {
  /** An edge is not `oriented` if a graph with it reversed has the same independences. */
  readonly edges: (Edge & { readonly oriented: boolean })[];
  /** The columns, causes first. */
  readonly order: string[];
  /** Of this graph together with this order, given the knowledge. */
  readonly logProbability: number;
}

export interface CausalSummary {
  /** Only `exact` covers every order. */
  readonly method: "exact" | "trust" | "mcmc";
  readonly score: string;
  readonly rows: number;
  /** A column's parents are at most `maxParents` out of this many. */
  readonly candidates: number;
  readonly maxParents: number;
  readonly hasEffects: boolean;
  /** The log of the summed scores of all pairs of an order and a graph; for `trust`, a lower bound. */
  readonly logNormalizer?: number;
  /** What discovery was told. It holds in every answer. */
  readonly knowledge: Required<Knowledge>;
}

export type GraphQuestion = Knowledge & TaskOptions;

/**
 * A distribution over causal graphs. Every question takes further knowledge, and is answered without
 * learning again. Knowledge that no graph here fits is an error of code `impossible-evidence`.
 */
export interface CausalPosterior extends Model {
  readonly kind: "causal";
  readonly columns: readonly string[];
  readonly summary: CausalSummary;
  /** Every ordered pair of columns, by `from` and then `to`. */
  edges(options?: GraphQuestion): Promise<ProbableEdge[]>;
  /** The same pairs, for a linear score. */
  effects(options?: GraphQuestion): Promise<PosteriorEffect[]>;
  /** That the graph has all the edges of `require` and none of `forbid`. */
  probability(
    event: Knowledge,
    options?: TaskOptions & { readonly given?: Knowledge },
  ): Promise<number>;
  /** The graph of the most probable pair of an order and a graph. */
  bestGraph(options?: GraphQuestion): Promise<BestGraph>;
  /** Random graphs, each as its edges. */
  sample(count: number, options?: GraphQuestion & { readonly seed?: number }): Promise<Edge[][]>;
  /** The log marginal likelihood of other rows under the same score, averaged over graphs. */
  heldOutLogLikelihood(data: Rows, options?: GraphQuestion): Promise<number>;
}
