import { meanOf } from "@tracta/numerics";
import { graphicalLasso, type Solution, type Stopping, type Tools } from "./graphical-lasso.js";
import { complete, LOG_TWO_PI, type Moments, momentsOf } from "./normal.js";
import type { Sample } from "./sample.js";

export interface Penalties {
  /** Pairs, by cell, whose penalty does not follow the common one. */
  readonly fixed: ReadonlyMap<number, number>;
  /** Whether all other pairs are forbidden. */
  readonly closed: boolean;
  readonly diagonal: boolean;
}

export interface Fit extends Solution {
  readonly mean: Float64Array;
  readonly penalty: number;
  readonly edges: number;
  /** The mean over the rows. */
  readonly logLikelihood: number;
  /** The same after each round of EM. */
  readonly rounds: readonly number[];
}

const MOST_ROUNDS = 500;

/** Fits one sample at one penalty after another, each from the fit before. Empty cells are filled by EM. */
export class Fitter {
  #moments: Moments;
  #last?: Solution;

  constructor(
    readonly sample: Sample,
    readonly penalties: Penalties,
    private readonly stopping: Stopping,
  ) {
    this.#moments = sample;
  }

  /**
   * The least penalty at which no free pair has an edge.
   *
   * @param explained - The covariance that the other edges give.
   */
  largestPenalty(explained?: Float64Array): number {
    const { covariance, scales } = this.sample;
    let largest = 0;
    for (let row = 0; row < scales.length; row++) {
      for (let column = 0, cell = row * scales.length; column < row; column++, cell++) {
        const size =
          Math.abs(covariance[cell] - (explained?.[cell] ?? 0)) / (scales[row] * scales[column]);
        if (size > largest && !this.penalties.fixed.has(cell)) largest = size;
      }
    }
    // Rounding must not let the first edge in.
    return largest * (1 + (explained ? 1e-3 : 1e-12));
  }

  async fit(penalty: number, tools: Tools): Promise<Fit> {
    const { scales, cells, hasGaps } = this.sample;
    const { fixed, closed, diagonal } = this.penalties;
    const size = scales.length;
    const weights = new Float64Array(size * size).fill(closed ? Infinity : penalty);
    for (const [cell, weight] of fixed) weights[cell] = weight;
    for (let row = 0; row < size; row++) {
      weights[row * size + row] = diagonal ? penalty : 0;
      for (let column = 0; column < size; column++)
        weights[row * size + column] *= scales[row] * scales[column];
    }
    const rounds: number[] = [];
    for (let before = -Infinity; ; ) {
      const { mean, covariance } = this.#moments;
      const found = await graphicalLasso(
        covariance,
        weights,
        size,
        this.stopping,
        tools,
        this.#last,
      );
      this.#last = found;
      let cost = 0;
      let nonzeros = 0;
      for (let cell = 0; cell < weights.length; cell++) {
        if (found.precision[cell] === 0) continue;
        cost += weights[cell] * Math.abs(found.precision[cell]);
        nonzeros++;
      }
      // The objective is given for the columns as the penalty saw them.
      const objective = scales.reduce((sum, scale) => sum + 2 * Math.log(scale), found.objective);
      const fit = { ...found, mean, penalty, objective, rounds, edges: (nonzeros - size) / 2 };
      if (!cells || !hasGaps)
        return { ...fit, logLikelihood: (found.objective + cost - size * LOG_TWO_PI) / 2 };

      const completion = await complete(cells, fit, tools);
      const logLikelihood = meanOf(completion.logLikelihoods);
      const settled = logLikelihood - cost / 2 - before <= this.stopping.tolerance / 100;
      if (rounds.push(logLikelihood) === MOST_ROUNDS || settled)
        return { ...fit, logLikelihood, converged: settled && found.converged };
      before = logLikelihood - cost / 2;
      this.#moments = momentsOf(completion, mean, tools.dense);
    }
  }
}
