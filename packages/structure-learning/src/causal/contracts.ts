/** What plugins can add to causal discovery. */
import {
  defineExtensionPoint,
  type ExtensionPoint,
  type Random,
  type SettingRules,
  type Settings,
  type Task,
} from "@tracta/core";

export interface ScoredColumn {
  /** No cell is empty. A category's values are 0 to `states` - 1. */
  readonly values: Float64Array;
  readonly states?: number;
}

/** A score, ready for one table. Columns are given by their index. */
export interface FamilyScores {
  /** The log marginal likelihood of a column, given its parents. */
  logLikelihood(child: number, parents: readonly number[]): number;
  /**
   * A faster way to the same for `fixed` plus each subset of `free`, at the index whose bits are
   * the subset. Sets of more than `most` parents get `-Infinity`.
   */
  subsets?(
    child: number,
    fixed: readonly number[],
    free: readonly number[],
    most: number,
  ): Float64Array;
  /** About how many nanoseconds one set takes. Above 100, the number of parents may be limited. */
  readonly cost?: number;
  /**
   * For a linear model, a positive definite matrix R such that the expected weights of parents P
   * on column i are R[P, P]^-1 R[P, i]. Without it there are no effects.
   */
  readonly scatter?: Float64Array;
}

/** Says how well a set of parents explains a column. */
export interface LocalScore<Rules extends SettingRules = SettingRules> {
  /** With `both`, each column comes as it is, and only a category has `states`. */
  readonly takes: "numbers" | "categories" | "both";
  readonly settings?: Rules;
  prepare(columns: readonly ScoredColumn[], settings: Settings<Rules>): FamilyScores;
}

export const LocalScore: ExtensionPoint<LocalScore> = defineExtensionPoint("local-score");

/**
 * The variables 0 to `size` - 1 are to be ordered. A variable's *mask* has a bit for each of its
 * candidate parents that comes before it, and an order's log-weight is the sum over variables of
 * `logSums[variable][mask]`. That is `-Infinity` for an order that knowledge rules out.
 */
export interface OrderProblem {
  readonly size: number;
  readonly logSums: readonly Float64Array[];
  /** By variable, its mask if it comes first. */
  readonly inherited: Int32Array;
  /** At `child * size + parent`, the parent's bit in the child's mask, or 0. */
  readonly bits: Int32Array;
}

export interface SplitRequest {
  /** How many splits are wanted. */
  readonly count: number;
  /** 0 for the whole problem, and one more with each halving. */
  readonly depth: number;
  readonly random: Random;
  readonly task: Task;
}

/** Proposes where probable orders are cut in half. */
export interface OrderOracle {
  /** Sets of `floor(size / 2)` variables that are likely to come first, the best first. */
  splits(problem: OrderProblem, request: SplitRequest): Promise<readonly (readonly number[])[]>;
}

export const OrderOracle: ExtensionPoint<OrderOracle> = defineExtensionPoint("order-oracle");
