import { invalidData, invalidOption, is, limitExceeded, type WorkOptions } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { several } from "../graphs/edge-list.js";
import { Graph } from "../graphs/graph.js";
import { encodeLabels } from "./agreement.js";
import { activitiesOf, type LinkRates, type Setting } from "./beliefs.js";

export interface CommunityOptions extends WorkOptions {
  /** How many to find, or as many as there are `priors`. By default the number is chosen, and is 2 with `rates` or a start for two. */
  readonly communities?: number;
  /** Gives each node its own expected degree, so that hubs form no community. It is on, unless `rates` are given. */
  readonly degreeCorrection?: boolean;
  /** The default is `pairwise`. */
  readonly method?: "pairwise" | "mean-field" | "belief-propagation" | "spectral";
  /**
   * The default is `spectral`. `bernoulli` puts each node in the second of two communities with
   * that probability, and `constant` gives every node that probability.
   */
  readonly start?:
    | "spectral"
    | "dirichlet"
    | { readonly bernoulli: number }
    | { readonly constant: number };
  /** Known or guessed rates. They stay fixed unless `estimateRates` is set. */
  readonly rates?: LinkRates;
  readonly estimateRates?: boolean;
  /** For a random start without `rates`, a guess at `within / between`. The default is 2. */
  readonly ratio?: number;
  /** The communities' prior shares. By default they are equal. */
  readonly priors?: readonly number[];
  /** Runs, of which the one with the highest bound is kept. After a spectral start the others are random. The default is 1. */
  readonly restarts?: number;
  /** The default is 20, or up to 200 while probabilities still move. */
  readonly iterations?: number;
  /** It stops when no probability moves by more. The default is 1e-6. */
  readonly tolerance?: number;
  /** Added to each degree in the spectral embedding. The default is the mean degree. */
  readonly regularization?: number;
  /** Known labels, in the order of the graph's nodes. They only add the agreement to the trace. */
  readonly truth?: ArrayLike<string | number>;
}

export const MOST_COMMUNITIES = 32;
const MOST_CELLS = 2 ** 27;

export const RULES = {
  communities: is.whole(2, MOST_COMMUNITIES),
  degreeCorrection: is.flag(),
  restarts: is.whole(1),
  iterations: is.whole(1),
  tolerance: is.real(0),
  method: is.oneOf(["pairwise", "mean-field", "belief-propagation", "spectral"]),
  estimateRates: is.flag(),
  ratio: is.real(1),
  regularization: is.real(0),
};

/** The most communities that a graph of this size may have under `pairwise`. */
export function mostCommunities(size: number): number {
  return Math.min(MOST_COMMUNITIES, size, Math.floor(Math.sqrt(MOST_CELLS / size)));
}

export function settingOf(
  graph: Graph,
  {
    priors,
    rates,
    communities,
    method = "pairwise",
    truth,
    degreeCorrection = !rates,
  }: CommunityOptions,
): Setting {
  if (!(graph instanceof Graph))
    throw invalidData("findCommunities takes a Graph. Make one with readGraph or toGraph.");
  const size = graph.nodes.length;
  const classes = communities ?? priors?.length ?? 2;
  if (graph.edgeCount === 0 || size < classes)
    throw invalidData(
      `The graph has ${several(size, "node")} and ${several(graph.edgeCount, "edge")}, too few for ${classes} communities. Give more.`,
    );
  const shares = priors ?? new Array<number>(classes).fill(1);
  if (
    !Array.isArray(shares) ||
    shares.length !== classes ||
    classes < 2 ||
    classes > MOST_COMMUNITIES ||
    !shares.every((share) => share > 0 && share < Infinity)
  )
    throw invalidOption('"priors" takes a share above 0 for each of 2 to 32 communities.');
  if (rates !== undefined && ![rates?.within, rates?.between].every((rate) => rate > 0 && rate < 1))
    throw invalidOption(
      '"rates" takes the probabilities "within" and "between", each above 0 and below 1.',
    );
  if (rates && degreeCorrection)
    throw invalidOption(
      '"rates" are the same for all nodes, so they do not go with "degreeCorrection". Leave one out.',
    );
  const cells =
    classes *
    (method === "pairwise"
      ? size * classes
      : method === "belief-propagation"
        ? graph.targets.length
        : size);
  if (cells > MOST_CELLS)
    throw limitExceeded(
      `${classes} communities of this graph need more than 1 GiB. Ask for fewer, or use the method "mean-field".`,
    );
  if (truth !== undefined) encodeLabels(truth, size);
  const total = sumOf(shares);
  return {
    graph,
    size,
    classes,
    logPriors: Float64Array.from(shares, (share) => Math.log(share / total)),
    activities: degreeCorrection ? activitiesOf(graph) : undefined,
  };
}
