/** What a backend needs to know to do both steps of EM itself. */

/** How counts diffuse between the bins of a histogram. `leaves/histogram.ts` has the steps. */
export interface Diffusion {
  /** By cell: the link to the next one, and the pivot of the tridiagonal solve. */
  readonly conductances: Float64Array;
  readonly pivots: Float64Array;
  /** At this many rows, a unit's own counts weigh as much as the diffused ones. */
  readonly trustedRows: number;
}

/** A table is its counts, diffused if so described, plus the prior's rows spread like `marginal`. */
export interface TableRule {
  readonly marginal: readonly number[];
  readonly diffusion?: Diffusion;
}

/** `leaves/gaussian/estimation.ts` explains the settings. */
export interface GaussianRule {
  readonly floor: readonly number[];
  readonly pooling: number;
  readonly ridge: number;
  /** Laid out like those of a `GaussianInput`, and like a result's `moments`. */
  readonly parameters: Float64Array;
  readonly moments: Float64Array;
}

/** What a run of EM starts from. Every sum learns, and the leaves that have a rule. */
export interface EmSetup {
  /** The weight of each unit's prior, in rows. It is positive. */
  readonly smoothing: number;
  readonly counts: Float64Array;
  /** By step. */
  readonly tables: ReadonlyMap<number, TableRule>;
  readonly gaussians: ReadonlyMap<number, GaussianRule>;
}

export interface EmStatistics {
  readonly counts: Float32Array;
  /** By step: each unit's mean, and its moments around that. */
  readonly gaussians: ReadonlyMap<number, { means: Float64Array; moments: Float64Array }>;
}
