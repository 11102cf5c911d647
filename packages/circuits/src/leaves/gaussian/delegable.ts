import type { GaussianRule } from "../../plan/resident.js";

/** A Gaussian leaf, as far as the engine must know it to hand its work to a backend. */
export abstract class DelegableGaussian {
  /** Its parameters as a backend takes them. */
  abstract readonly description: Float64Array;

  /**
   * Adds the moments that a backend has gathered to the statistics of its training.
   *
   * @param means - Those around which they were taken, unit after unit, if not its own.
   */
  abstract absorb(
    moments: Float64Array,
    scale: number,
    statistics: Float64Array,
    means?: Float64Array,
  ): void;

  /** Describes its training, as far as it has come, to a backend. */
  abstract rule(statistics: Float64Array): GaussianRule;
}
