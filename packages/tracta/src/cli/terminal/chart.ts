import type { LabelDistribution, MeasuredColumn, ValueDistribution } from "@tracta/tabular";
import { type Slice, sliceUp } from "../../wording/slices.js";
import { count, percent, shorten, significant, spell } from "../../wording/text.js";
import { bar, tabulate } from "./text.js";

const MOST_BARS = 20;
export const DAY = 86_400_000;

function bars(entries: readonly (readonly [label: string, share: number])[]): string[][] {
  const tallest = Math.max(...entries.map(([, share]) => share));
  return entries.map(([label, share]) => [shorten(label), percent(share), bar(share / tallest)]);
}

export function labelChart({ probabilities }: LabelDistribution): string[] {
  const sorted = Object.entries(probabilities).sort((a, b) => b[1] - a[1]);
  const rest = sorted.splice(MOST_BARS);
  const restShare = rest.reduce((total, [, share]) => total + share, 0);
  if (rest.length > 0) sorted.push([`(${count(rest.length, "other")})`, restShare]);
  return tabulate(bars(sorted), [1]);
}

export function valueChart(column: MeasuredColumn, distribution: ValueDistribution): string[] {
  const { mean, sd, quantiles } = distribution;
  const show = (value: number): string => spell(column, value);
  const low = quantiles["0.05"];
  const high = quantiles["0.95"];
  const margin = (high - low) / 8;
  const all = sliceUp(column, distribution, [low - margin, high + margin], 14);
  const isPossible = ({ probability }: Slice): boolean => probability > 0;
  const slices = all.slice(
    Math.max(0, all.findIndex(isPossible)),
    all.findLastIndex(isPossible) + 1,
  );
  const fine = column.grid === undefined || column.grid.slack >= 0.5;
  const entries = slices.map(({ first, last, probability }): [string, number] => {
    const ends = [first, last].map((end) =>
      fine && column.kind === "real"
        ? significant(Math.abs(end) < 1e-4 * (last - first) ? 0 : end, 6)
        : show(end),
    );
    return [ends[0] === ends[1] ? ends[0] : ends.join(" to "), probability];
  });
  const above = 1 - distribution.cdf(slices.at(-1)?.last ?? -Infinity);
  const below = entries.reduce((rest, [, share]) => rest - share, 1 - above);
  if (below >= 0.0005) entries.unshift(["less", below]);
  if (above >= 0.0005) entries.push(["more", above]);
  const moments =
    column.kind === "date"
      ? `mean ${show(mean)}, sd ${significant(sd / DAY)} days`
      : `mean ${significant(mean, 6)}, sd ${significant(sd)}`;
  return [
    ...tabulate(bars(entries), [0, 1]),
    `${moments}; median ${show(quantiles["0.5"])}, 90% from ${show(low)} to ${show(high)}`,
  ];
}
