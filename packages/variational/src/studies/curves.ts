/** Curves from a Gaussian process, and the exact process as the yardstick for models of them. */

import { createRandom, createTask, is, type Random, readOptions } from "@tracta/core";
import { cholesky, dot, meanOf, solveLower } from "@tracta/numerics";
import { HALF_LOG_TAU } from "../gaussian.js";
import type { DrawOptions } from "../models/options.js";
import type { NeuralProcess } from "../processes/api.js";
import {
  EPISODE_RULES,
  type EpisodeOptions,
  evaluationBatches,
  type ProcessScores,
} from "../processes/evaluate.js";
import { type Trial, thompsonSearch } from "../processes/thompson.js";
import { type Episode, type Points, splitPoints, type TaskSource } from "../tasks/episodes.js";

/** With the squared-exponential kernel that made it. */
export interface CurveEpisode extends Episode {
  readonly length: number;
  readonly scale: number;
}

type Kernel = Pick<CurveEpisode, "length" | "scale">;

const NOISE = 0.02;
const WIDTHS = { inputs: 1, outputs: 1 };

const covariance = ({ length, scale }: Kernel, a: number, b: number): number =>
  scale ** 2 * Math.exp(-0.5 * ((a - b) / length) ** 2);

function factorOf(kernel: Kernel, x: ArrayLike<number>): Float64Array {
  const size = x.length;
  const matrix = new Float64Array(size * size);
  for (let row = 0; row < size; row++)
    for (let column = 0; column <= row; column++)
      matrix[row * size + column] = matrix[column * size + row] =
        covariance(kernel, x[row], x[column]) + (row === column ? NOISE ** 2 : 0);
  cholesky(matrix, size);
  return matrix;
}

function drawCurve(factor: Float64Array, random: Random): Float64Array {
  const size = Math.sqrt(factor.length);
  const scores = new Float64Array(size).map(() => random.normal());
  return scores.map((_, row) =>
    dot(factor.subarray(row * size, row * size + row + 1), scores.subarray(0, row + 1)),
  );
}

/** Inputs lie from -2 to 2. The `fixed` kernel has length 0.6 and scale 1; a `random` one, the default, has each from 0.1 up to that. */
export function curveTasks(
  options: { readonly kernel?: "fixed" | "random" } = {},
): TaskSource<CurveEpisode> {
  const fixed =
    readOptions("curveTasks", options, { kernel: is.oneOf(["fixed", "random"]) }).kernel ===
    "fixed";
  return {
    ...WIDTHS,
    episode(random, { support, query }) {
      const kernel = fixed
        ? { length: 0.6, scale: 1 }
        : { length: 0.1 + 0.5 * random.uniform(), scale: 0.1 + 0.9 * random.uniform() };
      const x = new Float32Array(support + query).map(() => 4 * random.uniform() - 2);
      return {
        ...kernel,
        ...splitPoints(
          x,
          Float32Array.from(drawCurve(factorOf(kernel, x), random)),
          support,
          WIDTHS,
        ),
      };
    },
  };
}

/** The mean and the variance of a new observation. */
export function exactPosterior(kernel: Kernel, { x, y }: Points): (at: number) => [number, number] {
  const factor = factorOf(kernel, x);
  const solved = Float64Array.from(y);
  solveLower(factor, x.length, solved);
  return (at) => {
    const cross = Float64Array.from(x, (own) => covariance(kernel, own, at));
    solveLower(factor, x.length, cross);
    return [dot(cross, solved), kernel.scale ** 2 + NOISE ** 2 - dot(cross, cross)];
  };
}

/** Scores the true process on the episodes that `evaluate` draws from the same options. Give it the model's `floor`. */
export async function curveOracle(
  tasks: TaskSource<CurveEpisode>,
  options: EpisodeOptions & { readonly floor?: number } = {},
): Promise<Pick<ProcessScores, "unseenLoss" | "unseenSquaredError">> {
  const { floor = 0 } = readOptions(
    "curveOracle",
    options,
    { ...EPISODE_RULES, floor: is.real(0) },
    ["context"],
  );
  const losses: number[] = [];
  const errors: number[] = [];
  for await (const episodes of evaluationBatches(tasks, options)) {
    for (const episode of episodes) {
      const posterior = exactPosterior(episode, episode.support);
      for (const [at, x] of Array.from(episode.query.x).entries()) {
        const [mean, own] = posterior(x);
        const error = (episode.query.y[at] - mean) ** 2;
        const variance = Math.max(own, floor ** 2);
        errors.push(error);
        losses.push(HALF_LOG_TAU + 0.5 * (Math.log(variance) + error / variance));
      }
    }
  }
  return { unseenLoss: meanOf(losses), unseenSquaredError: meanOf(errors) };
}

/** Means over functions: how far the best trial, and all trials together, lie above the minimum. */
export interface Regret {
  readonly simple: number;
  readonly cumulative: number;
}

/** Minimises fresh curves by Thompson sampling with a model and with the true process, and by random search. */
export async function compareSearches(
  model: NeuralProcess,
  tasks: TaskSource<CurveEpisode>,
  options: DrawOptions & {
    readonly functions?: number;
    readonly candidates?: number;
    readonly evaluations?: number;
  } = {},
): Promise<Record<"model" | "oracle" | "random", Regret>> {
  const rules = {
    seed: is.whole(),
    functions: is.whole(1),
    candidates: is.whole(2, 2000),
    evaluations: is.whole(1, 2000),
  };
  const {
    seed,
    functions = 100,
    candidates = 200,
    evaluations = 20,
  } = readOptions("compareSearches", options, rules);
  const random = createRandom(seed);
  const task = createTask(options);
  const quiet = createTask({ signal: options.signal });
  const totals = {
    model: { simple: 0, cumulative: 0 },
    oracle: { simple: 0, cumulative: 0 },
    random: { simple: 0, cumulative: 0 },
  };
  for (let done = 0; done < functions; task.report("Searching", ++done / functions)) {
    const curve = tasks.episode(random, { support: 0, query: candidates });
    const x = Array.from(curve.query.x);
    const y = Array.from(curve.query.y);
    const factor = factorOf(curve, x);
    const lowest = Math.min(...y);
    const objective = (at: number): number => y[at];
    /** A draw from the prior, moved by the posterior mean of its own misses. */
    function fromPosterior(trials: readonly Trial[]): Float64Array {
      const prior = drawCurve(factor, random);
      const misses = exactPosterior(curve, {
        x: trials.map(({ candidate }) => x[candidate]),
        y: trials.map(({ candidate, value }) => value - prior[candidate]),
      });
      return prior.map((value, at) => value + misses(x[at])[0]);
    }
    const searches = {
      model: (await model.minimize(x, objective, { evaluations, seed: random.integer(2 ** 32) }))
        .trials,
      oracle: await thompsonSearch(fromPosterior, objective, evaluations, quiet),
      random: await thompsonSearch(
        () => x.map(() => random.uniform()),
        objective,
        evaluations,
        quiet,
      ),
    };
    for (const name of ["model", "oracle", "random"] as const) {
      const gaps = searches[name].map(({ value }) => value - lowest);
      totals[name].simple += Math.min(...gaps) / functions;
      totals[name].cumulative += (meanOf(gaps) * gaps.length) / functions;
    }
  }
  return totals;
}
