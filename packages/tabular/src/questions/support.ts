/** How many training rows stand behind an answer, and how far that lets one trust it. */
import type { Case } from "../encodings/case.js";
import { between } from "../encodings/ranges.js";
import type { Context } from "./context.js";
import { ratioOf } from "./query.js";

export type Interval = readonly [low: number, high: number];

/** The normal score of a central 90%. */
const Z = 1.6449;
/** A given number that fewer rows have exactly counts the rows near it, as the model does. */
const FEW_ROWS = 30;
/** Near means within this share of the column's range, on either side. */
const NEAR = 1 / 16;

/** The same cases with each given number widened to its neighbourhood, if there is any such number. */
function widen({ layout }: Context, cases: readonly Case[], always: boolean): Case[] | undefined {
  let widened = false;
  const copies = cases.map((known) => {
    const copy = known.copy();
    for (const { index, measure, continuous } of layout.fields.slice(0, layout.columns.length)) {
      const ends = (measure?.bulk ?? measure?.range)?.map(
        (end) => layout.scales[index]?.encode(end) as number,
      );
      if (!ends || !known.isPoint(index) || !(always || continuous)) continue;
      const reach = continuous
        ? NEAR * (ends[1] - ends[0])
        : Math.floor(NEAR * (ends[1] - ends[0]));
      if (!(reach > 0)) continue;
      copy.points[index] = NaN;
      copy.restrict(index, between(known.points[index] - reach, known.points[index] + reach));
      widened = true;
    }
    return copy;
  });
  return widened ? copies : undefined;
}

/**
 * About how many training rows lie in the cases and have some columns filled. Undefined for a
 * model that was not fitted to rows.
 */
export async function supportOf(
  context: Context,
  cases: readonly Case[],
  filled: readonly number[],
): Promise<number | undefined> {
  const { layout, rows } = context;
  if (rows === 0) return undefined;
  const flags = filled.map((column) => layout.graph.flagOf(column));
  async function count(own: readonly Case[]): Promise<number> {
    const kept = own
      .map((known) => known.copy())
      .filter((known) => flags.every((flag) => known.fix(flag, 1)));
    const ratio = await ratioOf(context, kept, [layout.newCase()], { rough: true });
    return rows * Math.min(1, Math.exp(ratio?.log ?? -Infinity));
  }
  const exact = await count(widen(context, cases, false) ?? cases);
  const near = exact < FEW_ROWS && widen(context, cases, true);
  return near ? await count(near) : exact;
}

/** Wilson's 90% interval for a share of so many rows. With none it runs from 0 to 1. */
export function shareInterval(share: number, support: number): Interval {
  const rows = Math.max(1e-9, support);
  const own = Math.min(1, share);
  const centre = (own * rows + Z ** 2 / 2) / (rows + Z ** 2);
  const reach = (Z * Math.sqrt(own * (1 - own) * rows + Z ** 2 / 4)) / (rows + Z ** 2);
  return [Math.max(0, Math.min(own, centre - reach)), Math.min(1, Math.max(own, centre + reach))];
}

/** Below this many rows a mean could be anything that its column has. */
export const NEXT_TO_NONE = 3;

/** Student's 90% interval for the mean of at least a few rows. */
export function meanInterval(mean: number, sd: number, support: number): Interval {
  const freedom = Math.max(NEXT_TO_NONE, support) - 1;
  const score =
    Z + (Z ** 3 + Z) / (4 * freedom) + (5 * Z ** 5 + 16 * Z ** 3 + 3 * Z) / (96 * freedom ** 2);
  const reach = (score * sd) / Math.sqrt(freedom + 1);
  return [mean - reach, mean + reach];
}
