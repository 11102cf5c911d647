import type { CompiledCircuit } from "@tracta/circuits";
import { type Task, TractaError } from "@tracta/core";
import type { Layout } from "../columns/layout.js";
import type { Warn } from "../warnings.js";

/** What one question to a model works with. */
export interface Context {
  readonly layout: Layout;
  readonly compiled: CompiledCircuit;
  /** The probability of a label that training has not seen. */
  readonly unseenMass: number;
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
