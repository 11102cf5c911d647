import {
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  type Random,
  startWork,
  type Task,
  type Warn,
  type WorkOptions,
} from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { several } from "../graphs/edge-list.js";
import { componentsOf, Graph } from "../graphs/graph.js";
import { agreementOf, encodeLabels, likeliest } from "./agreement.js";
import { beliefPropagation, meanField } from "./baselines.js";
import {
  bestRates,
  boundOf,
  type LinkRates,
  type Setting,
  selfInformation,
  sizesOf,
  tally,
  type Updater,
} from "./beliefs.js";
import { Communities, type CommunityStep } from "./model.js";
import { PairwiseUpdater } from "./pairwise.js";
import { spectralMarginals } from "./spectral.js";
import { Strengths, type TypicalWeights } from "./strengths.js";

export interface CommunityOptions extends WorkOptions {
  /** How many to find: 2 by default, or as many as there are `priors`. */
  readonly communities?: number;
  /** The default is `pairwise`, or `spectral` where that only parts busy nodes from quiet ones. */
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

const RULES = {
  communities: is.whole(2, 32),
  restarts: is.whole(1),
  iterations: is.whole(1),
  tolerance: is.real(0),
  method: is.oneOf(["pairwise", "mean-field", "belief-propagation", "spectral"]),
  estimateRates: is.flag(),
  ratio: is.real(1),
  regularization: is.real(0),
};
/**
 * Rates estimated from marginals that know nothing yet would meet, and stay together. So they are
 * held for three iterations, and for up to half of all while the mean move is larger than this.
 */
const HELD_ITERATIONS = 3;
const CHURN = 0.05;
/** Enough to leave a random start behind. */
const STAGED_ITERATIONS = 10;
/** Unless told otherwise, a run goes on past 20 iterations while a probability moves by more. */
const CALM = 0.01;
const MOST_ITERATIONS = 200;
const MOST_CELLS = 2 ** 27;

function settingOf(
  graph: Graph,
  { priors, rates, communities, method = "pairwise", truth }: CommunityOptions,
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
    classes > 32 ||
    !shares.every((share) => share > 0 && share < Infinity)
  )
    throw invalidOption('"priors" takes a share above 0 for each of 2 to 32 communities.');
  if (rates !== undefined && ![rates?.within, rates?.between].every((rate) => rate > 0 && rate < 1))
    throw invalidOption(
      '"rates" takes the probabilities "within" and "between", each above 0 and below 1.',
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
  };
}

function randomStart(
  { size, classes }: Setting,
  start: CommunityOptions["start"],
  random: Random,
): Float64Array {
  const marginals = new Float64Array(size * classes);
  const { bernoulli, constant } = Object(start) as { bernoulli?: number; constant?: number };
  const mean = bernoulli ?? constant ?? NaN;
  if (start !== "dirichlet" && !(mean >= 0 && mean <= 1 && classes === 2))
    throw invalidOption(
      '"start" is "spectral" or "dirichlet", or for two communities { bernoulli: P } or { constant: P } with a probability P.',
    );
  const row = new Float64Array(classes);
  for (let node = 0; node < size; node++) {
    if (start === "dirichlet")
      for (let label = 0; label < classes; label++) row[label] = -Math.log(1 - random.uniform());
    else {
      row[1] = bernoulli === undefined ? mean : Number(random.uniform() < mean);
      row[0] = 1 - row[1];
    }
    const total = sumOf(row);
    for (let label = 0; label < classes; label++)
      marginals[node * classes + label] = row[label] / total;
  }
  return marginals;
}

/** Renumbers communities so that larger ones have the larger priors, and under equal priors come first. */
function bySize({ classes, logPriors }: Setting, marginals: Float64Array): Float64Array {
  const ranked = (values: Float64Array): number[] =>
    [...values.keys()].sort((a, b) => values[b] - values[a]);
  const places = ranked(logPriors);
  const sources = ranked(sizesOf(marginals, classes));
  const sourceOf = places.map((_, label) => sources[places.indexOf(label)]);
  return marginals.map((_, cell) => marginals[cell - (cell % classes) + sourceOf[cell % classes]]);
}

interface Run {
  readonly marginals: Float64Array;
  readonly trace: readonly CommunityStep[];
  readonly last: CommunityStep;
  readonly weights?: TypicalWeights;
}

async function run(
  unweighted: Setting,
  options: CommunityOptions,
  random: Random,
  task: Task,
): Promise<Run> {
  const { graph, size, classes } = unweighted;
  const strengths = graph.weights && new Strengths(graph, graph.weights);
  const setting = { ...unweighted, bonuses: strengths?.bonuses };
  const {
    method = "pairwise",
    start = "spectral",
    iterations = 20,
    tolerance = 1e-6,
    ratio = 2,
    truth,
  } = options;
  const { estimateRates = !options.rates, regularization = graph.targets.length / size } = options;
  const spectral = start === "spectral" || method === "spectral";
  task.report(spectral ? "Embedding the graph" : "Starting", 0);
  const drawn = spectral
    ? await spectralMarginals(graph, classes, regularization, random, task)
    : randomStart(setting, start, random);
  // Label 0 is the base of the logits. Were it the rarer one, the first logit would mask the others for an iteration.
  const marginals = spectral || !options.priors ? bySize(setting, drawn) : drawn;
  const density = Math.min(0.999, graph.targets.length / size / (size - 1));
  let rates =
    options.rates ??
    (spectral
      ? bestRates(tally(setting, marginals))
      : { within: density, between: density / ratio });
  strengths?.estimate(marginals, classes);
  const updater: Updater = {
    pairwise: () =>
      new PairwiseUpdater(
        setting,
        marginals,
        random.permutation(size),
        spectral ? 0 : STAGED_ITERATIONS,
        task,
      ),
    "mean-field": () => meanField(setting, marginals),
    "belief-propagation": () => beliefPropagation(setting, marginals, random, task),
    spectral: () => ({ async update() {} }),
  }[method]();

  const most = options.iterations ?? MOST_ITERATIONS;
  const trace: CommunityStep[] = [];
  let held = true;
  for (let iteration = 1; iteration <= most; iteration++) {
    const old = marginals.slice();
    await updater.update(rates);
    const counts = tally(setting, marginals, updater.coupling?.());
    const moves = old.map((share, cell) => Math.abs(share - marginals[cell]));
    const change = moves.reduce((most, move) => Math.max(most, move), 0);
    const churning = sumOf(moves) > 2 * size * CHURN && 2 * iteration < iterations;
    const settled = change <= tolerance && (!estimateRates || !held);
    held &&= method !== "spectral" && (iteration < HELD_ITERATIONS || (churning && !spectral));
    if (estimateRates && !held) rates = bestRates(counts);
    strengths?.estimate(marginals, classes);
    const { within, between } = rates;
    trace.push({
      elbo: boundOf(counts, rates) + (strengths?.gain ?? 0),
      change,
      within,
      between,
      ...(truth && agreementOf(marginals, classes, truth)),
    });
    task.report("Finding communities", iteration / iterations, { elbo: trace[iteration - 1].elbo });
    await task.pause();
    if (method === "spectral" || settled || (iteration >= iterations && change <= CALM)) break;
  }
  return { marginals, trace, last: trace[trace.length - 1], weights: strengths?.typical };
}

/** Why a run found fewer communities than were asked for, if it did. */
function collapseOf({ classes }: Setting, { marginals, last, weights }: Run): string | undefined {
  const alike = ({ within, between }: LinkRates): boolean =>
    Math.abs(Math.log(within / between)) < 0.01;
  if (alike(last) && (!weights || alike(weights)))
    return "Edges are as likely between the communities as within them";
  if (marginals.every((share, cell) => Math.abs(share - marginals[cell % classes]) < 0.01))
    return "All nodes have the same probabilities";
  const used = new Set(likeliest(marginals, classes)).size;
  return used < classes
    ? `Only ${used} of ${classes} communities ${used === 1 ? "has" : "have"} members`
    : undefined;
}

function warnOfParts(graph: Graph, warn: Warn): void {
  const parts = componentsOf(graph);
  const lone = parts.filter(({ length }) => length === 1).length;
  if (parts.length === 1) return;
  warn(
    "disconnected",
    `The graph has ${parts.length} unconnected parts, the largest with ${parts[0].length} of ${graph.nodes.length} nodes${lone > 0 ? `, and ${several(lone, "node")} without an edge` : ""}. No edge says which parts belong together.`,
  );
}

/** The model gives all nodes one expected degree, so it may explain hubs by a community. */
function splitsByDegree({ graph, classes }: Setting, { marginals, last }: Run): boolean {
  const labels = likeliest(marginals, classes);
  const members = new Float64Array(classes);
  const degrees = new Float64Array(classes);
  for (const [node, label] of labels.entries()) {
    members[label]++;
    degrees[label] += graph.offsets[node + 1] - graph.offsets[node];
  }
  const means = degrees.map((sum, label) => sum / members[label]);
  const surplus = means.map(
    (mean, label) =>
      mean / (last.within * members[label] + last.between * (labels.length - members[label])),
  );
  return Math.max(...surplus) >= 3 * Math.min(...surplus);
}

/**
 * Fits a stochastic block model with one rate of edges within communities and one between them.
 *
 * @example
 * ```ts
 * const found = await findCommunities(await readGraph("karate.gml"), { communities: 2 });
 * ```
 */
export async function findCommunities(
  graph: Graph,
  options: CommunityOptions = {},
): Promise<Communities> {
  const { task, random, warn } = startWork("findCommunities", options, RULES, [
    "start",
    "rates",
    "priors",
    "truth",
  ]);
  const setting = settingOf(graph, options);
  const { start = "spectral", restarts = 1, tolerance = 1e-6 } = options;
  let { method = "pairwise" } = options;
  warnOfParts(graph, warn);
  let best = await run(setting, options, random, task.part(0, 1 / restarts));
  for (let restart = 1; restart < restarts; restart++) {
    const again = start === "spectral" ? { ...options, start: "dirichlet" as const } : options;
    const other = await run(
      setting,
      again,
      random,
      task.part(restart / restarts, (restart + 1) / restarts),
    );
    if (other.last.elbo > best.last.elbo) best = other;
  }
  const byDegree = method !== "spectral" && splitsByDegree(setting, best);
  if (byDegree && options.method === undefined) {
    method = "spectral";
    best = await run(setting, { ...options, method }, random, task.part(1, 1));
  }
  task.report("Finding communities", 1);
  const { within, between, elbo, change } = best.last;
  const collapse = collapseOf(setting, best);
  const found = new Communities(
    graph.nodes,
    options.priors ? best.marginals : bySize(setting, best.marginals),
    {
      method,
      edges: graph.edgeCount,
      within,
      between,
      elbo,
      ...(best.weights && { weights: best.weights }),
      converged: change <= tolerance,
      collapsed: collapse !== undefined,
      trace: best.trace,
    },
  );
  if (collapse)
    warn("collapsed", `${collapse}. Ask for fewer communities, or try restarts or another method.`);
  else if (byDegree && method !== "spectral")
    warn(
      "degree-split",
      'These communities may only part busy nodes from quiet ones. The method "spectral" allows for degrees.',
    );
  const pairs = (setting.size * (setting.size - 1)) / 2;
  const uniform =
    pairs *
    (selfInformation(graph.edgeCount / pairs) + selfInformation(1 - graph.edgeCount / pairs));
  if (!collapse && method === "pairwise" && elbo < uniform)
    warn(
      "weak",
      "The evidence bound is below the likelihood of one rate for all pairs, so these communities may be chance.",
    );
  if (!collapse && change > Math.max(tolerance, 0.05))
    warn(
      "not-converged",
      `Some probabilities still moved by ${change.toPrecision(2)} in the last of ${best.trace.length} iterations. Allow more.`,
    );
  return found;
}
