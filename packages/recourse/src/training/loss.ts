/** The terms of the generator's loss that need no classifier, in float64. */
import type { SoftCircuit } from "../circuits/soft-circuit.js";
import type { GeneratorSettings } from "./options.js";

export interface LossTerms {
  readonly settings: Required<GeneratorSettings>;
  readonly offsets: readonly number[];
  /** The columns that may change. */
  readonly mutable: readonly number[];
  readonly accepted: SoftCircuit;
  readonly rejected: SoftCircuit;
}

const LEAST_SHARE = 1e-30;

/**
 * Adds the gradient by `q` to `gradient`.
 *
 * @param own - The row's own state in each column.
 */
export function rowLoss(
  { settings, offsets, mutable, accepted, rejected }: LossTerms,
  own: readonly number[],
  q: Float64Array,
  gradient: Float64Array,
): number {
  const { budget, proximity, plausibility, contrast } = settings;
  const [sparsity, entropy] = [
    settings.sparsity / mutable.length,
    settings.entropy / mutable.length,
  ];
  let changes = 0;
  for (const column of mutable) changes += 1 - q[offsets[column] + own[column]];
  const excess = Math.max(0, changes - budget);
  let loss = proximity * excess ** 2;
  for (const column of mutable) {
    const kept = offsets[column] + own[column];
    gradient[kept] -= 2 * proximity * excess + sparsity / (q[kept] + LEAST_SHARE);
    loss -= sparsity * Math.log(q[kept] + LEAST_SHARE);
    for (let state = offsets[column]; state < offsets[column + 1]; state++) {
      if (q[state] === 0) continue;
      const log = Math.log(q[state]);
      loss -= entropy * q[state] * log;
      gradient[state] -= entropy * (log + 1);
    }
  }
  if (plausibility > 0) loss -= plausibility * accepted.logExpectation(q, gradient, -plausibility);
  if (contrast > 0) loss += contrast * rejected.logExpectation(q, gradient, contrast);
  return loss;
}
