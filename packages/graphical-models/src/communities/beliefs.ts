/** The planted partition model, and what any approximation to its posterior gives. */
import { range, sumOf } from "@tracta/numerics";
import type { Adjacency } from "../graphs/graph.js";

/** The probabilities of an edge within a community and between two. */
export interface LinkRates {
  readonly within: number;
  readonly between: number;
}

export interface Rates extends LinkRates {
  /** Each community's own rate within. With activities, small communities are the denser ones. */
  readonly own?: Float64Array;
}

export function ratesOf({ within, between, own }: Rates, label: number): LinkRates {
  return { within: own?.[label] ?? within, between };
}

export interface Setting {
  readonly graph: Adjacency;
  readonly size: number;
  readonly classes: number;
  readonly logPriors: Float64Array;
  /**
   * Each node's degree over the mean degree. With these, the edges of two nodes are Poisson, at a rate
   * times both activities (Karrer and Newman, "Stochastic blockmodels and community structure in
   * networks", 2011). Without, an edge is a coin flip at the rate itself.
   */
  readonly activities?: Float64Array;
  /** What each edge's weight adds to the gain of sharing a community, by entry of `targets`. */
  readonly bonuses?: Float64Array;
}

/** What the evidence bound needs beyond the marginals, if nodes are not independent. */
export interface Coupling {
  /** To add to the expected numbers of edges, and of pairs of nodes, within each community. */
  readonly edges: Float64Array;
  readonly pairs: Float64Array;
  /** The mutual information among the nodes. */
  readonly information: number;
}

/** One method's state. It keeps the marginals that it was started with up to date, a row for each node. */
export interface Updater {
  update(rates: Rates): Promise<void>;
  coupling?(): Coupling;
}

/** Expected counts, from which both the bound and the best rates follow. */
export interface Tally {
  /** Within each community, and last between them. */
  readonly edges: Float64Array;
  readonly pairs: Float64Array;
  readonly divergence: number;
  /** With activities, the sum of their logarithms over both ends of all edges. Pairs then count by their product. */
  readonly logActivity?: number;
}

export interface LinkWeights {
  readonly gain: number;
  readonly cost: number;
}

/**
 * What sharing a community adds to the log-likelihood of two nodes: `gain` if they are linked,
 * less `cost` times their activities in any case. These are 2t and 2tλ, which stay finite where the rates meet.
 */
export function weightsOf(
  { within, between }: LinkRates,
  { activities }: Pick<Setting, "activities"> = {},
): LinkWeights {
  if (activities) return { gain: Math.log(within / between), cost: within - between };
  const cost = Math.log1p(-between) - Math.log1p(-within);
  return { gain: Math.log(within / between) + cost, cost };
}

export function weightsByLabel(rates: Rates, setting: Setting): LinkWeights[] {
  return range(setting.classes).map((label) => weightsOf(ratesOf(rates, label), setting));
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

export function activitiesOf({ offsets, targets }: Adjacency): Float64Array {
  const size = offsets.length - 1;
  return new Float64Array(size).map(
    (_, node) => ((offsets[node + 1] - offsets[node]) * size) / targets.length,
  );
}

/** The expected size of each community, in which a node counts by its activity. */
export function sizesOf(
  marginals: Float64Array,
  classes: number,
  activities?: Float64Array,
): Float64Array {
  const sizes = new Float64Array(classes);
  for (let node = 0, cell = 0; cell < marginals.length; node++) {
    const activity = activities?.[node] ?? 1;
    for (let label = 0; label < classes; label++) sizes[label] += activity * marginals[cell++];
  }
  return sizes;
}

/** The expected pairs of nodes in each community, if nodes are independent. */
export function pairsOf(
  marginals: Float64Array,
  classes: number,
  activities?: Float64Array,
): Float64Array {
  const pairs = sizesOf(marginals, classes, activities).map((size) => (size * size) / 2);
  for (let node = 0, cell = 0; cell < marginals.length; node++) {
    const activity = activities?.[node] ?? 1;
    for (let label = 0; label < classes; label++)
      pairs[label] -= (activity * marginals[cell++]) ** 2 / 2;
  }
  return pairs;
}

export function allPairs({ size, activities }: Setting): number {
  return pairsOf(new Float64Array(size).fill(1), 1, activities)[0];
}

/** The expected edges in each community, if nodes are independent. */
export function edgesOf({ graph, size, classes }: Setting, marginals: Float64Array): Float64Array {
  const { offsets, targets } = graph;
  const edges = new Float64Array(classes);
  for (let node = 0; node < size; node++) {
    const own = node * classes;
    for (let at = offsets[node]; at < offsets[node + 1] && targets[at] < node; at++) {
      const other = targets[at] * classes;
      for (let label = 0; label < classes; label++)
        edges[label] += marginals[own + label] * marginals[other + label];
    }
  }
  return edges;
}

export function tally(setting: Setting, marginals: Float64Array, coupling?: Coupling): Tally {
  const { graph, size, classes, logPriors, activities } = setting;
  function completed(
    within: Float64Array,
    surplus: Float64Array | undefined,
    all: number,
  ): Float64Array {
    const counts = within.map((count, label) => count + (surplus?.[label] ?? 0));
    return Float64Array.of(...counts, all - sumOf(counts));
  }
  let divergence = coupling?.information ?? 0;
  for (let cell = 0; cell < marginals.length; cell++)
    divergence += selfInformation(marginals[cell]) - marginals[cell] * logPriors[cell % classes];
  return {
    edges: completed(edgesOf(setting, marginals), coupling?.edges, graph.targets.length / 2),
    pairs: completed(pairsOf(marginals, classes, activities), coupling?.pairs, allPairs(setting)),
    divergence,
    logActivity:
      activities && (sumOf(activities.map(selfInformation)) * graph.targets.length) / size,
  };
}

/** The evidence lower bound. */
export function boundOf({ edges, pairs, divergence, logActivity }: Tally, rates: Rates): number {
  return edges.reduce(
    (sum, count, at) => {
      const rate = at + 1 < edges.length ? ratesOf(rates, at).within : rates.between;
      const absent =
        logActivity === undefined ? (pairs[at] - count) * Math.log1p(-rate) : -pairs[at] * rate;
      return sum + count * Math.log(rate) + absent;
    },
    (logActivity ?? 0) - divergence,
  );
}

/** The rates that maximise the bound, kept a little inside their range. Without pairs of a kind, that rate is the density. */
export function bestRates({ edges, pairs, logActivity }: Tally): Rates {
  const all = sumOf(pairs);
  const margin = 1e-3 / all;
  const most = logActivity === undefined ? 1 - margin : Infinity;
  function rateOf(start: number, end?: number): number {
    const among = sumOf(pairs.subarray(start, end));
    const rate =
      among > 1e-9 * all ? sumOf(edges.subarray(start, end)) / among : sumOf(edges) / all;
    return Math.min(most, Math.max(margin, rate));
  }
  const rates = { within: rateOf(0, -1), between: rateOf(-1) };
  if (logActivity === undefined) return rates;
  // One imaginary edge at the common rate keeps that of an empty community finite.
  const own = edges.slice(0, -1).map((count, at) => (count + 1) / (pairs[at] + 1 / rates.within));
  return { ...rates, own };
}
