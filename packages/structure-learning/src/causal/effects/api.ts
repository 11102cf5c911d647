import type { TaskOptions } from "@tracta/core";
import type { CellValue } from "@tracta/data";
import type { CausalWarning } from "../columns.js";
import type { Edge, Knowledge } from "../knowledge.js";

export interface EffectOptions extends Knowledge, TaskOptions {
  /** The column that is set. */
  readonly of: string;
  /** The column whose mean is asked about, or `{ column: label }` for the probability of a label. */
  readonly on: string | Readonly<Record<string, CellValue>>;
  /**
   * The two settings. Without them a column of two values goes from the first to the second, and
   * any other number rises by one of its units in every row.
   */
  readonly from?: CellValue;
  readonly to?: CellValue;
  /**
   * The common causes of both, and nothing that the set column causes. An empty list says that there are
   * none, as in an experiment. Without it, the answer is an average over causal graphs.
   */
  readonly adjust?: readonly string[];
  /** Columns that the graphs leave out. */
  readonly ignore?: readonly string[];
  /** The column that names, in each row, the columns that an experiment set. */
  readonly interventions?: string;
  readonly seed?: number;
  /** Receives each warning. By default they go to `console.warn`. */
  readonly onWarning?: (warning: CausalWarning) => void;
}

export interface EffectEstimate {
  /** The change in the mean. That of a date is in days. */
  readonly effect: number;
  /** It holds the effect with a probability of 90%. */
  readonly interval: readonly [number, number];
  readonly adjustedFor: readonly string[];
}

/** One of several causal stories that the rows cannot tell apart. */
export interface EffectCase extends EffectEstimate {
  readonly probability: number;
  /** Which of the two columns causes the other. It is absent if the case says only that the set column does not. */
  readonly first?: string;
  /** The edges that would settle it, for the option `require`. */
  readonly require: readonly Edge[];
}

export interface EffectAnswer extends EffectEstimate {
  readonly of: string;
  readonly on: string;
  /** The label of `on` whose probability changes. */
  readonly label?: string;
  /** Absent for a rise by one unit. */
  readonly from?: CellValue;
  readonly to?: CellValue;
  readonly probabilityOfNone: number;
  /** How many rows the estimate is from. */
  readonly rows: number;
  /** Where there are cases, `effect` and `adjustedFor` are those of the first, and `interval` spans them all. */
  readonly cases?: readonly EffectCase[];
}
