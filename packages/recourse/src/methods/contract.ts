import { defineExtensionPoint, type ExtensionPoint, type Task } from "@tracta/core";
import type { ColumnSchema } from "@tracta/data";

/**
 * A row as one number for each column: a label's code, a value or a time, and NaN if empty. It holds
 * the changes that are made on purpose. The problem adds the cells that follow before it judges one.
 */
export type Candidate = Float64Array;

/** One row to be helped. Change none of its arrays. */
export interface RecourseProblem {
  readonly columns: readonly ColumnSchema[];
  readonly row: Candidate;
  /** The row with only the changes that the rules force on single cells. */
  readonly start: Candidate;
  /** By column, values that the rules permit, the nearest first. */
  readonly choices: readonly (readonly number[])[];
  /** The same without the extremes of training, which are for rows that nothing else helps. */
  readonly usualChoices: readonly (readonly number[])[];
  /** By column, whether it moves only with the columns that it follows from. */
  readonly follows: readonly boolean[];
  readonly maxChanges: number;
  /** The least probability of an answer: the threshold plus the margin. */
  readonly needed: number;
  /** The nats of plausibility that taking back one change may cost. */
  readonly slack: number;
  /** Accepted rows: the caller's, or else draws from the circuit of accepted rows. */
  readonly examples: readonly Candidate[];
  readonly task: Task;
  /** The generator's answer, or without one `start`. It may have too many changes, and be rejected. */
  propose(): Candidate;
  /** Asks the real classifier. Give it many candidates at once. One that breaks a fact or a comparison scores 0. */
  score(candidates: readonly Candidate[]): Promise<Float64Array>;
  /** The same as what each lacks to be an answer, in log-odds and missed bounds. An answer has 0. */
  gaps(candidates: readonly Candidate[]): Promise<Float64Array>;
  /** Under the circuit of accepted rows. */
  logLikelihood(candidate: Candidate): number;
  /** From the row, in median absolute deviations. */
  distance(candidate: Candidate): number;
  /** What its changes ask of a person: their distance and their number, at their prices. */
  effort(candidate: Candidate): number;
  /** What the best answer has least of: its effort, and its implausibility. */
  cost(candidate: Candidate): number;
  /** The values that a person would write for a number, from next to the row's up to `value`. */
  roundValues(column: number, value: number): number[];
  changed(candidate: Candidate): number[];
  /** Whether it keeps every rule and every fact. */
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
