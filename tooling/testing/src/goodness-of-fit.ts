import { chiSquareTail } from "@tracta/numerics";

export interface GoodnessOfFit {
  readonly statistic: number;
  readonly degrees: number;
  readonly pValue: number;
}

const LEAST_EXPECTED = 5;

/**
 * Pearson's test of counts against probabilities that sum to 1. The rarest cells are pooled until
 * each pool expects five draws. A draw in an impossible cell gives a p-value of 0.
 */
export function goodnessOfFit(
  counts: ArrayLike<number>,
  probabilities: ArrayLike<number>,
): GoodnessOfFit {
  const mass = Array.from(probabilities).reduce((sum, value) => sum + value, 0);
  if (counts.length !== probabilities.length || !(Math.abs(mass - 1) < 1e-3)) {
    throw new Error(`Give one probability for each count, with a sum of 1, not ${mass}.`);
  }
  const draws = Array.from(counts).reduce((sum, count) => sum + count, 0);
  const cells = Array.from(counts, (seen, cell) => ({
    seen,
    expected: probabilities[cell] * draws,
  }));
  const impossible = cells.some(({ seen, expected }) => seen > 0 && expected === 0);

  const pools: typeof cells = [];
  for (const cell of cells.sort((a, b) => a.expected - b.expected)) {
    const last = pools.at(-1);
    if (last && last.expected < LEAST_EXPECTED) {
      last.seen += cell.seen;
      last.expected += cell.expected;
    } else pools.push(cell);
  }
  if (pools.length < 2 && !impossible)
    throw new Error("One cell is left after pooling. Draw more.");
  const statistic = impossible
    ? Infinity
    : pools.reduce((sum, { seen, expected }) => sum + (seen - expected) ** 2 / expected, 0);
  const degrees = Math.max(1, pools.length - 1);
  return { statistic, degrees, pValue: chiSquareTail(statistic, degrees) };
}
