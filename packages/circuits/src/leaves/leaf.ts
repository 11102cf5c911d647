import { defineExtensionPoint, type ExtensionPoint, type Random } from "@tracta/core";
import type { LeafCell } from "../evidence/cell.js";
import type { InputBlock, LeafSettings, Variable } from "../structure/circuit.js";

/** The distribution of one number. */
export interface Marginal {
  /** The probability of a value up to and including `value`. */
  cdf(value: number): number;
  /** The density of a real, or the mass of an integer. */
  density(value: number): number;
  /** Where they are left out, they are integrated from `cdf`. */
  readonly moments?: { readonly mean: number; readonly variance: number };
}

/** How a leaf learns by expectation-maximisation. */
export interface LeafTraining {
  /** How many numbers the sufficient statistics of all units take. They add up across rows. */
  readonly size: number;
  /**
   * Adds one row's statistics, weighted for each unit by its flow. For a missing cell it adds
   * their expectation under the unit.
   */
  accumulate(cells: readonly LeafCell[], flows: ArrayLike<number>, statistics: Float64Array): void;
  /**
   * Overwrites `parameters` with their estimate. A unit without data keeps what it has.
   *
   * @param smoothing - The weight of the prior, in rows. At 0 this is maximum likelihood.
   */
  estimate(statistics: Float64Array, smoothing: number, parameters: Float64Array): void;
}

/**
 * Computes with the units of one input block. Only `logMass` is required: the engine derives the
 * other queries from it, more slowly. `cells` has one entry for each of the block's variables.
 */
export interface Leaf {
  /**
   * Writes each unit's log-probability of the evidence to `out`: a density in the reals that
   * have a value, and a mass in everything else.
   *
   * @param errors - Zeros. A leaf that integrates numerically writes each unit's relative error.
   */
  logMass(cells: readonly LeafCell[], out: Float64Array, errors?: Float64Array): void;
  /** The distribution of the number at `position`, with the units mixed by `weights`. */
  marginal?(cells: readonly LeafCell[], position: number, weights: Float64Array): Marginal;
  /** Draws a value for every variable from one unit, given the evidence. */
  sample?(cells: readonly LeafCell[], unit: number, random: Random): number[];
  /** The values that one unit finds most probable, given the evidence. */
  mode?(cells: readonly LeafCell[], unit: number): number[];
  /** Absent if the parameters are fixed. */
  readonly training?: LeafTraining;
  /**
   * For one variable with states or bins: the probability of each of them under each unit, as
   * `table[cell * units + unit]`. Backends then look values up themselves, and the statistics
   * for `training` are counts in the same layout.
   */
  readonly table?: Float64Array;
}

/** What a leaf family is told when a learner asks for new leaves. */
export interface LeafRequest {
  readonly variables: readonly Variable[];
  /** Each variable's values in a sample of the training rows, with NaN for missing. */
  readonly values: readonly Float64Array[];
  readonly units: number;
  readonly random: Random;
}

/** A kind of leaf distribution. */
export interface LeafFamily {
  /**
   * Checks a block, whose parameters may come from any file, and prepares to compute with it.
   *
   * @param variables - The block's own variables, in its order.
   */
  bind(block: InputBlock, variables: readonly Variable[]): Leaf;
  /** Starting parameters that differ from unit to unit. Learners need this to use the family. */
  initialize?(request: LeafRequest): { parameters: Float64Array; settings?: LeafSettings };
  /**
   * Whether its leaves look a number up by its bin. A table's number then reaches them as an index
   * on its grid, with bins. Otherwise it comes in its own units.
   */
  readonly usesBins?: boolean;
  /** Whether only gradients can train its leaves. EM then refuses a circuit that has nothing else. */
  readonly trainedByGradient?: boolean;
  /**
   * For a leaf that estimates by sampling: the positions, among the block's variables, that must
   * have values for its answers to be exact.
   */
  exactGiven?(block: InputBlock): readonly number[];
}

/** Leaf families, named as in input blocks. */
export const LeafFamily: ExtensionPoint<LeafFamily> = defineExtensionPoint("leaf");
