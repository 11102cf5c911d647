/**
 * What weights add to the block model (Aicher, Jacobs and Clauset, "Learning latent block structure
 * in weighted networks", 2015). The logarithm of an edge's weight is normal, with one mean within
 * communities and another between them. So the unit of the weights does not matter, and weights
 * that follow no communities change nothing.
 */
import { meanOf } from "@tracta/numerics";
import type { Adjacency } from "../graphs/graph.js";

/** The geometric mean of the weights within communities, and between them. */
export interface TypicalWeights {
  readonly within: number;
  readonly between: number;
}

/** Two exact weights would otherwise leave no variance, and give certainty at the first step. */
const LEAST_VARIANCE = 0.01;
const MOST_BONUS = 30;

/** Each weight's rank, scaled to a mean of 1, so that a few huge weights do not own an embedding. */
export function rankWeights(weights: Float64Array): Float64Array {
  const sorted = weights.toSorted();
  const ranks = new Map<number, number>();
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    while (sorted[end] === sorted[start]) end++;
    ranks.set(sorted[start], (start + end) / sorted.length);
  }
  return weights.map((weight) => ranks.get(weight) as number);
}

export class Strengths {
  /** What sharing a community adds to the log-likelihood of each edge's weight. */
  readonly bonuses: Float64Array;
  /** The expected log-likelihood of the weights, less that under one mean for all. */
  gain = 0;
  typical: TypicalWeights;
  readonly #graph: Adjacency;
  /** The logarithms, with mean 0 and variance 1. */
  readonly scores: Float64Array;
  readonly #mean: number;
  readonly #spread: number;

  constructor(graph: Adjacency, weights: Float64Array) {
    const logs = weights.map(Math.log);
    const mean = meanOf(logs);
    const squares = logs.reduce((sum, log) => sum + (log - mean) ** 2, 0);
    this.#graph = graph;
    this.#mean = mean;
    this.#spread = Math.sqrt(squares / logs.length) || 1;
    this.scores = logs.map((log) => (log - mean) / this.#spread);
    this.bonuses = new Float64Array(weights.length);
    this.typical = { within: Math.exp(mean), between: Math.exp(mean) };
  }

  /** The best model of the scores, if `inside` ends of edges lie within communities and their scores sum to `total`. */
  fit(inside: number, total: number): TypicalWeights & { variance: number; gain: number } {
    const ends = this.scores.length;
    // One imaginary edge of each kind keeps the means finite where there is no other.
    const within = total / (inside + 1);
    const between = -total / (ends - inside + 1);
    const variance = Math.max(LEAST_VARIANCE, 1 - (total * (within - between)) / ends);
    return { within, between, variance, gain: (-ends / 4) * Math.log(variance) };
  }

  /** Sets both means and the variance to their best values under these marginals. */
  estimate(marginals: Float64Array, classes: number): void {
    const { offsets, targets } = this.#graph;
    const scores = this.scores;
    let inside = 0;
    let total = 0;
    for (let node = 0; node + 1 < offsets.length; node++) {
      for (let at = offsets[node]; at < offsets[node + 1]; at++) {
        let shared = 0;
        for (let label = 0; label < classes; label++) {
          shared += marginals[node * classes + label] * marginals[targets[at] * classes + label];
        }
        inside += shared;
        total += shared * scores[at];
      }
    }
    const { within, between, variance, gain } = this.fit(inside, total);
    for (const [at, score] of scores.entries()) {
      const bonus = ((score - between) ** 2 - (score - within) ** 2) / (2 * variance);
      this.bonuses[at] = Math.max(-MOST_BONUS, Math.min(MOST_BONUS, bonus));
    }
    this.gain = gain;
    this.typical = {
      within: Math.exp(this.#mean + this.#spread * within),
      between: Math.exp(this.#mean + this.#spread * between),
    };
  }
}
