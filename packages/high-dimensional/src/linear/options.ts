import { is, type OptionRules } from "@tracta/core";
import type { CommonOptions } from "../options.js";

/** One value to use, or several for cross-validation to choose from. Left out, the method makes its own list. */
export type Candidates = number | readonly number[];

/** Each method takes some of these, and refuses the others. */
export interface MethodOptions {
  /** Whether features are scaled to unit variance, within each fold. By default they are. */
  readonly standardize?: boolean;
  /** How far centroids are shrunk; or for supervised components, the least score of a feature that is kept. */
  readonly threshold?: Candidates;
  /** `hard` drops a centroid's small differences, and leaves the others whole. The default is `soft`. */
  readonly thresholding?: "soft" | "hard";
  /** For `rda`: the share of the full covariance beside its diagonal, below 1. */
  readonly gamma?: Candidates;
  /** On the mean loss; but for `fused-lasso`, on half the summed squared error. */
  readonly penalty?: Candidates;
  /** The lasso's share of the elastic net's penalty. The default is 0.5. */
  readonly alpha?: number;
  /** The penalty on differences of neighbouring features. By default it equals `penalty`. */
  readonly fusion?: number;
  /** Where each feature lies, by name. Differences are divided by the gaps. By default features are evenly spaced, in the table's order. */
  readonly positions?: Readonly<Record<string, number>>;
  /** A support vector machine's cost of a margin violation. */
  readonly cost?: Candidates;
  /** The default is `one-versus-one`. */
  readonly multiclass?: "one-versus-one" | "one-versus-all";
  /** How many features to keep. */
  readonly keep?: Candidates;
  /** The supervised components to regress on. The default is 1. */
  readonly components?: number;
}

export interface ValidationOptions {
  /** 10 by default, and 5 for survival; but 0 where there is nothing to choose or to calibrate. */
  readonly folds?: number;
  /** Folds around the whole fit, its choice included, for `summary.nestedError`. The default is 0: none. */
  readonly outerFolds?: number;
}

export interface ClassifierOptions
  extends CommonOptions,
    ValidationOptions,
    Omit<MethodOptions, "fusion" | "positions" | "components"> {
  readonly target: string;
  /** The default is `shrunken-centroids`. */
  readonly method?:
    | "shrunken-centroids"
    | "diagonal-lda"
    | "rda"
    | "lasso"
    | "elastic-net"
    | "ridge"
    | "svm"
    | "svm-elimination";
}

export interface RegressionOptions
  extends CommonOptions,
    ValidationOptions,
    Omit<MethodOptions, "thresholding" | "gamma" | "cost" | "multiclass"> {
  readonly target: string;
  /** The default is `lasso`. */
  readonly method?:
    | "lasso"
    | "elastic-net"
    | "ridge"
    | "fused-lasso"
    | "supervised-components"
    | "thresholded-pls"
    | "preconditioned-lasso";
}

export interface SurvivalColumns {
  readonly time: string;
  /** 1, true or yes where the event happened at that time; 0, false or no where the sample was last seen then. */
  readonly event: string;
}

export interface RiskOptions
  extends CommonOptions,
    ValidationOptions,
    SurvivalColumns,
    Pick<MethodOptions, "standardize" | "threshold" | "keep" | "components"> {
  /** The default is `supervised-components`. `cox` uses every feature, and needs more events than features. */
  readonly method?: "supervised-components" | "cox";
}

export const VALIDATION_RULES: OptionRules = {
  folds: is.whole(0),
  outerFolds: is.whole(0),
};

export const METHOD_RULES: OptionRules = {
  standardize: is.flag(),
  threshold: { ...is.real(0), list: true },
  thresholding: is.oneOf(["soft", "hard"]),
  gamma: { ...is.real(0, 0.999999), list: true },
  penalty: { ...is.real(0), list: true },
  alpha: is.real(0.001, 1),
  fusion: is.real(0),
  cost: { ...is.real(1e-300), list: true },
  multiclass: is.oneOf(["one-versus-one", "one-versus-all"]),
  keep: { ...is.whole(1), list: true },
  components: is.whole(1, 20),
};
