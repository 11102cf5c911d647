import { defineExtensionPoint, type ExtensionPoint, type Task } from "@tracta/core";
import type { ColumnSchema } from "@tracta/data";

/** A row as one number for each column: a label's code, a value or a time, and NaN if empty. */
export type Candidate = Float64Array;

/** One row to be helped. Change none of its arrays. */
export interface RecourseProblem {
  readonly columns: readonly ColumnSchema[];
  readonly row: Candidate;
  /** The row with only the changes that the rules force on it. It keeps them all. */
  readonly start: Candidate;
  /** By column, values that the rules permit, the nearest first. */
  readonly choices: readonly (readonly number[])[];
  /** The same without the extremes of training, which are for rows that nothing else helps. */
  readonly usualChoices: readonly (readonly number[])[];
  readonly maxChanges: number;
  /** The least probability of an answer: the threshold plus the margin. */
  readonly needed: number;
  /** The nats of plausibility that taking back one change may cost. */
  readonly slack: number;
  /** Accepted rows: the caller's, or else draws from the circuit of accepted rows. */
  readonly examples: readonly Candidate[];
  readonly task: Task;
  /** The generator's answer. It keeps every rule but `maxChanges`, and may still be rejected. */
  propose(): Candidate;
  /** Asks the real classifier. Give it many candidates at once. */
  score(candidates: readonly Candidate[]): Promise<Float64Array>;
  /** Under the circuit of accepted rows. */
  logLikelihood(candidate: Candidate): number;
  /** From the row, in median absolute deviations. */
  distance(candidate: Candidate): number;
  changed(candidate: Candidate): number[];
  /** Whether it keeps every rule. */
  permits(candidate: Candidate): boolean;
  /**
   * A copy with one cell set. Effects that have then risen without their causes are taken back, or
   * with `raiseCauses` those are raised. It is undefined if it breaks a rule other than `maxChanges`.
   */
  edit(
    candidate: Candidate,
    column: number,
    value: number,
    raiseCauses?: boolean,
  ): Candidate | undefined;
}

/** A way to find an answer. The model checks each against the rules and the classifier. */
export interface RecourseMethod {
  find(problem: RecourseProblem): Candidate | undefined | Promise<Candidate | undefined>;
}

export const RecourseMethod: ExtensionPoint<RecourseMethod> =
  defineExtensionPoint("recourse-method");
