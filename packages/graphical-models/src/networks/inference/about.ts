/** Soft evidence such as "about 1,500", on states that are numbers or intervals. */
import { invalidOption, isRecord, quote } from "@tracta/core";
import { intervalsOf } from "@tracta/data";
import { normalCdf } from "@tracta/numerics";
import { aboutIn, type RoughValue, readAbout } from "@tracta/tabular";
import type { NetworkVariable } from "../model/factor.js";

/** Without the cancellation of two numbers near 1. */
const normalMass = (low: number, high: number): number =>
  low > 0 ? normalCdf(-low) - normalCdf(-high) : normalCdf(high) - normalCdf(low);

/** Values are taken to spread evenly in an interval, and an open one to be as wide as its neighbour. */
function weighIntervals(cuts: readonly number[], { value, sd }: RoughValue): Float64Array {
  const scores = [-Infinity, ...cuts.map((cut) => (cut - value) / sd), Infinity];
  const widths = cuts.slice(1).map((cut, at) => cut - cuts[at]);
  const weights = Float64Array.from({ length: cuts.length + 1 }, (_, state) => {
    const width = widths[Math.min(widths.length - 1, Math.max(0, state - 1))] ?? 1;
    return normalMass(scores[state], scores[state + 1]) / width;
  });
  const largest = weights.reduce((a, b) => Math.max(a, b));
  return weights.map((weight) => weight / largest);
}

/** The likelihood of each state, if the condition is a rough value. */
export function weightsAbout(
  { name, states }: NetworkVariable,
  condition: unknown,
): Float64Array | undefined {
  const about = aboutIn(condition);
  if (!about || states.includes(String(condition))) return undefined;
  const intervals = intervalsOf(states);
  if (intervals) {
    const { kind, cuts } = intervals;
    // The cuts of a learned network are quantiles, and span about a third of its values.
    const span = 3 * (cuts[cuts.length - 1] - cuts[0]);
    return weighIntervals(cuts, readAbout({ name, kind }, about, span));
  }
  const numbers = Float64Array.from(states, Number);
  if (numbers.every(Number.isFinite)) {
    const sorted = numbers.toSorted();
    const span = sorted[sorted.length - 1] - sorted[0];
    const { value, sd } = readAbout({ name, kind: "real" }, about, span);
    return numbers.map((number) => Math.exp(-(((number - value) / sd) ** 2) / 2));
  }
  if (!isRecord(condition)) return undefined;
  throw invalidOption(
    `The states of ${quote(name)} are no numbers or intervals, so it takes no "about". Give "weights".`,
  );
}
