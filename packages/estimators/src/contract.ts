/** What an estimator implements. It never calls the objective: a driver does, between its two halves. */
import {
  defineExtensionPoint,
  type ExtensionPoint,
  type Random,
  type SettingRules,
  type Settings,
} from "@tracta/core";

export type Family = "binary" | "categorical";

/** Independent discrete variables, for a batch of examples. */
export interface Choices {
  readonly family: Family;
  readonly examples: number;
  /** In each example. */
  readonly variables: number;
  /** The logits of one variable: 1 for a bit, or the number of categories. */
  readonly width: number;
  /** Of shape [examples, variables, width], and finite. */
  readonly logits: Float64Array;
  /** Their sigmoids or softmaxes. */
  readonly probabilities: Float64Array;
}

/** Where the objective is wanted, and how its values there make a gradient. */
export interface Proposal {
  /** Points for each example. */
  readonly count: number;
  /** Bits, one-hot vectors or their relaxations, of shape [count, examples, variables, width]. */
  readonly points: Float32Array;
  /**
   * Of shape [count, examples], for the mean of the objective; by default 1 / count. A point of
   * weight 0 is padding, and its value is arbitrary.
   */
  readonly weights?: Float64Array;
  /**
   * The estimate of the gradient of the objective's mean, shaped like the logits.
   *
   * @param values - Of shape [count, examples]. Empty for a pathwise estimator.
   * @param gradients - The objective's at each point. Empty if the estimator needs only values.
   */
  combine(values: Float64Array, gradients: Float32Array): Float64Array;
  /**
   * A better estimate for a multi-sample bound, whose variables are `samples` copies of the model's.
   * It leaves out the weights' direct dependence on the logits.
   *
   * @param logWeights - Of shape [count, examples, samples].
   */
  combineBound?(logWeights: Float64Array, samples: number): Float64Array;
  /** Improves the state. It follows `combine`, since learning first would bias the estimate. */
  adapt?(): void;
}

/** What an estimator has learned about one layer. It is changed in place, and saved by the driver. */
export type EstimatorState = Readonly<Record<string, Float64Array>>;

export interface EstimatorContext<Rules extends SettingRules = SettingRules> {
  /** The only source of chance. */
  readonly random: Random;
  readonly settings: Settings<Rules>;
  readonly state: EstimatorState;
}

export interface EstimatorKind<Rules extends SettingRules = SettingRules> {
  readonly families: readonly Family[];
  /** For every objective. */
  readonly unbiased: boolean;
  /**
   * Of the objective: its `values`; also its `gradient`; its gradient at `relaxed` points; or the
   * `log-weights` of a multi-sample bound.
   */
  readonly needs: "values" | "gradient" | "relaxed" | "log-weights";
  /** Whether it proposes one point, and is linear in the gradient there. Then one pass serves any depth. */
  readonly pathwise?: boolean;
  readonly settings?: Rules;
  /** Whether its state depends on the logits of one example. Then `initialState` is given their number. */
  readonly sized?: boolean;
  initialState?(settings: Settings<Rules>, random: Random, size?: number): EstimatorState;
  propose(choices: Choices, context: EstimatorContext<Rules>): Proposal;
}

export const EstimatorKind: ExtensionPoint<EstimatorKind> = defineExtensionPoint("estimator");
