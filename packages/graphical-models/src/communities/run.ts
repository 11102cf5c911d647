/** One run of one method, for a fixed number of communities. */
import { invalidOption, type Random, type Task } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { agreementOf } from "./agreement.js";
import { beliefPropagation, meanField } from "./baselines.js";
import {
  bestRates,
  boundOf,
  type LinkRates,
  pairsOf,
  type Rates,
  type Setting,
  sizesOf,
  type Tally,
  tally,
  type Updater,
} from "./beliefs.js";
import type { CommunityStep } from "./model.js";
import type { CommunityOptions } from "./options.js";
import { PairwiseUpdater } from "./pairwise.js";
import { spectralMarginals } from "./spectral.js";
import { Strengths } from "./strengths.js";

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
export function bySize({ classes, logPriors }: Setting, marginals: Float64Array): Float64Array {
  const ranked = (values: Float64Array): number[] =>
    [...values.keys()].sort((a, b) => values[b] - values[a]);
  const places = ranked(logPriors);
  const sources = ranked(sizesOf(marginals, classes));
  const sourceOf = places.map((_, label) => sources[places.indexOf(label)]);
  return marginals.map((_, cell) => marginals[cell - (cell % classes) + sourceOf[cell % classes]]);
}

export interface Run {
  readonly setting: Setting;
  readonly marginals: Float64Array;
  readonly trace: readonly CommunityStep[];
  readonly last: CommunityStep;
  /** Those of the model. The trace has the shares of pairs that are linked. */
  readonly rates: LinkRates;
  readonly strengths?: Strengths;
}

/** The shares of linked pairs, whatever their degrees. */
function densities(
  { size, classes }: Setting,
  marginals: Float64Array,
  { edges }: Tally,
): LinkRates {
  const within = pairsOf(marginals, classes);
  const pairs = Float64Array.of(...within, (size * (size - 1)) / 2 - sumOf(within));
  return bestRates({ edges, pairs, divergence: 0 });
}

/** Iterates one method, from `first` or else from the start that the options name. */
export async function run(
  unweighted: Setting,
  options: CommunityOptions,
  random: Random,
  task: Task,
  first?: Float64Array,
): Promise<Run> {
  const { graph, size, classes } = unweighted;
  const strengths = graph.weights && new Strengths(graph, graph.weights);
  const setting = {
    ...unweighted,
    logPriors: unweighted.logPriors.slice(),
    bonuses: strengths?.bonuses,
  };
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
  const drawn =
    first ??
    (spectral
      ? await spectralMarginals(graph, classes, regularization, random, task)
      : randomStart(setting, start, random));
  // Label 0 is the base of the logits. Were it the rarer one, the first logit would mask the others for an iteration.
  const marginals = spectral || !options.priors ? bySize(setting, drawn) : drawn;
  const density = Math.min(0.999, graph.targets.length / size / (size - 1));
  let rates: Rates =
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
    if (!held && setting.activities && !options.priors)
      setting.logPriors.set(
        sizesOf(marginals, classes).map((nodes) => Math.log((nodes + 1) / (size + classes))),
      );
    await updater.update(rates);
    const counts = tally(setting, marginals, updater.coupling?.());
    const moves = old.map((share, cell) => Math.abs(share - marginals[cell]));
    const change = moves.reduce((most, move) => Math.max(most, move), 0);
    const churning = sumOf(moves) > 2 * size * CHURN && 2 * iteration < iterations;
    const settled = change <= tolerance && (!estimateRates || !held);
    held &&= method !== "spectral" && (iteration < HELD_ITERATIONS || (churning && !spectral));
    if (estimateRates && !held) rates = bestRates(counts);
    strengths?.estimate(marginals, classes);
    const { within, between } = setting.activities ? densities(setting, marginals, counts) : rates;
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
  return { setting: unweighted, marginals, trace, last: trace[trace.length - 1], rates, strengths };
}
