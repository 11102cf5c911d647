import { type Task, TractaError } from "@tracta/core";
import type { Census } from "../checking/drift/census.js";
import type { Layout } from "../columns/layout.js";
import type { Fact } from "../facts/finder.js";
import type { Solver } from "../inference/solver.js";
import type { Warn } from "../warnings.js";

/** What one question to a model works with. */
export interface Context {
  readonly layout: Layout;
  readonly solver: Solver;
  /** How many rows the model has learned from. */
  readonly rows: number;
  readonly facts: readonly Fact[];
  readonly census?: Census;
  /** The probability of a label that training has not seen. */
  readonly unseenMass: number;
  /** The standard error, in deviations, of the rows behind a group. Sampling stops at half of it. */
  readonly groupError?: number;
  readonly task: Task;
  readonly warn: Warn;
}

/** @param row - Counted from 0 among all the data rows. */
export function impossibleRow(row: number): TractaError {
  return new TractaError(
    "impossible-evidence",
    `Data row ${row + 1} has probability zero under the model. Correct its cells, or empty those that rule each other out.`,
  );
}

/** Works through rows in batches that bound the memory, and reports after each. */
export async function inBatches<Row>(
  { layout, solver, task }: Context,
  rows: readonly Row[],
  stage: string,
  work: (batch: readonly Row[]) => Promise<void>,
): Promise<void> {
  const width = layout.fields.reduce((total, { states = 0 }) => total + 16 + states / 4, 0);
  const size = Math.max(8, Math.min(solver.samples ? 256 : 4096, Math.floor(2 ** 21 / width)));
  for (let start = 0; start < rows.length; start += size) {
    await work(rows.slice(start, start + size));
    task.report(stage, Math.min(1, (start + size) / rows.length));
    await task.pause();
  }
}

export const rowNumbers = (count: number): number[] =>
  Array.from({ length: count }, (_, row) => row);
