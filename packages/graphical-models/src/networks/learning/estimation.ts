/** Tables from counts, with EM where cells are empty. */
import type { Random, Task } from "@tracta/core";
import { cellsOf, type Factor, sumOf } from "../model/factor.js";
import type { Cases } from "./cases.js";
import { Gaps } from "./gaps.js";

export interface Estimation {
  /** Imaginary rows for each table, spread evenly over its rows. */
  readonly priorRows: number;
  readonly pseudocount: number;
  /** How the imaginary rows spread within a row. By default, evenly. */
  readonly centre?: readonly Factor[];
  /** Where EM starts for the tables that no row shows in full. */
  readonly start?: readonly Factor[];
  /** The variables whose tables stay those of `start`. */
  readonly fixed?: ReadonlySet<number>;
  readonly iterations: number;
  readonly tolerance: number;
  readonly budget: number;
  readonly random: Random;
}

export interface Estimate {
  readonly factors: Factor[];
  /** The mean over the rows. */
  readonly logLikelihood: number;
  readonly iterations: number;
  readonly converged: boolean;
}

type Scopes = readonly (readonly number[])[];

/** Scales each row, in place, to sum to 1. A row without counts becomes uniform. */
export function toConditional(counts: Float64Array, size: number): Float64Array {
  for (let start = 0; start < counts.length; start += size) {
    const total = sumOf(counts, start, start + size);
    for (let at = start; at < start + size; at++) {
      counts[at] = total > 0 ? counts[at] / total : 1 / size;
    }
  }
  return counts;
}

/** The sum of counts times the logarithms of their entries. */
function weightOf(counts: readonly Float64Array[], factors: readonly Factor[]): number {
  let total = 0;
  for (const [factor, table] of counts.entries()) {
    const { values } = factors[factor];
    for (let at = 0; at < table.length; at++) {
      if (table[at] > 0) total += table[at] * Math.log(values[at]);
    }
  }
  return total;
}

export async function estimateTables(
  cases: Cases,
  scopes: Scopes,
  { priorRows, pseudocount, centre, start, fixed, random, ...limits }: Estimation,
  task: Task,
): Promise<Estimate> {
  const { sizes, rows } = cases;
  const observed = scopes.map((scope) => new Float64Array(cellsOf(scope, sizes)));
  const gaps = await Gaps.of(
    cases,
    scopes,
    (_, at, cell) => observed[at][cell]++,
    task.part(0, 0.1),
  );
  const priors = observed.map((table, child) => {
    if (fixed?.has(child)) return new Float64Array(table.length);
    const perRow = (priorRows * sizes[child]) / table.length;
    const shareOf = (cell: number): number => centre?.[child].values[cell] ?? 1 / sizes[child];
    return table.map((_, cell) => pseudocount + perRow * shareOf(cell));
  });
  const known = (): Float64Array[] =>
    observed.map((table, child) => table.map((count, cell) => count + priors[child][cell]));
  const toFactors = (counts: readonly Float64Array[]): Factor[] =>
    counts.map((table, at) =>
      start && fixed?.has(at)
        ? start[at]
        : { scope: scopes[at], values: toConditional(table, sizes[at]) },
    );
  if (gaps.isEmpty) {
    const factors = toFactors(known());
    const logLikelihood = weightOf(observed, factors) / rows;
    return { factors, logLikelihood, iterations: 0, converged: true };
  }

  // EM can leave neither a zero nor a symmetry between hidden states, so it starts with none.
  let factors = toFactors(
    observed.map((table, child) =>
      table.map((count, cell) => {
        const guess = start?.[child].values[cell] ?? 1 / sizes[child];
        return count + (guess + 0.01 / sizes[child]) * (0.75 + random.uniform() / 2);
      }),
    ),
  );
  for (let iterations = 0, before = -Infinity; ; iterations++) {
    const counts = known();
    let total = weightOf(observed, factors);
    const add = (logWeight: number, sharing: readonly number[]): void => {
      total += logWeight * sharing.length;
    };
    await gaps.solve(factors, limits.budget, task, add, counts);
    const logLikelihood = total / rows;
    // With a prior, this is what each step raises.
    const objective = logLikelihood + weightOf(priors, factors) / rows;
    // Only a fixed table can rule a row out, and no round of EM would mend that.
    const converged = total === -Infinity || objective - before < limits.tolerance;
    if (converged || iterations === limits.iterations) {
      return { factors, logLikelihood, iterations, converged };
    }
    factors = toFactors(counts);
    before = objective;
    task.report("Estimating tables", 0.1 + (0.9 * iterations) / limits.iterations, {
      logLikelihood,
    });
    await task.pause();
  }
}
