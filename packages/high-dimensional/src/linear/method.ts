import type { Work } from "@tracta/core";
import type { Dense } from "@tracta/numerics/dense";
import type { Outcome } from "../tables/outcomes.js";
import type { Calibration } from "./calibration.js";
import type { ClassMoments } from "./class-moments.js";
import type { MethodOptions } from "./options.js";
import type { Design } from "./sample.js";

/** The sample of a method that `takesMoments` has those, and an empty `x`. */
export type Sample = Design & Outcome & { readonly moments?: ClassMoments };

/** What a fit makes of some rows that it has not seen. */
export interface HeldOut {
  readonly outputs: Float64Array[];
  readonly rescaling?: Calibration;
}

/** A linear function of a sample's features, for each output. */
export interface Fit {
  /** The next fit of a path may write over them. */
  readonly weights: readonly Float64Array[];
  readonly intercepts: ArrayLike<number>;
  readonly converged?: boolean;
  /** Whether the path ends here because the classes are separated. */
  readonly separated?: boolean;
  readonly standardErrors?: Float64Array;
  /** A first calibration, from the training rows, by which cross-validation judges the fit. */
  readonly rescaling?: Calibration;
}

/** How outputs become a prediction. Two classes may share one output, which speaks for the second. */
export type Link = "identity" | "softmax" | "largest" | "votes";

export type Setting = "threshold" | "gamma" | "penalty" | "cost" | "keep";

export interface Context extends Work {
  readonly dense: Dense;
  readonly options: MethodOptions;
  readonly names: readonly string[];
  /** The option that the path varies. */
  readonly setting?: Setting;
}

export interface Method {
  /** The options that it takes. Cross-validation chooses the first of `settings` that is given, or else the first. */
  readonly settings: readonly Setting[];
  readonly options?: readonly (keyof MethodOptions)[];
  /** The default, if the method takes that option. */
  readonly standardize?: boolean;
  /** For classes. The default is `softmax`. */
  link?(options: MethodOptions): Link;
  /** Whether the likelihood of held-out rows settles ties in their errors. Otherwise the simplest model does. */
  readonly tiesByLikelihood?: boolean;
  /** Whether it fits what supervised components predict, in place of the outcome (Paul, Bair, Hastie and Tibshirani, 2008). */
  readonly preconditioned?: boolean;
  readonly takesMoments?: boolean;
  /**
   * What the fits of `path` give for some rows, where that is quicker than making them.
   *
   * @param cells - By feature, the cells of all rows.
   */
  holdOut?(
    sample: Sample,
    values: readonly number[],
    cells: readonly Float64Array[],
    rows: readonly number[],
    context: Context,
  ): HeldOut[];
  /** The values to try, from the simplest model on. */
  grid(sample: Sample, context: Context): number[];
  /** A fit for each value. It may end early. */
  path(
    sample: Sample,
    values: readonly number[],
    context: Context,
  ): Iterable<Fit> | AsyncIterable<Fit>;
}
