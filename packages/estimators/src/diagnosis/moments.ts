/** The mean and the variance of many estimates at the same logits. */
import { invalidData, type Task } from "@tracta/core";
import { estimateGradient } from "../black-box/estimate.js";
import { type BlackBox, type Objective, type Points, pointsOf } from "../black-box/objective.js";
import { checkRoom, choicesOf, type Logits } from "../choices.js";
import type { Choices } from "../contract.js";
import type { Estimator } from "../estimator.js";

/** Draws share a batch until it has this many logits. */
const BATCH_LOGITS = 20_000;
const GROUPS = 16;

export interface Problem {
  readonly logits: Logits;
  readonly objective: Objective;
  readonly pullBack?: (gradient: Float64Array) => ArrayLike<number>;
}

export interface Moments {
  readonly draws: number;
  readonly means: Float64Array;
  readonly variances: Float64Array;
  /** The means of disjoint groups of the draws. */
  readonly groups: readonly Float64Array[];
  readonly evaluations: number;
  readonly milliseconds: number;
}

/** The objective of a batch that repeats the examples. */
function repeated(objective: Objective, choices: Choices): Objective {
  const home = ({ values, examples }: Points): Points =>
    pointsOf(
      choices,
      values,
      examples.map((row) => row % choices.examples),
    );
  const evaluate: BlackBox = (points) =>
    typeof objective === "function" ? objective(home(points)) : objective.evaluate(home(points));
  return typeof objective === "function"
    ? evaluate
    : { evaluate, differentiate: (points) => objective.differentiate(home(points)) };
}

/** Welford's running moments, and the sums of the groups, into which the draws are dealt in turn. */
class Tally {
  draws = 0;
  readonly means: Float64Array;
  readonly squares: Float64Array;
  readonly #sums: Float64Array[];

  constructor(length: number, groups: number) {
    checkRoom(length * groups);
    this.means = new Float64Array(length);
    this.squares = new Float64Array(length);
    this.#sums = Array.from({ length: groups }, () => new Float64Array(length));
  }

  add(estimate: ArrayLike<number>): void {
    const { means, squares } = this;
    if (!(estimate?.length > 0) || estimate.length !== means.length)
      throw invalidData('"pullBack" must return an array of numbers, as many each time.');
    const sums = this.#sums[this.draws % this.#sums.length];
    const share = 1 / ++this.draws;
    for (let at = 0; at < means.length; at++) {
      const offset = estimate[at] - means[at];
      means[at] += share * offset;
      squares[at] += offset * (estimate[at] - means[at]);
      sums[at] += estimate[at];
    }
  }

  groups(): Float64Array[] {
    return this.#sums.map((sums, group) => {
      const count = Math.ceil((this.draws - group) / this.#sums.length);
      return sums.map((sum) => sum / count);
    });
  }
}

export async function measure(
  estimator: Estimator,
  { logits, objective, pullBack = (gradient) => gradient }: Problem,
  draws: number,
  task: Task,
): Promise<Moments> {
  const choices = choicesOf(logits);
  const { length } = choices.logits;
  const perBatch = Math.min(draws, Math.ceil(BATCH_LOGITS / length));
  const tiled = new Float64Array(perBatch * length).map((_, at) => choices.logits[at % length]);
  const size = pullBack(new Float64Array(length))?.length ?? 0;
  const tally = new Tally(size, Math.min(GROUPS, draws));
  let evaluations = 0;
  let milliseconds = 0;
  while (tally.draws < draws) {
    await task.pause();
    const copies = Math.min(perBatch, draws - tally.draws);
    const batch = {
      shape: [copies * choices.examples, ...logits.shape.slice(1)],
      values: tiled.subarray(0, copies * length),
    };
    const start = performance.now();
    const { gradient, evaluations: rows } = await estimateGradient(
      estimator,
      batch,
      repeated(objective, choices),
      { learn: false },
    );
    milliseconds += performance.now() - start;
    evaluations += rows;
    for (let from = 0; from < gradient.length; from += length)
      tally.add(pullBack(gradient.subarray(from, from + length)));
    task.report(`Measuring ${estimator.name}`, tally.draws / draws);
  }
  return {
    draws,
    means: tally.means,
    variances: tally.squares.map((sum) => sum / Math.max(1, draws - 1)),
    groups: tally.groups(),
    evaluations: evaluations / draws / choices.examples,
    milliseconds: milliseconds / draws,
  };
}
