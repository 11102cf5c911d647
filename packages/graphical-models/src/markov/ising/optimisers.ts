/** Ways to match an Ising model's moments to those of the data. Each starts from the field's parameters. */

import type { Work } from "@tracta/core";
import {
  cholesky,
  dot,
  largestMagnitude,
  minimize,
  solveLower,
  solveLowerTransposed,
} from "@tracta/numerics";
import type { Expect, Expectation, Field } from "./field.js";
import { BURN_IN, CHAINS, Chains, enumerate, masksOf } from "./moments.js";

export interface Matching extends Work {
  readonly field: Field;
  /** The data's side of the likelihood, which depends on the parameters only where nodes are unseen. */
  data(parameters: Float64Array): Promise<Required<Expectation>>;
  readonly expect: Expect;
  /** Half of it times the squared weights is taken off the mean log-likelihood. */
  readonly ridge: number;
  readonly tolerance: number;
  readonly iterations: number;
}

/** The penalised mean log-likelihood and its gradient. */
export async function likelihoodOf(
  { field, data, expect, ridge }: Pick<Matching, "field" | "data" | "expect" | "ridge">,
  parameters: Float64Array,
): Promise<{ value: number; logLikelihood: number; gradient: Float64Array }> {
  const seen = await data(parameters);
  const model = await expect({ ...field, parameters });
  const weights = parameters.subarray(field.size);
  const logLikelihood = seen.logPartition - (model.logPartition ?? NaN);
  return {
    logLikelihood,
    value: logLikelihood - (ridge * dot(weights, weights)) / 2,
    gradient: seen.moments.map(
      (moment, at) => moment - model.moments[at] - (at < field.size ? 0 : ridge * parameters[at]),
    ),
  };
}

/** Newton's method with step halving, as for a Poisson log-linear model of the table of counts. */
export async function newton(job: Matching): Promise<Float64Array> {
  const { field, ridge, task } = job;
  const masks = masksOf(field);
  const count = masks.length;
  let parameters = field.parameters;
  let now = await likelihoodOf(job, parameters);
  for (
    let iteration = 0;
    iteration < job.iterations && largestMagnitude(now.gradient) > job.tolerance;
    iteration++
  ) {
    task.report("Fitting the weights", undefined, {
      iteration,
      mismatch: largestMagnitude(now.gradient),
    });
    const { table } = enumerate({ ...field, parameters });
    const curvature = new Float64Array(count * count).map((_, cell) => {
      const first = masks[Math.floor(cell / count)];
      const second = masks[cell % count];
      return table[first | second] - table[first] * table[second];
    });
    for (let at = 0; at < count; at++)
      curvature[at * count + at] += 1e-13 + (at < field.size ? 0 : ridge);
    if (!cholesky(curvature, count)) break;
    const step = now.gradient.slice();
    solveLower(curvature, count, step);
    solveLowerTransposed(curvature, count, step);
    for (let share = Math.min(1, 5 / largestMagnitude(step)); ; share /= 2) {
      if (share < 1e-12) return parameters;
      const moved = parameters.map((value, at) => value + share * step[at]);
      const next = await likelihoodOf(job, moved);
      if (!(next.value >= now.value - 1e-13)) continue;
      parameters = moved;
      now = next;
      break;
    }
  }
  return parameters;
}

/**
 * Parameters for statistics that are centred on `means`, as those of this model. Centring removes
 * most of the correlation between an edge's statistic and those of its ends, which would slow a gradient method.
 */
function uncentre({ size, ends }: Field, means: Float64Array, centred: Float64Array): Float64Array {
  const parameters = centred.slice();
  for (let at = 0; at < ends.length; at++)
    parameters[ends[at]] -= centred[size + (at >> 1)] * means[ends[at ^ 1]];
  return parameters;
}

function centreGradient(
  { size, ends }: Field,
  means: Float64Array,
  gradient: Float64Array,
): Float64Array {
  const centred = gradient.slice();
  for (let at = 0; at < ends.length; at++)
    centred[size + (at >> 1)] -= gradient[ends[at]] * means[ends[at ^ 1]];
  return centred;
}

/** L-BFGS on exact moments. */
export async function gradientAscent(job: Matching): Promise<Float64Array> {
  const { field, task, iterations } = job;
  const means = (await job.data(field.parameters)).moments;
  async function objective(point: Float64Array, out: Float64Array): Promise<number> {
    const { value, gradient } = await likelihoodOf(job, uncentre(field, means, point));
    const mismatch = largestMagnitude(gradient);
    task.report("Fitting the weights", undefined, { mismatch });
    // A gradient of zero ends the search.
    if (mismatch > job.tolerance)
      out.set(centreGradient(field, means, gradient).map((slope) => -slope));
    return -value;
  }
  const { point } = await minimize(objective, field.parameters, {
    iterations,
    tolerance: 0,
    longestStep: 3,
  });
  return uncentre(field, means, point);
}

/** Ascent on the moments of persistent Gibbs chains, with steps scaled as by RMSProp and the second half averaged. */
export async function stochasticAscent(job: Matching): Promise<Float64Array> {
  const { field, task, iterations } = job;
  const means = (await job.data(field.parameters)).moments;
  const chains = new Chains(field.size, CHAINS, job);
  await chains.run(field, BURN_IN / 10);
  const expect: Expect = async (now) => ({ moments: await chains.moments(now, 2) });
  const point = field.parameters.slice();
  const squares = field.parameters.map(() => 0);
  const average = field.parameters.map(() => 0);
  // A node's log-odds move with all its edges at once.
  const rate = 0.1 / Math.sqrt(1 + field.ends.length / field.size);
  const averaged = Math.ceil(iterations / 2);
  for (let iteration = 0; iteration < iterations; iteration++) {
    const { gradient } = await likelihoodOf({ ...job, expect }, uncentre(field, means, point));
    for (const [at, slope] of centreGradient(field, means, gradient).entries()) {
      squares[at] += (slope * slope - squares[at]) / Math.min(100, iteration + 1);
      point[at] += (rate * (1 - iteration / iterations) * slope) / Math.sqrt(squares[at] + 1e-6);
      if (iteration >= iterations - averaged) average[at] += point[at] / averaged;
    }
    task.report("Fitting the weights", (iteration + 1) / iterations);
  }
  return uncentre(field, means, average);
}

export const logit = (share: number): number => Math.log(share / (1 - share));

/** Iterative proportional fitting: each parameter in turn is moved so that its own moment matches. */
export async function proportionalFitting({
  field,
  data,
  expect,
  task,
  tolerance,
  iterations,
}: Matching): Promise<Float64Array> {
  const parameters = field.parameters.slice();
  const wanted = (await data(parameters)).moments;
  for (
    let iteration = 0, mismatch = 1;
    iteration < iterations && mismatch > tolerance / 4;
    iteration++
  ) {
    mismatch = 0;
    for (let at = 0; at < parameters.length; at++) {
      const moment = (await expect({ ...field, parameters })).moments[at];
      mismatch = Math.max(mismatch, Math.abs(wanted[at] - moment));
      parameters[at] += logit(wanted[at]) - logit(moment);
    }
    task.report("Fitting the weights", undefined, { iteration, mismatch });
  }
  return parameters;
}

/** The shares of rows in which an edge's ends are 00, 01, 10 and 11. */
export function tableOfEdge({ size, ends }: Field, moments: Float64Array, edge: number): number[] {
  const first = moments[ends[2 * edge]];
  const second = moments[ends[2 * edge + 1]];
  const both = moments[size + edge];
  return [1 - first - second + both, second - both, first - both, both];
}

/** On a forest: the product of the edges' marginals, over each node's to the power of its degree less 1. */
export async function closedForm({ field, data }: Matching): Promise<Float64Array> {
  const { moments } = await data(field.parameters);
  const parameters = moments.map(logit);
  for (let edge = 0; edge < field.ends.length / 2; edge++) {
    const [none, second, first, both] = tableOfEdge(field, moments, edge);
    parameters[field.size + edge] = Math.log((both * none) / (first * second));
    for (const [end, alone] of [first, second].entries()) {
      const node = field.ends[2 * edge + end];
      parameters[node] += Math.log(alone / none) - logit(moments[node]);
    }
  }
  return parameters;
}
