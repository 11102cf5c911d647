/** Numbers and dates as states. Each interval includes its lower bound. */
import type { ColumnSchema } from "@tracta/data";

export const spellValue = ({ kind }: ColumnSchema, value: number): string =>
  kind === "date" ? new Date(value).toISOString().replace("T00:00:00.000Z", "") : String(value);

/** Cuts that give intervals about equal shares of the sorted values, which are not all equal. */
export function cutsOf(sorted: Float64Array, bins: number): number[] {
  const cuts: number[] = [];
  for (let bin = 1, start = 0; bin < bins; bin++) {
    let at = start + Math.floor((sorted.length - start) / (bins - bin + 1));
    // A value that fills more than its share keeps an interval to itself.
    while (sorted[at] === sorted[start]) at++;
    if (at >= sorted.length) break;
    cuts.push(sorted[at]);
    start = sorted.indexOf(sorted[at], start);
  }
  return cuts;
}

export const intervalStates = (cuts: readonly string[]): string[] => [
  `<${cuts[0]}`,
  ...cuts.map((cut, at) => (at + 1 < cuts.length ? `${cut}..${cuts[at + 1]}` : `>=${cut}`)),
];

export const intervalOf = (cuts: readonly number[], value: number): number =>
  Number.isNaN(value) ? -1 : cuts.findLastIndex((cut) => cut <= value) + 1;
