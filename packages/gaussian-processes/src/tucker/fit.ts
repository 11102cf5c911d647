import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  quote,
  readOptions,
  type Task,
} from "@tracta/core";
import { type Rows, toTable } from "@tracta/data";
import { loadDense } from "@tracta/numerics/dense";
import { constantTarget, targetOf } from "../columns.js";
import { LEARNING_OPTIONS, type LearningOptions, POSITIVE, warnerOf } from "../options.js";
import { scalingOf } from "../predictions.js";
import { registryOf } from "../registry.js";
import { ascend, meanLoss } from "./ascent.js";
import { fitFullRank } from "./full-rank.js";
import type { Study } from "./joint.js";
import { LIKELIHOODS, Link } from "./likelihoods.js";
import { Tucker, type TuckerModel, type TuckerSummary } from "./model.js";
import { type Levels, learnMode, levelsOf, type Mode, type OpenMode } from "./modes.js";
import { estimateNoise, sampleChains } from "./samplers/chains.js";
import { Layout } from "./tensor.js";

export interface TrainingOptions extends LearningOptions {
  /** The default is `gibbs`; for ratings it is `map` if an option of that method is given. */
  readonly method?: TuckerSummary["method"];
  /** Of each mode that has none of its own. The default is 5, and 15 for ratings. */
  readonly rank?: number;
  /** The default is `learned`, and `identity` for ratings. */
  readonly core?: "learned" | "identity" | "diagonal";
  /** `bernoulli` is for clicks of 0 and 1, and `negative-binomial` for counts. The default is `gaussian`. */
  readonly likelihood?: TuckerSummary["likelihood"];
  /** The variance of the noise, as a share of the target's, or the dispersion of counts. By default Gibbs sampling estimates it. */
  readonly noise?: number;
  /** The prior deviation of a factor's entries. By default, what gives predictions a variance of 1. */
  readonly priorSd?: number;
  /** Whether the target is brought to mean 0 and variance 1, as by default. */
  readonly standardize?: boolean;
  /** For `map`. The defaults are a tenth of the rows, a rate of 0.01, and 300 steps or more. */
  readonly batchSize?: number;
  readonly rate?: number;
  readonly epochs?: number;
  /** For `map`: values to try on a tenth of the rows, with early stopping. The best are then fitted to all. */
  readonly grid?: Readonly<Record<string, readonly number[]>>;
  /** For the samplers. The defaults are 2 chains of 100 and 200 draws, and of 30 and 50 for ratings. */
  readonly chains?: number;
  readonly warmUp?: number;
  readonly draws?: number;
}

export interface TuckerOptions extends TrainingOptions {
  readonly target: string;
  readonly modes: readonly Mode[];
}

export const TRAINING_RULES = {
  method: is.oneOf(["map", "gibbs", "nuts", "hmc", "bpmf", "full-rank"]),
  rank: is.whole(1, 256),
  core: is.oneOf(["learned", "identity", "diagonal"]),
  likelihood: is.oneOf(LIKELIHOODS),
  noise: POSITIVE,
  priorSd: POSITIVE,
  standardize: is.flag(),
  batchSize: is.whole(1, 1e9),
  rate: POSITIVE,
  epochs: is.whole(1, 1e9),
  chains: is.whole(1, 64),
  warmUp: is.whole(0, 1e6),
  draws: is.whole(4, 1e5),
};
export const TRAINING_OPTIONS = [...LEARNING_OPTIONS, "grid"];

/** What the fit needs of the data. The modes may depend on what a grid search tries. */
export interface Material {
  readonly target: string;
  readonly values: Float64Array;
  readonly levels: readonly Levels[];
  modes(tried: Readonly<Record<string, number>>): readonly Mode[];
  /** What a grid may vary, beside the options. */
  readonly tunable?: readonly string[];
  /** The samplers' defaults. With `noisy`, chains need agree only as far as a new value's interval shows. */
  readonly usual?: { warmUp?: number; draws?: number; kept?: number; noisy?: boolean };
}

const MOST_TRIALS = 500;
const WELL_MIXED = 1.1;
/** Chains of the default length that do not mix are run again, this many times as long. */
const LONGER_RUN = 4;

function trialsOf(
  grid: NonNullable<TrainingOptions["grid"]>,
  tunable: readonly string[],
): Record<string, number>[] {
  const known = ["noise", "priorSd", "rank", "rate", ...tunable];
  return Object.entries(grid).reduce(
    (trials: Record<string, number>[], [name, values]) => {
      if (
        !known.includes(name) ||
        !Array.isArray(values) ||
        values.length === 0 ||
        trials.length * values.length > MOST_TRIALS
      )
        throw invalidOption(
          `A grid has lists of values for ${known.join(", ")}, with at most ${MOST_TRIALS} combinations. Correct ${quote(name)}.`,
        );
      for (const value of values)
        readOptions(
          "the grid",
          { [name]: value },
          { [name]: name === "rank" ? TRAINING_RULES.rank : POSITIVE },
        );
      return trials.flatMap((trial) => values.map((value) => ({ ...trial, [name]: value })));
    },
    [{}],
  );
}

export async function train(
  { target, values, levels, modes: modesFor, tunable = [], usual = {} }: Material,
  given: TrainingOptions,
): Promise<Tucker> {
  const {
    method = "gibbs",
    likelihood = "gaussian",
    standardize = true,
    seed,
    grid,
    chains = 2,
    warmUp = usual.warmUp ?? 100,
    draws = usual.draws ?? 200,
  } = given;
  const core = method === "bpmf" ? "identity" : (given.core ?? "learned");
  if (grid && method !== "map")
    throw invalidOption('A grid is for the method "map". Leave it out, or name that method.');
  if (method === "full-rank" && likelihood !== "gaussian")
    throw invalidOption('The method "full-rank" needs Gaussian noise. Choose another method.');
  const registry = registryOf(given);
  const warn = warnerOf(given);
  const whole = createTask(given);
  const dense = await loadDense(given.backend);
  const own = scalingOf(values);
  if (values.length < 2)
    throw invalidData(
      `The column ${quote(target)} has ${values.length} values, and a fit needs two. Add rows.`,
    );
  if (own.spread === 0) throw constantTarget(target, values[0]);
  const link = likelihood === "gaussian" ? undefined : Link.around(likelihood, target, values);
  const scaling = standardize && !link ? own : { centre: link?.centre ?? 0, spread: 1 };
  const targets = link ? values : values.map((value) => (value - scaling.centre) / scaling.spread);
  const everything = createRandom(seed).permutation(targets.length);

  async function prepare(
    tried: Record<string, number>,
    examples: Int32Array,
    task: Task,
  ): Promise<{ study: Study; modes: OpenMode[] }> {
    const { rank = 5, priorSd, noise } = { ...given, ...tried };
    const random = createRandom(seed);
    const modes: OpenMode[] = [];
    for (const [at, mode] of modesFor(tried).entries())
      modes.push(await learnMode(mode, levels[at], registry, random));
    const ranks = modesFor(tried).map((mode) => mode.rank ?? rank);
    const priors = ranks.map((each) =>
      priorSd ? priorSd ** 2 : each ** (core === "learned" ? -1 : -1 / ranks.length),
    );
    const study = {
      layout: new Layout(
        modes.map(({ size }) => size),
        ranks,
        core,
      ),
      designs: modes.map((mode, at) => mode.design(levels[at])),
      targets,
      examples,
      priors,
      link,
      noise: noise ?? 0.5,
    };
    const needsNoise = method !== "gibbs" && method !== "bpmf" && likelihood !== "bernoulli";
    return {
      modes,
      study:
        noise === undefined && needsNoise
          ? { ...study, noise: await estimateNoise(study, dense, random, task) }
          : study,
    };
  }
  const { batchSize = Math.max(100, Math.ceil(targets.length / 10)) } = given;
  const {
    epochs = Math.ceil(Math.max(300, 2e5 / targets.length) / Math.ceil(targets.length / batchSize)),
    rate = 0.01,
  } = given;

  const trials = grid ? trialsOf(grid, tunable) : [];
  const part = (at: number): Task =>
    whole.part(at / (trials.length + 1), (at + 1) / (trials.length + 1));
  let best = { tried: {} as Record<string, number>, epochs, error: Infinity };
  for (const [at, tried] of trials.entries()) {
    const held = Math.ceil(targets.length / 10);
    const { study } = await prepare(tried, everything.subarray(held), part(at));
    const found = await ascend(
      study,
      { epochs, batchSize, rate: tried.rate ?? rate, validation: everything.subarray(0, held) },
      createRandom(seed),
      part(at),
    );
    if (found.error < best.error) best = { tried, epochs: found.epochs, error: found.error };
  }

  const task = part(trials.length);
  const random = createRandom(seed).fork();
  const { study, modes } = await prepare(best.tried, everything, task);
  let summary: TuckerSummary = {
    rows: targets.length,
    method,
    ...(link && { likelihood }),
    noise: study.noise,
    ...(grid && { choices: { ...best.tried, epochs: best.epochs } }),
  };
  let numbers: Float64Array;
  if (method === "full-rank") numbers = fitFullRank(study, dense);
  else if (method === "map") {
    numbers = (
      await ascend(
        study,
        { epochs: best.epochs, batchSize, rate: best.tried.rate ?? rate },
        random,
        task,
      )
    ).parameters;
    if (
      meanLoss(study, numbers, everything) >
      0.999 * meanLoss(study, new Float64Array(numbers.length), everything)
    )
      warn({
        code: "collapsed",
        message:
          'The fit collapsed to a constant. Raise "priorSd", lower "noise", or add constant features.',
      });
  } else {
    const learnNoise = given.noise === undefined;
    const run = (times: number): ReturnType<typeof sampleChains> => {
      const lengths = { warmUp: times * warmUp, draws: times * draws };
      return sampleChains(
        study,
        dense,
        { method, chains, learnNoise, kept: usual.kept, ...lengths },
        random,
        task,
      );
    };
    const hasMixed = ({ mixing, noisyRHat }: Awaited<ReturnType<typeof run>>): boolean =>
      (usual.noisy ? noisyRHat : mixing.rHat) <= WELL_MIXED && mixing.divergences === 0;
    let sampled = await run(1);
    const mayGoOn =
      given.warmUp === undefined &&
      given.draws === undefined &&
      (method === "gibbs" || method === "bpmf");
    if (mayGoOn && !hasMixed(sampled)) sampled = await run(LONGER_RUN);
    const { noise, mixing } = sampled;
    numbers = sampled.draws;
    summary = { ...summary, noise, mixing };
    if (!hasMixed(sampled))
      warn({
        code: "not-mixed",
        message: `The chains did not mix (R-hat ${mixing.rHat.toFixed(2)}, ${mixing.divergences} divergences), so the intervals are unreliable. Raise "warmUp" and "draws", or the rank.`,
      });
  }
  return new Tucker(
    {
      modes: modes.map(({ description }) => description),
      ranks: study.layout.ranks,
      priors: study.priors,
      core,
      scaling,
      summary,
    },
    modes,
    numbers,
  );
}

/** Fits a regression on several modes whose weights have a low multilinear rank. Rows without a target are left out. */
export async function fitTucker(data: Rows, options: TuckerOptions): Promise<TuckerModel> {
  readOptions("fitTucker", options, TRAINING_RULES, [...TRAINING_OPTIONS, "target", "modes"]);
  const { target, modes } = options;
  if (
    !Array.isArray(modes) ||
    modes.length === 0 ||
    !modes.every(
      (mode) =>
        Array.isArray(mode?.columns) && mode.columns.length > 0 && !mode.columns.includes(target),
    )
  )
    throw invalidOption(
      'Give "modes" as a list such as [{ columns: ["station"] }, { columns: ["day"] }], without the target.',
    );
  for (const mode of modes)
    readOptions("a mode", mode, { rank: TRAINING_RULES.rank }, [
      "columns",
      "features",
      "settings",
      "kernel",
    ]);
  const all = toTable(data);
  const values = targetOf(all, target);
  const kept = [...values.keys()].filter((row) => !Number.isNaN(values[row]));
  if (kept.length < values.length)
    warnerOf(options)({
      code: "dropped-rows",
      message: `${values.length - kept.length} of ${values.length} rows have no ${quote(target)}, and are left out.`,
    });
  const table = all.take(kept);
  return train(
    {
      target,
      values: targetOf(table, target),
      levels: modes.map(({ columns }: Mode) => levelsOf(table, columns)),
      modes: () => modes,
    },
    options,
  );
}
