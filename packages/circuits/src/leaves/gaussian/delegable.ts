/** A Gaussian leaf, as far as the engine must know it to hand its work to a backend. */
export abstract class DelegableGaussian {
  /** Its parameters as a backend takes them. */
  abstract readonly description: Float64Array;

  /** Adds the moments that a backend has gathered to the statistics of its training. */
  abstract absorb(moments: Float64Array, scale: number, statistics: Float64Array): void;
}
