import type { MeasuredColumn, ValueDistribution } from "@tracta/tabular";

/** The values from `low` up to, but not including, `high`. */
export interface Slice {
  readonly low: number;
  readonly high: number;
  /** The least and the greatest value of the column that it holds. */
  readonly first: number;
  readonly last: number;
  readonly probability: number;
}

/** The least of 1, 2 and 5 times a power of ten that reaches `size`. */
function roundUp(size: number): number {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size * (1 - 1e-9)) ?? 10);
}

/**
 * Cuts a stretch of a distribution into at most about `most` slices for a chart. Each holds equally
 * many values of the column's grid, as the bars would otherwise alternate in height.
 */
export function sliceUp(
  column: MeasuredColumn,
  of: ValueDistribution,
  [least, greatest]: readonly number[],
  most: number,
): Slice[] {
  // A placeholder such as 9999-12-31 would squeeze all other values into one slice.
  const [from, to] = column.bulk ?? column.range ?? [least, greatest];
  const overlap = least <= to && greatest >= from;
  const [start, end] = overlap
    ? [Math.max(least, from), Math.min(greatest, to)]
    : [least, greatest];
  const rough = end / most - start / most;
  const step = column.grid?.step ?? (column.kind === "real" ? (rough || 1) * 2 ** -30 : 1);
  const origin = column.grid?.origin ?? 0;
  const round = rough > step ? roundUp(rough) / step : 1;
  const even = round > 1e4 || Math.abs(round - Math.round(round)) < 1e-6;
  const width = step * (even ? round : Math.ceil(rough / step));
  const slack = Math.max(1e-6, column.grid?.slack ?? 0);
  const firstOf = (slice: number): number =>
    origin + step * Math.ceil((slice * width - origin) / step - slack);

  const slices: Slice[] = [];
  const base = Math.floor((start + slack * step) / width);
  let first = firstOf(base);
  let below = Number.isFinite(first) ? of.cdf(first - step) : 0;
  do {
    const next = firstOf(base + slices.length + 1);
    if (!Number.isFinite(next - first)) break;
    const upTo = of.cdf(next - step);
    const low = first - step / 2;
    const high = next - step / 2;
    slices.push({ low, high, first, last: next - step, probability: Math.max(0, upTo - below) });
    first = next;
    below = upTo;
  } while (first <= end + step / 2 && slices.length <= most + 1);
  return slices;
}
