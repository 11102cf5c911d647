/**
 * The contract of an encoding, which gives the circuit coordinates in which a fact of the table
 * holds by construction. `docs/writing-an-encoding.md` explains the whole.
 */

import type { Distribution, Ranges } from "@tracta/circuits";
import { defineExtensionPoint, type ExtensionPoint, type Random } from "@tracta/core";
import type { Case } from "./case.js";
import type { Expression } from "./expression.js";
import type { Field, Output } from "./field.js";

/** A cell that breaks a fact counts as this share of its probability without the fact. */
export const EXCEPTION_MASS = 1e-6;

/** One use of an encoding, as a model file holds it. */
export interface EncodingUse<Settings = unknown> {
  /** The encoding's name in the registry. */
  readonly kind: string;
  /** The fields that it replaces by its outputs. */
  readonly inputs: readonly number[];
  /** The fields that it only reads. */
  readonly parents: readonly number[];
  /** Plain JSON. */
  readonly settings: Settings;
}

/** The fields of one use. Its outputs take the places from `firstOutput` on. */
export interface Wiring {
  readonly inputs: readonly Field[];
  readonly parents: readonly Field[];
  readonly firstOutput: number;
}

export interface Explaining {
  /** Whether `distribution` will be called for the cases that come back. */
  readonly wanted: boolean;
  /** How many cases its distribution is worth: a proposal's may be rough, and a single question's is fine. */
  readonly detail?: "rough" | "fine";
  /** Whether to allow for exceptions, as the question has no answer without them. */
  readonly lenient: boolean;
}

/** What a formula's known result says about its last unknown parent. */
export interface Outlook {
  /** About how likely the result is at a point of the parent. */
  likelihood(point: number): number;
  /** Points of the parent after which the likelihood may jump. */
  readonly edges: readonly number[];
}

/** Translates between the inputs and the outputs of one use. Rows are arrays by field. */
export interface Coder<Settings = unknown> {
  readonly outputs: readonly Output[];
  /** Whether `explain` needs a point for each parent. The model sums or samples over the others. */
  readonly needsParents?: boolean;
  /** Whether a wanted input always makes several cases, so that it is best asked for alone. */
  readonly splits?: boolean;
  /** When cells that were each filled by themselves must be chosen again in turn. By default, if they break its fact. */
  readonly ties?: "always" | "never";
  /**
   * Writes the outputs of a training row, which are NaN to begin with and may stay so.
   *
   * @returns False if the row breaks the fact.
   */
  encode(row: Float64Array): boolean;
  /** Writes the inputs of a row that was drawn from the case `known`. */
  decode(row: Float64Array, known: Case, random: Random): void;
  /**
   * States what is known of the inputs as disjoint cases of the outputs and the parents. It may
   * change `known` and return it.
   */
  explain(known: Case, how: Explaining): Case[];
  /** The distribution of an input in a case from `explain`, given those of the outputs. */
  distribution(input: number, known: Case, of: (output: number) => Distribution): Distribution;
  /** For `needsParents`: steers the sampling of the last unknown parent, by the first output. */
  foresee?(known: Case, parent: number, first: Distribution): Outlook;
  /** For `needsParents`: notes what is known of the inputs on outputs that only steer sampling. */
  guide?(known: Case): void;
  /**
   * For several inputs: changes as few of those that are not held as will make the row keep the fact.
   *
   * @returns False if no change will.
   */
  mend?(row: Float64Array, isHeld: (input: number) => boolean): boolean;
  /** The points of the first output at which `difference` has one of the signs, if it can tell. */
  compare?(difference: Expression, signs: readonly number[]): Ranges | undefined;
  /**
   * Its settings once it has seen more rows.
   *
   * @param cells - By input, the points of the rows.
   * @param keep - The factor by which earlier rows are forgotten.
   */
  learn?(cells: readonly Float64Array[], keep: number): Settings;
}

/** A way to keep a kind of fact. */
export interface Encoding<Settings = unknown> {
  /** Checks settings, which may come from any file, and throws if they are malformed. */
  bind(settings: Settings, wiring: Wiring): Coder<Settings>;
}

export const Encoding: ExtensionPoint<Encoding> = defineExtensionPoint("encoding");

/** For `bind`. The model names the encoding in its refusal. */
export function demand(sound: boolean): asserts sound {
  if (!sound) throw new Error("its settings are malformed");
}

/** Whether a number from a file is one of the field's points. */
export const isPointOf = ({ states }: Field, point: number): boolean =>
  Number.isInteger(point) && (states === undefined || (point >= 0 && point < states));
