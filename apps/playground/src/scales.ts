import type { NumberSchema } from "@tracta/data";
import { shortNumber } from "./format.js";
import type { Range, RangePlot } from "./protocol.js";
import { DAY, isoText, offsetOf, spellBound, spellNear } from "./spelling.js";

export interface Tick {
  /** From 0 at the left of the plot to 1 at its right. */
  readonly place: number;
  readonly text: string;
}

/** The least of 1, 2 and 5 times a power of ten that reaches `least`. */
export function roundUp(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least * (1 - 1e-9)) ?? 10);
}

/** The multiples of `step` from about `low` on; more than any axis shows. */
const multiples = (low: number, step: number): number[] =>
  Array.from({ length: 9 }, (_, at) => (Math.floor(low / step) + at) * step);

function dateTicks(low: number, span: number): [number, string][] {
  const months = span / (30 * DAY);
  if (months < 3) {
    const hours = [1 / 3600, 1 / 60, 1 / 6, 1, 3, 6, 12].find((step) => step * 3 >= span / 3.6e6);
    const step = hours ? Math.round(hours * 3.6e6) : DAY * Math.ceil(span / DAY / 3);
    return multiples(low, step).map((at) => [at, isoText(at).slice(hours ? 11 : 0) || isoText(at)]);
  }
  const step =
    [1, 2, 3, 6].find((size) => size * 4 >= months) ?? 12 * roundUp(Math.max(1, months / 72));
  const start = new Date(low);
  return multiples(12 * (start.getUTCFullYear() - 1970) + start.getUTCMonth(), step).map(
    (month) => {
      const at = Date.UTC(1970, month);
      return [at, isoText(at).slice(0, step < 12 ? 7 : 4)];
    },
  );
}

/** The values at the left of a plot and across it. A bin reaches half a grid step past its own. */
function extentOf({ starts, tops }: RangePlot): { low: number; span: number; gap: number } {
  if (starts.length === 1) return { low: starts[0] - 0.5, span: 1, gap: 1 };
  const gap = starts[1] - tops[0];
  return { low: starts[0] - gap / 2, span: (starts[1] - starts[0]) * starts.length, gap };
}

/** Where a range starts and ends in a plot, from 0 to 1. */
export function bandOf(
  plot: RangePlot,
  { atLeast = -Infinity, atMost = Infinity }: Range,
): number[] {
  const { low, span, gap } = extentOf(plot);
  return [atLeast - gap / 2, atMost + gap / 2].map((at) =>
    Math.min(1, Math.max(0, (at - low) / span)),
  );
}

/** Round values along a plot's axis. */
export function ticksOf(plot: RangePlot): Tick[] {
  const { starts } = plot;
  if (starts.length === 1) return [{ place: 0.5, text: spellBound(plot, starts[0]) }];
  const { low, span, gap } = extentOf(plot);
  return ticksAcross(plot, low, span, gap);
}

/** Round values of a column from `low` on, at least `gap` apart. */
export function ticksAcross(plot: RangePlot, low: number, span: number, gap = 0): Tick[] {
  const step = roundUp(Math.max(gap * 0.99, span / 6));
  const start = low + offsetOf(plot);
  const isDuration = (plot.schema as NumberSchema).format?.duration !== undefined;
  const ticks: [number, string][] =
    plot.kind === "date"
      ? dateTicks(start, span)
      : multiples(low, step).map((at) => [
          at,
          isDuration ? spellNear(plot, at, span) : shortNumber(at, span),
        ]);
  return ticks
    .map(([at, text]) => ({ place: (at - start) / span, text }))
    .filter(
      ({ place, text }) => Math.abs(place - 0.5) <= 0.5 - 0.012 * Math.max(0, text.length - 3),
    );
}
