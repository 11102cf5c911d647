import type { ColumnDistribution, ModelColumn } from "tracta";
import type { Plot, Shape } from "../protocol.js";
import { roundUp } from "../scales.js";
import { DAY } from "../spelling.js";

const MOST_BINS = 40;
/** So much of either tail is folded into the outer bin, lest one outlier flatten the plot. */
const TAIL = 0.002;

/** Lengths of a bin of times: one that cut across days would blur weekdays and hours. */
const CLOCK_WIDTHS = [
  1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200,
].map((seconds) => 1000 * seconds);

function clockWidth(wanted: number, step: number): number | undefined {
  const width =
    CLOCK_WIDTHS.find((own) => own >= wanted) ?? DAY * roundUp(Math.max(1, wanted / DAY));
  return width % step === 0 ? width : undefined;
}

const tidy = (value: number): number => Number(value.toPrecision(15));

/** Chooses a column's bars. Bins hold equally many points of its grid, or they would alias. */
export function plotOf(column: ModelColumn, prior: ColumnDistribution): Plot {
  const { name } = column;
  if (column.kind === "category") return { kind: "category", name, labels: column.labels };
  const { quantile } = prior as Exclude<ColumnDistribution, { kind: "category" }>;
  const { kind, range: [least, most] = [-Infinity, Infinity] } = column;
  const within = (value: number): number => Math.min(most, Math.max(least, value));
  const [low, high] = [within(quantile(TAIL)), within(quantile(1 - TAIL))];
  const wanted = (high - low) / MOST_BINS;
  const recorded = column.grid?.step ?? (kind === "real" ? 0 : 1);
  // The points of a much finer grid are too many to matter, and would only make bounds ugly.
  const step = kind === "real" && recorded < wanted / 1e4 ? 0 : recorded;
  const clock = kind === "date" ? clockWidth(wanted, step) : undefined;
  const width = clock ?? (step ? step * roundUp(Math.max(1, wanted / step)) : roundUp(wanted || 1));
  const offset = step ? (column.grid?.origin ?? 0) / step : 0;
  const gridPhase = Math.abs(offset - Math.round(offset)) < 1e-6 ? 0 : (offset % 1) * step;
  // Days start at the column's own midnight, or at the first point of the grid after it.
  const zone = clock && column.kind === "date" ? 60_000 * (column.format?.offsetMinutes ?? 0) : 0;
  const phase = zone ? gridPhase + step * Math.ceil((-zone - gridPhase) / step) : gridPhase;
  const binOf = (value: number): number => Math.floor((value - phase) / width + 1e-9);
  const decimals = Math.min(100, Math.max(0, 6 - Math.floor(Math.log10(step || width))));
  const edge = (bin: number, less = 0): number =>
    tidy(Number((phase + bin * width - less).toFixed(decimals)));
  const count = Math.min(MOST_BINS + 2, binOf(high) - binOf(low) + 1);
  const bins = Array.from({ length: count }, (_, at) => binOf(low) + at);
  return {
    kind,
    name,
    schema: column,
    starts: bins.map((bin) => edge(bin)),
    tops: bins.map((bin) => edge(bin + 1, step)),
  };
}

export function shapeOf(plot: Plot, distribution: ColumnDistribution): Shape {
  if (distribution.kind === "category") {
    const labels = plot.kind === "category" ? plot.labels : [];
    return { masses: labels.map((label) => distribution.probabilities[label]) };
  }
  const inner = plot.kind === "category" ? [] : plot.tops.slice(0, -1);
  const below = [
    0,
    ...inner.map((top) => distribution.cdf(plot.kind === "date" ? new Date(top) : top)),
    1,
  ];
  const masses = below.slice(1).map((level, bin) => Math.max(0, level - below[bin]));
  return { masses, mean: distribution.mean };
}
