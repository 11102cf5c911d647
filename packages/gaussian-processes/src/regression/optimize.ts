/** Fits a kernel's numbers, from one start or from several. */
import { createRandom, type Task } from "@tracta/core";
import { minimize } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { Kernel } from "../kernels/covariance.js";
import {
  type Expression,
  freeVariances,
  type Library,
  leavesOf,
  mapLeaves,
} from "../kernels/expression.js";
import { exactPosterior } from "./exact.js";
import type { Posterior, Problem } from "./problem.js";
import { sparsePosterior } from "./sparse.js";
import { drawStart, type Prior, type Priors, priorOf } from "./starts.js";

export interface Workbench {
  readonly dense: Dense;
  readonly problem: Problem;
  readonly library: Library;
  readonly priors: Priors;
  readonly task: Task;
}

export interface Parameters {
  readonly expression: Expression;
  readonly noise: number;
}

export interface Fitted extends Parameters {
  /** The log marginal likelihood or its lower bound, and the same with the prior. */
  readonly value: number;
  readonly score: number;
  readonly converged: boolean;
}

/** It keeps the matrix solvable on data without noise. */
const LEAST_NOISE = 1e-8;

export const posteriorOf = (
  { dense, problem, library }: Omit<Workbench, "priors" | "task">,
  { expression, noise }: Parameters,
  forSlopes = false,
): Posterior | undefined =>
  (problem.inducing ? sparsePosterior : exactPosterior)(
    dense,
    problem,
    new Kernel(expression, library),
    noise,
    forSlopes,
  );

interface Coordinate {
  readonly leaf: number;
  /** 0 for the variance, and then the kernel's own. */
  readonly slot: number;
  readonly logarithmic: boolean;
  /** The likelihood is sharper in a period the more cycles there are, so that axis is stretched. */
  readonly stretch: number;
  readonly start: number;
  readonly prior: Prior;
}

function coordinatesOf(
  expression: Expression,
  { problem, library, priors }: Workbench,
): Coordinate[] {
  const free = freeVariances(expression);
  return leavesOf(expression).flatMap(({ name, column, variance, values }, leaf) =>
    [variance, ...values].flatMap((value, slot) => {
      const role = slot === 0 ? "variance" : library[name].parameters[slot - 1].role;
      const start = role === "place" ? value : Math.log(value);
      const stretch = role === "period" ? Math.max(1, 10 / value) : 1;
      return slot === 0 && !free[leaf]
        ? []
        : {
            leaf,
            slot,
            start,
            stretch,
            logarithmic: role !== "place",
            prior: priorOf(priors, role, start, problem.points[column]),
          };
    }),
  );
}

/** The negative log-posterior as a function of offsets from a start. The last coordinate is the noise. */
export function objectiveAround(
  bench: Workbench,
  start: Parameters,
): {
  size: number;
  at(point: Float64Array): Parameters;
  evaluate(point: Float64Array, gradient?: Float64Array): [value: number, score: number];
} {
  const coordinates = coordinatesOf(start.expression, bench);
  const noisePrior = priorOf(bench.priors, "noise", 0, bench.problem.targets);
  const place = (point: Float64Array, index: number): number =>
    coordinates[index].start + point[index] / coordinates[index].stretch;
  const logNoise = (point: Float64Array): number =>
    Math.log(Math.max(LEAST_NOISE, start.noise - LEAST_NOISE)) + point[coordinates.length];
  function at(point: Float64Array): Parameters {
    const numbers = leavesOf(start.expression).map(({ variance, values }) => [variance, ...values]);
    for (const [index, { leaf, slot, logarithmic }] of coordinates.entries())
      numbers[leaf][slot] = logarithmic ? Math.exp(place(point, index)) : place(point, index);
    return {
      expression: mapLeaves(start.expression, (leaf, index) => ({
        ...leaf,
        variance: numbers[index][0],
        values: numbers[index].slice(1),
      })),
      noise: LEAST_NOISE + Math.exp(logNoise(point)),
    };
  }
  function evaluate(point: Float64Array, gradient?: Float64Array): [number, number] {
    const now = at(point);
    const posterior = posteriorOf(bench, now, Boolean(gradient));
    if (!posterior) return [-Infinity, -Infinity];
    const beliefs = [
      ...coordinates.map(({ prior }, index) => prior(place(point, index))),
      noisePrior(logNoise(point)),
    ];
    if (gradient) {
      const slopes = new Kernel(now.expression, bench.library).noSlopes();
      const byNoise = posterior.addSlopes(slopes) * (1 - LEAST_NOISE / now.noise);
      const own = coordinates.map(
        ({ leaf, slot, logarithmic }, index) =>
          slopes[leaf][slot] * (slot > 0 && logarithmic ? Math.exp(place(point, index)) : 1),
      );
      gradient.set(
        [...own, byNoise].map(
          (slope, index) => -(slope + beliefs[index][1]) / (coordinates[index]?.stretch ?? 1),
        ),
      );
    }
    return [posterior.value, beliefs.reduce((sum, [belief]) => sum + belief, posterior.value)];
  }
  return { size: coordinates.length + 1, at, evaluate };
}

export async function climb(
  bench: Workbench,
  start: Parameters,
  iterations = 200,
  tolerance = 1e-3,
): Promise<Fitted> {
  const { size, at, evaluate } = objectiveAround(bench, start);
  const values = new Map<number, number>();
  const objective = async (point: Float64Array, gradient: Float64Array): Promise<number> => {
    await bench.task.pause();
    const [value, score] = evaluate(point, gradient);
    values.set(-score, value);
    return -score;
  };
  const { point, value, converged } = await minimize(objective, new Float64Array(size), {
    iterations,
    tolerance,
    longestStep: 2,
  });
  return { ...at(point), value: values.get(value) ?? -Infinity, score: -value, converged };
}

export interface Job {
  /** Numbers that are NaN are drawn for each restart. */
  readonly expression: Expression;
  readonly noise?: number;
  readonly restarts: number;
  readonly seed: number;
  /** By column, the peaks of the periodogram, the highest first. */
  readonly peaks: readonly (readonly number[])[];
}

/** Every start gets this many iterations, and only the best goes on. */
const SCOUTING = 25;

const better = (leader: Fitted, other: Fitted): Fitted =>
  other.score > leader.score ? other : leader;

/** Once a new part explains some noise, finer variation shows, which a long inherited length would never find. */
export async function orFiner(bench: Workbench, fitted: Fitted): Promise<Fitted> {
  const finer = mapLeaves(fitted.expression, (leaf) => ({
    ...leaf,
    values: leaf.values.map((value, at) =>
      bench.library[leaf.name].parameters[at].role === "length" ? value / 3 : value,
    ),
  }));
  if (JSON.stringify(finer) === JSON.stringify(fitted.expression)) return fitted;
  return better(fitted, await climb(bench, { ...fitted, expression: finer }, SCOUTING));
}

export async function fitJob(
  bench: Workbench,
  { expression, noise, restarts, seed, peaks }: Job,
): Promise<Fitted> {
  const random = createRandom(seed);
  const open = leavesOf(expression).some(({ variance, values }) =>
    [variance, ...values].some(Number.isNaN),
  );
  const starts = Array.from({ length: open ? restarts : 1 }, (_, restart): Parameters => {
    const periods = peaks.map((own) => (restart < (2 * restarts) / 3 ? own[restart] : undefined));
    return {
      expression: drawStart(expression, bench.problem, bench.library, random, {
        periods,
        variance: noise,
      }),
      noise: noise ?? 0.1 * Math.exp(random.normal() / 2),
    };
  });
  if (starts.length === 1) return climb(bench, starts[0]);
  const scouts: Fitted[] = [];
  for (const start of starts) scouts.push(await climb(bench, start, SCOUTING));
  const best = await orFiner(bench, scouts.reduce(better));
  return best.converged ? best : climb(bench, best);
}
