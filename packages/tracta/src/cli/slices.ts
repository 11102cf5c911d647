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
 * Cuts the bulk of a distribution into at most about `most` slices for a chart. Each holds equally
 * many values of the column's grid, as the bars would otherwise alternate in height.
 */
export function sliceUp(column: MeasuredColumn, of: ValueDistribution, most: number): Slice[] {
  const [least, greatest] = [of.quantile(0.005), of.quantile(0.995)];
  const [from, to] = column.range ?? [least, greatest];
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
  const firstFrom = (bound: number): number =>
    origin + step * Math.ceil((bound - origin) / step - 1e-6);

  const slices: Slice[] = [];
  let reached: number | undefined;
  const base = Math.floor(start / width + 1e-9);
  for (
    let at = 0;
    at <= most + 1 && (at === 0 || firstFrom((base + at) * width) <= end + step / 2);
    at++
  ) {
    const [first, next] = [firstFrom((base + at) * width), firstFrom((base + at + 1) * width)];
    if (!Number.isFinite(next - first)) break;
    const earlier = reached ?? of.cdf(first - step);
    reached = of.cdf(next - step);
    slices.push({
      ...{ low: first - step / 2, high: next - step / 2, first, last: next - step },
      probability: Math.max(0, reached - earlier),
    });
  }
  return slices;
}
