/**
 * Adam on one float64 vector. The models with hand-written gradients train here and not in
 * `@tracta/neural`: signed sums cancel too much for float32, and fitting needs no TensorFlow.js.
 */

import { type Random, type Task, TractaError } from "@tracta/core";
import { type AdamState, adamStep, startAdam } from "@tracta/numerics";

export interface Problem {
  /** Trained in place. Numbers whose gradient stays 0 keep their value, so state can live here too. */
  readonly parameters: Float64Array;
  /** By parameter, what its steps are multiplied by. The loss may change it. */
  readonly strides?: Float64Array;
  readonly rows: number;
  /** The mean loss of some rows. It adds the gradient to zeros. */
  loss(rows: Int32Array, gradient: Float64Array): number;
  /** The loss by which the best epoch is chosen. Without it, the last is kept. */
  validate?(): number;
  /** The model that the parameters now stand for, which an error of code `diverged` carries. */
  checkpoint?(): unknown;
}

export interface Schedule {
  readonly epochs: number;
  readonly batchSize: number;
  /** By the share of all steps that is done. */
  rate(done: number): number;
  /** Stops after this many epochs without a gain. */
  readonly patience?: number;
  /** A last batch with fewer rows is skipped. */
  readonly leastBatch?: number;
}

export const cosine = (done: number): number => (1 + Math.cos(Math.PI * done)) / 2;

export class Descent {
  epoch = 0;
  bestEpoch = 0;
  bestLoss = Infinity;
  /** The mean over the last epoch. */
  trainingLoss = NaN;
  readonly #best: Float64Array;
  /** Finite parameters may already give no loss, so they are good only once a step has followed. */
  readonly #good: Float64Array;
  readonly #gradient: Float64Array;
  readonly #adam: AdamState;

  constructor(
    readonly problem: Problem,
    readonly schedule: Schedule,
    readonly random: Random,
  ) {
    this.#best = problem.parameters.slice();
    this.#good = problem.parameters.slice();
    this.#gradient = new Float64Array(problem.parameters.length);
    this.#adam = startAdam(problem.parameters);
  }

  /** Trains up to an epoch, from which a later call can go on. */
  async advance(task: Task, until: number = this.schedule.epochs): Promise<void> {
    const { problem, schedule } = this;
    const { batchSize, patience = Infinity, leastBatch = 1 } = schedule;
    const first = this.epoch;
    while (this.epoch < until && this.epoch - this.bestEpoch < patience) {
      const order = this.random.permutation(problem.rows);
      let total = 0;
      let seen = 0;
      for (let start = 0; start + leastBatch <= order.length; start += batchSize) {
        await task.pause();
        const rows = order.subarray(start, start + batchSize);
        const loss = problem.loss(rows, this.#gradient.fill(0));
        if (!Number.isFinite(loss)) await this.#diverge(`The loss became ${loss}`);
        if (start === 0) this.#good.set(this.#best);
        if (!this.#step(schedule.rate((this.epoch + start / order.length) / schedule.epochs)))
          await this.#diverge("A parameter stopped being finite");
        total = total + loss * rows.length;
        seen = seen + rows.length;
        task.report("Training", (this.epoch - first + seen / order.length) / (until - first), {
          epoch: this.epoch + 1,
          loss: total / seen,
        });
      }
      this.epoch++;
      this.trainingLoss = total / seen;
      const score = problem.validate?.() ?? this.trainingLoss;
      if (Number.isNaN(score)) await this.#diverge("The validation loss became NaN");
      if (problem.validate && score >= this.bestLoss && this.bestEpoch > 0) continue;
      this.bestEpoch = this.epoch;
      this.bestLoss = score;
      this.#best.set(problem.parameters);
    }
  }

  /** Trains to the end, and leaves the best parameters in place. */
  async finish(task: Task): Promise<this> {
    await this.advance(task);
    if (!this.problem.validate && this.epoch > 0) {
      // No later step has vouched for the last one.
      const rows = Int32Array.from(
        { length: Math.min(this.problem.rows, this.schedule.batchSize) },
        (_, at) => at,
      );
      const loss = this.problem.loss(rows, this.#gradient.fill(0));
      if (!Number.isFinite(loss)) await this.#diverge(`The loss became ${loss}`);
    }
    this.problem.parameters.set(this.#best);
    return this;
  }

  #step(rate: number): boolean {
    const { parameters, strides } = this.problem;
    adamStep(this.#adam, this.#gradient, rate, strides);
    return parameters.every(Number.isFinite);
  }

  async #diverge(what: string): Promise<never> {
    this.problem.parameters.set(this.#good);
    const error = new TractaError(
      "diverged",
      `${what} in epoch ${this.epoch + 1}. Lower the rate, or look for extreme values in the data.`,
    );
    throw Object.assign(error, { checkpoint: await this.problem.checkpoint?.() });
  }
}
