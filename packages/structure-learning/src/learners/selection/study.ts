import {
  type Circuit,
  type Effort,
  type Engine,
  type Evidence,
  type LearningContext,
  type LearningData,
  selectRows,
  type TrainOptions,
  type Variable,
} from "@tracta/circuits";
import { invalidData, limitExceeded, type Random, type Task } from "@tracta/core";
import { LeafMaker } from "../leaves.js";
import { sliceRows, weightOf } from "../rows/columns.js";
import { emphasiseLabels } from "./labels-first.js";

export interface Fold {
  readonly train: Evidence;
  /** Absent if there are too few rows to hold any out. */
  readonly validation?: Evidence;
}

/** A circuit that was trained on one fold. */
export interface Member {
  readonly circuit: Circuit;
  readonly fold: number;
  readonly epochs: number;
  /** How it was smoothed, so that it can be trained further alike. */
  readonly smoothing: number;
  /** Whether its labels were given more weight. */
  readonly emphasised?: boolean;
}

export interface ScoredMember extends Member {
  /**
   * Its mean log-likelihood on the fold's validation rows, or else on its training rows. That of a
   * target given the other columns is added, weighing as much as all columns together.
   */
  readonly score: number;
}

/** Choices are made on about this many held-out rows; small tables need several folds for that. */
const WANTED_VALIDATION_ROWS = 800;
const MOST_VALIDATION_ROWS = 10_000;
const MOST_FOLDS: Record<Effort, number> = { quick: 1, default: 5, best: 5 };
const LEAST_ROWS_TO_SPLIT = 10;

/** Training holds about this many bytes per parameter, with copies for two threads. */
const BYTES_PER_PARAMETER = 100;
const MEMORY_BUDGET = 4 * 2 ** 30;

/** Refuses a model that would not fit in memory, before anything is allocated for it. */
export function checkSize(parameters: number, remedy: string): void {
  const bytes = parameters * BYTES_PER_PARAMETER;
  if (bytes <= MEMORY_BUDGET) return;
  throw limitExceeded(
    `A model of ${Math.round(parameters).toLocaleString("en")} parameters needs about ${Math.ceil(bytes / 2 ** 30)} GiB to train, and the limit is ${MEMORY_BUDGET / 2 ** 30} GiB. ${remedy}`,
  );
}

export const MOST_PARAMETERS: number = MEMORY_BUDGET / BYTES_PER_PARAMETER;

function makeFolds({ rows, validation }: LearningData, effort: Effort): Fold[] {
  if (validation || rows.rows < LEAST_ROWS_TO_SPLIT) return [{ train: rows, validation }];
  const size = Math.floor(
    Math.min(
      MOST_VALIDATION_ROWS,
      Math.max(rows.rows / 10, Math.min(rows.rows / 5, WANTED_VALIDATION_ROWS)),
    ),
  );
  // Wide tables give enough evidence in one fold, and could not afford more.
  const affordable = Math.max(1, Math.floor(2e5 / (rows.rows * rows.columns.length)));
  const count = Math.min(
    MOST_FOLDS[effort],
    affordable,
    Math.round(WANTED_VALIDATION_ROWS / size) || 1,
  );
  return Array.from({ length: count }, (_, fold) => {
    const [start, end] = [fold * size, (fold + 1) * size];
    const others = (): Int32Array =>
      new Int32Array(rows.rows - size).map((_, at) => (at < start ? at : at + size));
    return {
      train: fold === 0 ? sliceRows(rows, end, rows.rows) : selectRows(rows, others()),
      validation: sliceRows(rows, start, end),
    };
  });
}

/** Runs jobs a few at a time, so that threads stay busy while one job updates its parameters. */
export async function sideBySide<Result>(
  jobs: readonly (() => Promise<Result>)[],
  width = 2,
): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    try {
      for (let at = next++; at < jobs.length; at = next++) results[at] = await jobs[at]();
    } finally {
      next = jobs.length;
    }
  };
  for (const outcome of await Promise.allSettled(Array.from({ length: width }, lane))) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
  return results;
}

/** One table, its folds, and the means to train on them. */
export class Study {
  readonly data: LearningData;
  readonly variables: readonly Variable[];
  readonly folds: readonly Fold[];
  readonly leaves: LeafMaker;
  readonly engine: Engine;
  readonly effort: Effort;
  readonly random: Random;
  readonly mostParameters: number;

  private constructor(
    data: LearningData,
    context: LearningContext,
    leaves: LeafMaker,
    folds: readonly Fold[],
  ) {
    [this.data, this.variables, this.folds, this.leaves] = [data, data.variables, folds, leaves];
    [this.engine, this.effort, this.random] = [context.engine, context.effort, context.random];
    this.mostParameters = context.mostParameters ?? Infinity;
  }

  /** @param holdOut - False if there is nothing to choose, so that all rows can train at once. */
  static async open(data: LearningData, context: LearningContext, holdOut = true): Promise<Study> {
    if (data.rows.rows === 0 || data.variables.length === 0) {
      throw invalidData("There is nothing to learn from. Give at least one row and one column.");
    }
    const folds = holdOut
      ? makeFolds(data, context.effort)
      : [{ train: data.rows, validation: data.validation }];
    return new Study(data, context, await LeafMaker.load(data, context.engine.registry), folds);
  }

  /** The rows that a fold trains on. */
  get rows(): number {
    return this.folds[0].train.rows;
  }

  get canChoose(): boolean {
    return this.folds[0].validation !== undefined;
  }

  /** Batches stay small enough for many updates, and grow with the table to keep threads busy. */
  get batchSize(): number | undefined {
    return this.rows < 720
      ? undefined
      : 240 * Math.min(8, Math.max(1, 2 * Math.round(this.rows / 16_000)));
  }

  /** Epochs that usually suffice. Long tables need fewer, as each has more updates. */
  get epochs(): number {
    const visits = { quick: 1.5e5, default: 5e5, best: 1.5e6 }[this.effort];
    const most = { quick: 12, default: 30, best: 60 }[this.effort] * (this.batchSize ? 1 : 2);
    return Math.min(most, Math.max(2, Math.round(visits / this.rows)));
  }

  /**
   * Trains on a fold, and stops when its validation rows say so.
   *
   * @param options.exact - Run all epochs and keep the last, whatever validation says.
   */
  async train(
    circuit: Circuit,
    fold: number,
    options: TrainOptions & { smoothing: number; stage: string; exact?: boolean },
    task: Task,
  ): Promise<ScoredMember> {
    const { stage, exact, ...rest } = options;
    const { train, validation } = this.folds[fold];
    // Someone who fixes the epochs gets plain maximum likelihood.
    const rows = exact ? train : emphasiseLabels(train, this.variables);
    const result = await this.engine.train(circuit, rows, {
      ...{
        epochs: this.epochs,
        batchSize: this.batchSize && (this.batchSize * rows.rows) / train.rows,
        validation: exact ? undefined : validation,
      },
      ...rest,
      signal: task.asOptions().signal,
      onProgress:
        task.asOptions().onProgress &&
        (({ fraction, metrics }) => task.report(stage, fraction, metrics)),
    });
    const score = validation
      ? await this.merit(result.circuit, fold, result.validationLogLikelihood)
      : result.logLikelihood;
    return {
      circuit: result.circuit,
      fold,
      score,
      epochs: result.epochs,
      smoothing: options.smoothing,
      emphasised: rows !== train,
    };
  }

  /**
   * The score by which circuits are compared, as `ScoredMember` defines it.
   *
   * @param known - The circuit's mean log-likelihood on the fold, if that is at hand.
   */
  async merit(circuit: Circuit, fold: number, known?: number): Promise<number> {
    const { target } = this.data;
    const score = known ?? (await this.score(circuit, fold));
    if (target === undefined) return score;
    return score + this.variables.length * (score - (await this.score(circuit, fold, target)));
  }

  /** The mean over a fold's validation rows of one number per row. */
  average(values: Float64Array, fold: number): number {
    const validation = this.folds[fold].validation as Evidence;
    const total = values.reduce(
      (sum, value, row) => sum + value * (validation.weights?.[row] ?? 1),
      0,
    );
    return total / weightOf(validation);
  }

  /** The mean log-likelihood of a fold's validation rows, with one column left out if given. */
  async score(circuit: Circuit, fold: number, without?: number): Promise<number> {
    const { rows, columns } = this.folds[fold].validation as Evidence;
    const evidence = {
      rows,
      columns: columns.map((column, at) => (at === without ? undefined : column)),
    };
    const compiled = await this.engine.compile(circuit);
    return this.average(
      await compiled.logLikelihood(evidence).finally(() => compiled.dispose()),
      fold,
    );
  }

  /** Lets a member learn from the rows that were held out from it, unless they are the user's. */
  async refit(member: Member, task: Task): Promise<Circuit> {
    if (this.folds[member.fold].train === this.data.rows) return member.circuit;
    const { signal } = task.asOptions();
    const epochs = this.rows > 100_000 ? 1 : 2;
    const rows = member.emphasised
      ? emphasiseLabels(this.data.rows, this.variables)
      : this.data.rows;
    const { circuit } = await this.engine.train(member.circuit, rows, {
      epochs,
      smoothing: member.smoothing,
      signal,
    });
    task.report("Training on all rows", 1);
    return circuit;
  }
}
