/** Stratified cross-validation around a whole pipeline: whatever is learned, is learned again in each fold. */

import { invalidData, invalidOption, quoteList, type Random, type Work } from "@tracta/core";
import { meanOf, range, softmax, sumOf } from "@tracta/numerics";
import type { ValidationOptions } from "./linear/options.js";
import { classSizes, type Outcome } from "./tables/outcomes.js";

/** Sums over held-out rows. */
export interface Loss {
  readonly error: number;
  /** Settles ties. */
  readonly deviance: number;
}

export interface Pipeline<Fit> {
  /** From the simplest model on. */
  candidates(rows: readonly number[]): Promise<readonly number[]> | readonly number[];
  /** At least one fit. The last stands for any candidates that are left. */
  fits(rows: readonly number[], candidates: readonly number[]): AsyncIterable<Fit> | Iterable<Fit>;
  loss(fit: Fit, rows: readonly number[]): Loss;
  /** Each candidate's loss on the held-out rows, if there is a quicker way to them than `fits`. */
  losses?(
    training: readonly number[],
    held: readonly number[],
    candidates: readonly number[],
  ): Promise<Loss[] | undefined>;
  /** The fit, corrected by how the same setting did on rows that it had not seen. */
  calibrate?(fit: Fit, rows: readonly number[], folds: readonly FoldFit<Fit>[]): Promise<Fit>;
}

export interface FoldFit<Fit> {
  readonly fit: Fit;
  readonly training: readonly number[];
  readonly held: readonly number[];
}

/** One candidate's result on held-out rows. */
export interface CurvePoint {
  readonly value: number;
  /** The share misclassified, the mean squared error, or minus the log partial likelihood for each row. */
  readonly error: number;
  /** Of the error, over the folds. */
  readonly standardError: number;
}

export interface Validation {
  readonly folds: number;
  /** Its least error flatters the model, as the same rows chose it. */
  readonly curve?: readonly CurvePoint[];
  /** The error of the whole procedure on rows that had no say in the choice. */
  readonly nestedError?: number;
}

interface Choice<Fit> {
  readonly candidates: readonly number[];
  readonly fits: readonly Fit[];
  readonly chosen: number;
  readonly curve?: CurvePoint[];
}

/** Deals each class, or the events and the censored, around the folds. Both lists of a fold are ascending. */
export function splitFolds(
  { y, classes, events }: Outcome,
  rows: readonly number[],
  count: number,
  random: Random,
): { training: number[]; held: number[] }[] {
  const strata = classes ? y : events;
  const dealt = Array.from(random.permutation(rows.length), (at) => rows[at]).sort((a, b) =>
    strata ? strata[a] - strata[b] : 0,
  );
  const folds = Math.min(count, rows.length);
  const foldOf = new Map(dealt.map((row, at) => [row, at % folds]));
  return range(folds).map((fold) => ({
    training: rows.filter((row) => foldOf.get(row) !== fold),
    held: rows.filter((row) => foldOf.get(row) === fold),
  }));
}

export async function collect<Fit>(
  fits: AsyncIterable<Fit> | Iterable<Fit>,
  count: number,
  { task }: Pick<Work, "task">,
): Promise<Fit[]> {
  const all: Fit[] = [];
  for await (const fit of fits) {
    task.report("Fitting", all.push(fit) / count);
    await task.pause();
  }
  return all;
}

/** Fits every candidate on the rows, and chooses by the least held-out error: among ties, the simplest. */
export async function choose<Fit>(
  pipeline: Pipeline<Fit>,
  outcome: Outcome,
  rows: readonly number[],
  folds: number,
  { task, random }: Work,
): Promise<Choice<Fit>> {
  const wanted = await pipeline.candidates(rows);
  const fits = await collect(pipeline.fits(rows, wanted), wanted.length, {
    task: task.part(0, 1 / (folds + 1)),
  });
  const candidates = wanted.slice(0, fits.length);
  if (folds === 0) return { candidates, fits, chosen: fits.length - 1 };
  const splits = splitFolds(outcome, rows, folds, random);
  const losses: Loss[][] = [];
  for (const { training, held } of splits) {
    const own = (await pipeline.losses?.(training, held, candidates)) ?? [];
    task.report(
      "Cross-validating",
      (1 + losses.length + own.length / candidates.length) / (splits.length + 1),
    );
    await task.pause();
    for await (const fit of own.length > 0 ? [] : pipeline.fits(training, candidates)) {
      task.report(
        "Cross-validating",
        (1 + losses.length + own.push(pipeline.loss(fit, held)) / candidates.length) /
          (splits.length + 1),
      );
      await task.pause();
    }
    losses.push(candidates.map((_, step) => own[Math.min(step, own.length - 1)]));
  }
  const curve = candidates.map((value, step) => {
    const error = sumOf(losses.map((fold) => fold[step].error)) / rows.length;
    const spread = meanOf(
      losses.map((fold, at) => (fold[step].error / splits[at].held.length - error) ** 2),
    );
    return { value, error, standardError: Math.sqrt(spread / (splits.length - 1)) };
  });
  const deviances = candidates.map((_, step) => sumOf(losses.map((fold) => fold[step].deviance)));
  const [chosen] = range(curve.length).sort(
    (a, b) => curve[a].error - curve[b].error || deviances[a] - deviances[b],
  );
  if (pipeline.calibrate && outcome.classes) {
    // Keeping every fit of every fold would take more memory than the table.
    const again: FoldFit<Fit>[] = [];
    for (const split of splits) {
      let last: Fit | undefined;
      for await (last of pipeline.fits(split.training, candidates.slice(chosen, chosen + 1)))
        await task.pause();
      again.push({ ...split, fit: last as Fit });
    }
    fits[chosen] = await pipeline.calibrate(fits[chosen], rows, again);
  }
  return { candidates, fits, chosen, curve };
}

/** The outer folds that the classes allow. Every class must be in every training set. */
function checkClasses(outcome: Outcome, folds: number, outerFolds: number, { warn }: Work): number {
  const sizes = classSizes(outcome);
  const named = (test: (size: number) => boolean): string[] =>
    outcome.classes?.filter((_, label) => test(sizes[label])) ?? [];
  const single = named((size) => size < 2);
  const small = named((size) => size < folds);
  if (single.length > 0 && folds + outerFolds > 0)
    throw invalidData(
      `Cross-validation needs two samples of each class, but there is one of ${quoteList(single)}. Leave it out, or add more.`,
    );
  if (small.length > 0)
    warn(
      "small-class",
      `Some classes have fewer than ${folds} samples, so not every fold holds one out: ${quoteList(small)}.`,
    );
  const tiny = named(
    (size) => folds > 0 && outerFolds > 0 && size - Math.ceil(size / outerFolds) < 2,
  );
  if (tiny.length > 0)
    warn(
      "small-class",
      `There are too few samples of ${quoteList(tiny)} for folds within folds, so there is no nested error.`,
    );
  return tiny.length > 0 ? 0 : outerFolds;
}

/** @param usual - The folds if none are given, which is 0 where there is nothing to choose. */
export async function validate<Fit>(
  pipeline: Pipeline<Fit>,
  outcome: Outcome,
  options: ValidationOptions,
  usual: number,
  work: Work,
): Promise<Choice<Fit> & { validation: Validation }> {
  if (options.folds === 1 || options.outerFolds === 1)
    throw invalidOption("One fold leaves no rows to train on. Give 2 or more, or 0 for none.");
  if (options.folds === 0 && usual > 0)
    throw invalidOption(
      "Without folds nothing can be chosen. Give one value for the method's setting, or 2 folds or more.",
    );
  const rows = range(outcome.y.length);
  const folds = Math.min(options.folds ?? usual, rows.length);
  const outerFolds = checkClasses(
    outcome,
    folds,
    Math.min(options.outerFolds ?? 0, rows.length),
    work,
  );
  const stage = (at: number): Work => ({
    ...work,
    task: work.task.part(at / (outerFolds + 1), (at + 1) / (outerFolds + 1)),
  });
  const choice = await choose(pipeline, outcome, rows, folds, stage(0));
  let error = 0;
  for (const [at, { training, held }] of splitFolds(
    outcome,
    rows,
    outerFolds,
    work.random,
  ).entries()) {
    const { fits, chosen } = await choose(
      pipeline,
      outcome,
      training,
      usual > 0 || pipeline.calibrate ? folds : 0,
      stage(at + 1),
    );
    error += pipeline.loss(fits[chosen], held).error;
  }
  return {
    ...choice,
    validation: {
      folds,
      ...(choice.curve && { curve: choice.curve }),
      ...(outerFolds > 0 && { nestedError: error / rows.length }),
    },
  };
}

/** Minus the log-probability of a label, from the classes' scores. */
export const surprise = (scores: Float64Array, label: number): number =>
  softmax(scores.slice()) - scores[label];
