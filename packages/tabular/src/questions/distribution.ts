import type { Distribution, NumberDistribution } from "@tracta/circuits";
import type { Layout } from "../columns/layout.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { readValue } from "./conditions.js";

/** The distribution of a category. */
export interface LabelDistribution {
  readonly kind: "category";
  readonly probabilities: Readonly<Record<string, number>>;
  /** The most probable label. */
  readonly mode: string;
  readonly mean?: undefined;
  readonly sd?: undefined;
  readonly quantiles?: undefined;
}

/** The distribution of a number or a date. Dates come back as milliseconds since 1970. */
export interface ValueDistribution {
  readonly kind: "integer" | "real" | "date";
  readonly mean: number;
  readonly sd: number;
  readonly quantiles: Readonly<Record<"0.05" | "0.5" | "0.95", number>>;
  readonly probabilities?: undefined;
  /** The least value whose `cdf` reaches `level`. */
  quantile(level: number): number;
  /** The probability of a value up to and including `value`. */
  cdf(value: number | Date | string): number;
  /** For a real, the probability per unit around `value`. Otherwise that of `value` itself. */
  density(value: number | Date | string): number;
}

export type ColumnDistribution = LabelDistribution | ValueDistribution;

export function largestAt(values: ArrayLike<number>): number {
  let best = 0;
  for (let at = 1; at < values.length; at++) if (values[at] > values[best]) best = at;
  return best;
}

export function byLabel(
  labels: readonly string[],
  probabilities: ArrayLike<number>,
): Record<string, number> {
  return Object.fromEntries(labels.map((label, state) => [label, probabilities[state]]));
}

function inUnits(
  column: MeasuredColumn,
  scale: Scale,
  points: NumberDistribution,
): ValueDistribution {
  const quantile = (level: number): number => scale.decode(points.quantile(level));
  let quantiles: ValueDistribution["quantiles"] | undefined;
  return {
    kind: column.kind,
    get mean() {
      return scale.toUnits(points.mean);
    },
    get sd() {
      return scale.unit * Math.sqrt(points.variance);
    },
    get quantiles() {
      quantiles ??= { "0.05": quantile(0.05), "0.5": quantile(0.5), "0.95": quantile(0.95) };
      return quantiles;
    },
    quantile,
    cdf: (value) => points.cdf(scale.to(readValue(column, value))),
    density(spelt) {
      const value = readValue(column, spelt);
      const density = points.density(scale.encode(value));
      if (column.kind === "real") return density / scale.unit;
      const [low, high] = [scale.from(value), scale.to(value)];
      if (scale.discrete) return low === high ? density : 0;
      return Math.max(0, points.cdf(high) - points.cdf(low));
    },
  };
}

/** A variable's distribution in its column's labels or units. */
export function describe(layout: Layout, index: number, of: Distribution): ColumnDistribution {
  const column = layout.columns[index];
  if (of.kind !== "category") {
    return inUnits(column as MeasuredColumn, layout.scales[index] as Scale, of);
  }
  const labels = column.kind === "category" ? column.labels : [];
  return {
    kind: "category",
    probabilities: byLabel(labels, of.probabilities),
    mode: labels[largestAt(of.probabilities)],
  };
}
