/** The planted partition model, and what any approximation to its posterior gives. */
import type { Adjacency } from "../graphs/graph.js";

/** The probabilities of an edge within a community and between two. */
export interface LinkRates {
  readonly within: number;
  readonly between: number;
}

export interface Setting {
  readonly graph: Adjacency;
  readonly size: number;
  readonly classes: number;
  readonly logPriors: Float64Array;
  /** What each edge's weight adds to the gain of sharing a community, by entry of `targets`. */
  readonly bonuses?: Float64Array;
}

/** What the evidence bound needs beyond the marginals, if nodes are not independent. */
export interface Coupling {
  /** To add to the expected numbers of edges, and of pairs of nodes, within communities. */
  readonly edges: number;
  readonly pairs: number;
  /** The mutual information among the nodes. */
  readonly information: number;
}

/** One method's state. It keeps the marginals that it was started with up to date, a row for each node. */
export interface Updater {
  update(rates: LinkRates): Promise<void>;
  coupling?(): Coupling;
}

/** Expected counts, from which both the bound and the best rates follow. */
export interface Tally {
  readonly edges: readonly [within: number, between: number];
  readonly pairs: readonly [within: number, between: number];
  readonly divergence: number;
}

/**
 * What sharing a community adds to the log-likelihood of two nodes: `gain` if they are linked,
 * less `cost` in any case. These are 2t and 2tλ, which stay finite where the rates meet.
 */
export function weightsOf({ within, between }: LinkRates): { gain: number; cost: number } {
  const cost = Math.log1p(-between) - Math.log1p(-within);
  return { gain: Math.log(within / between) + cost, cost };
}

/** The sum over a node's edges of what sharing a community gains, times the other end's value. */
export function gainAround(
  { graph: { offsets, targets }, bonuses }: Setting,
  node: number,
  gain: number,
  values: Float64Array,
  stride = 1,
  offset = 0,
): number {
  const end = offsets[node + 1];
  let sum = 0;
  if (bonuses) {
    for (let at = offsets[node]; at < end; at++)
      sum += (gain + bonuses[at]) * values[targets[at] * stride + offset];
    return sum;
  }
  for (let at = offsets[node]; at < end; at++) sum += values[targets[at] * stride + offset];
  return gain * sum;
}

/** x log x, which is 0 at 0. */
export const selfInformation = (share: number): number => (share > 0 ? share * Math.log(share) : 0);

/** The expected size of each community. */
export function sizesOf(marginals: Float64Array, classes: number): Float64Array {
  const sizes = new Float64Array(classes);
  for (let cell = 0; cell < marginals.length; cell++) sizes[cell % classes] += marginals[cell];
  return sizes;
}

export function tally(
  { graph, size, classes, logPriors }: Setting,
  marginals: Float64Array,
  coupling: Coupling = { edges: 0, pairs: 0, information: 0 },
): Tally {
  const { offsets, targets } = graph;
  let { edges, pairs, information: divergence } = coupling;
  for (let node = 0; node < size; node++) {
    const own = node * classes;
    for (let at = offsets[node]; at < offsets[node + 1] && targets[at] < node; at++) {
      const other = targets[at] * classes;
      for (let label = 0; label < classes; label++)
        edges += marginals[own + label] * marginals[other + label];
    }
    for (let label = 0; label < classes; label++) {
      const share = marginals[own + label];
      pairs -= (share * share) / 2;
      divergence += selfInformation(share) - share * logPriors[label];
    }
  }
  for (const members of sizesOf(marginals, classes)) pairs += (members * members) / 2;
  return {
    edges: [edges, targets.length / 2 - edges],
    pairs: [pairs, (size * (size - 1)) / 2 - pairs],
    divergence,
  };
}

/** The evidence lower bound. */
export function boundOf(
  { edges, pairs, divergence }: Tally,
  { within, between }: LinkRates,
): number {
  return [within, between].reduce(
    (sum, rate, at) =>
      sum + edges[at] * Math.log(rate) + (pairs[at] - edges[at]) * Math.log1p(-rate),
    -divergence,
  );
}

/** The rates that maximise the bound, kept a little inside 0 and 1. Without pairs of a kind, that rate is the density. */
export function bestRates({ edges, pairs }: Tally): LinkRates {
  const all = pairs[0] + pairs[1];
  const margin = 1e-3 / (pairs[0] + pairs[1]);
  const [within, between] = pairs.map((count, at) => {
    const rate = count > 1e-9 * all ? edges[at] / count : (edges[0] + edges[1]) / all;
    return Math.min(1 - margin, Math.max(margin, rate));
  });
  return { within, between };
}
