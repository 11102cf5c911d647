import {
  defineExtensionPoint,
  type ExtensionPoint,
  type Random,
  type SettingRules,
  type Settings,
  type Task,
} from "@tracta/core";
import type { Engine } from "../engine.js";
import type { Range } from "../evidence/cell.js";
import type { Evidence } from "../evidence/evidence.js";
import type { Circuit, Variable } from "../structure/circuit.js";

/** How much work a learner may spend on choosing and training. */
export type Effort = "quick" | "default" | "best";

/**
 * A statement about a row. A test holds if the variable's state or value lies in one of its closed
 * ranges, which must not end inside a bin.
 */
export type Formula =
  | { readonly variable: number; readonly ranges: readonly Omit<Range, "weight">[] }
  | { readonly not: Formula }
  | { readonly all: readonly Formula[] }
  | { readonly any: readonly Formula[] };

/** What a learner learns from. Cells are values or missing, in typed arrays. */
export interface LearningData {
  readonly variables: readonly Variable[];
  /** In random order. */
  readonly rows: Evidence;
  /** Rows on which to make choices. Without them, a learner holds out some of its own. */
  readonly validation?: Evidence;
  /** By variable, the leaf family that the user asked for. Otherwise states or bins are used. */
  readonly leaves?: readonly (string | undefined)[];
  /** The variable that the user wants to predict. */
  readonly target?: number;
  /** What holds in every possible row. Only a learner that `obeysRules` is given any. */
  readonly rules?: readonly Formula[];
}

export interface LearningContext<Rules extends SettingRules = SettingRules> {
  readonly engine: Engine;
  /** Checked against the learner's rules. */
  readonly settings: Settings<Rules>;
  readonly effort: Effort;
  /** If the user has limited the model's size: about how many parameters fit. A larger circuit is pruned. */
  readonly mostParameters?: number;
  /** The only source of randomness. Nothing may depend on the clock either. */
  readonly random: Random;
  readonly task: Task;
}

export interface Learned {
  /** A trained circuit over the variables of the data. */
  readonly circuit: Circuit;
  /** What the learner chose, for the user to read, such as `{ states: 32 }`. */
  readonly choices?: Readonly<Record<string, number | string>>;
  /** The mean log-likelihood of rows that were held out while the choices were made. */
  readonly validationLogLikelihood?: number;
  /** A like circuit that has not learned from the validation rows, or else from the first `rows` rows. */
  readonly heldOut?: { readonly circuit: Circuit; readonly rows: number };
}

/** Learns a circuit's structure and parameters from rows. */
export interface Learner<Rules extends SettingRules = SettingRules> {
  /** The settings that it takes. */
  readonly settings?: Rules;
  /**
   * Whether its circuits give probability zero to exactly the rows that break the data's `rules`.
   * They are then never trained with smoothing, which would fill the zeros in.
   */
  readonly obeysRules?: boolean;
  /**
   * Whether it is meant for continuous columns. A table's numbers then reach it as `real`
   * variables, and its discrete columns are left out with a warning.
   */
  readonly continuous?: boolean;
  /** An error of code `diverged` may carry the last good result as its `checkpoint`. */
  learn(data: LearningData, context: LearningContext<Rules>): Promise<Learned>;
}

export const Learner: ExtensionPoint<Learner> = defineExtensionPoint("learner");
