import type { Model, TaskOptions } from "@tracta/core";
import type { CellValue, Rows } from "@tracta/data";
import type { LearningOptions } from "../options.js";
import type { Prediction, PredictOptions } from "../predictions.js";

/** What the process varies around. */
export type MeanFunction = (row: Readonly<Record<string, CellValue>>) => number;

/** A kernel that a search fitted. Its BIC, where higher is better, lies between the two ends. */
export interface Candidate {
  readonly kernel: string;
  readonly depth: number;
  readonly lower: number;
  /** Absent in a search by the lower bound alone. */
  readonly upper?: number;
}

export interface ProcessSummary {
  readonly rows: number;
  readonly method: "exact" | "sparse";
  /** Of the standardised target. For a sparse model it is the lower bound. */
  readonly logMarginalLikelihood: number;
  /** That, less half the log of the rows for each parameter. */
  readonly bic: number;
  readonly candidates?: readonly Candidate[];
}

/** One summand of the kernel. */
export interface Component {
  readonly kernel: string;
  /** Plain text, with the user's column names. */
  readonly sentence: string;
  /** In the column's units, and in days for dates. */
  readonly periods: readonly number[];
  /** The standard deviation of its mean over the training rows. */
  readonly size: number;
  /** At the given rows, in the target's units. With the model's `centre`, the means add up to its prediction. */
  readonly means: Float64Array;
  readonly sds: Float64Array;
}

export interface BoundsOptions extends TaskOptions {
  /** The default is `pic`. */
  readonly preconditioner?: "none" | "nystrom" | "fic" | "pic";
  /** Of conjugate gradients. The default is ten for each inducing point. */
  readonly iterations?: number;
}

/** The log marginal likelihood at the fitted parameters lies between these. */
export interface Bounds {
  readonly lower: number;
  readonly upper: number;
  readonly iterations: number;
}

export interface GaussianProcess extends Model {
  readonly kind: "gaussian-process";
  readonly target: string;
  readonly inputs: readonly string[];
  /** With its numbers, so that it can start another fit. */
  readonly kernel: string;
  /** The variance of the noise, as a share of the target's. */
  readonly noise: number;
  /** The prediction far from any data. */
  readonly centre: number;
  readonly summary: ProcessSummary;
  predict(rows: Rows, options?: PredictOptions): Promise<Prediction[]>;
  /** Of the underlying values at up to 4,000 rows, row-major. */
  covariance(rows: Rows): Promise<Float64Array>;
  /** Joint draws of those values. */
  sample(count: number, rows: Rows, options?: { readonly seed?: number }): Promise<Float64Array[]>;
  /** The largest first. `unit` names that of an input of plain numbers, such as "years". */
  components(rows?: Rows, options?: TaskOptions & { readonly unit?: string }): Promise<Component[]>;
  /** For a sparse model, the upper one costs some products with the whole kernel matrix. */
  bounds(options?: BoundsOptions): Promise<Bounds>;
}

export interface RegressionOptions extends LearningOptions {
  readonly target: string;
  /** By default, all other columns of numbers, dates or up to 10 labels. */
  readonly inputs?: readonly string[];
  /** Whether columns are brought to mean 0 and variance 1, as by default. */
  readonly standardize?: boolean;
  readonly mean?: MeanFunction;
  /** How many inducing points a sparse model has. The default is 200, and 64 in a search. */
  readonly inducing?: number;
  /** How they are chosen. The default is `subset`. */
  readonly inducingBy?: "subset" | "k-means";
  /** Starts for the numbers that are not given. The default is 3. */
  readonly restarts?: number;
  /** The default is `weak`. */
  readonly priors?: "weak" | "published" | "none";
  /** The shortest period to look for, in mean spacings of the column. The default is 3. */
  readonly shortestPeriod?: number;
  /** What an exact model may take, in MiB. The default is 2,048. */
  readonly memory?: number;
}
