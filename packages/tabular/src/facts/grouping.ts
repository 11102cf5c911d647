/** Deals the combinations of a key into the few states that a circuit can learn something about. */
import type { Combination } from "../encodings/combinations.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";
import { countBelow, quantileOf, ranksOf, sortedOf, tally } from "./statistics.js";

/** Up to this many combinations each keep a state of their own. */
const FEW = 64;
const LEAST_ROWS = 12;
const MOST_STATES = 300;
const NUMBER_GROUPS = 8;
const MOST_PARTNERS = 60;
/** A key is grouped by another column if it explains this share of that column's spread. */
const LEAST_STRENGTH = 0.4;
/** One row speaks for its key only if the key explains this share. */
const SURE_STRENGTH = 0.8;

/** Gives each combination a class, or NaN for none. */
type Feature = (combination: Combination) => number;

/** A column's cells, as far as two of them can differ: ranks of a number, or labels. */
export function comparable(
  draft: Draft,
  field: Field,
): { cells: Float64Array; gap(a: number, b: number): number } {
  const cells = draft.cellsOf(field);
  if (field.states !== undefined) return { cells, gap: (a, b) => Number(a !== b) };
  return { cells: ranksOf(cells), gap: (a, b) => (a - b) ** 2 };
}

/** The mean gap between a row and the latest one whose class is its own plus `shift`. */
export function meanGap(
  classes: Int32Array,
  { cells, gap }: ReturnType<typeof comparable>,
  shift = 0,
): number {
  const latest = new Map<number, number>();
  let total = 0;
  let pairs = 0;
  for (let row = 0; row < classes.length; row++) {
    if (classes[row] < 0 || Number.isNaN(cells[row])) continue;
    const earlier = latest.get(classes[row] + shift);
    latest.set(classes[row], cells[row]);
    if (earlier === undefined) continue;
    total += gap(earlier, cells[row]);
    pairs++;
  }
  return pairs >= 50 ? total / pairs : NaN;
}

/** The other columns, up to a limit. */
export const partnersOf = (draft: Draft, members: readonly Field[]): Field[] =>
  draft
    .readable()
    .filter((field) => field.column && !members.some(({ source }) => source === field.source))
    .slice(0, MOST_PARTNERS);

/** A key's usual label of another column, or the stretch that its mean rank falls in. */
function usualOf(draft: Draft, key: Field, partner: Field, leastRows: number): Feature {
  const keys = draft.cellsOf(key);
  const { cells } = comparable(draft, partner);
  const seen = new Map<number, number[]>();
  for (let row = 0; row < keys.length; row++) {
    if (!Number.isNaN(keys[row] + cells[row]) && !seen.get(keys[row])?.push(cells[row]))
      seen.set(keys[row], [cells[row]]);
  }
  return ({ points }) => {
    const own = seen.get(points[0]) ?? [];
    if (own.length < leastRows) return NaN;
    if (partner.states === undefined)
      return Math.floor((NUMBER_GROUPS * own.reduce((a, b) => a + b)) / own.length);
    const { points: labels, counts } = tally(Float64Array.from(own));
    return labels[counts.reduce((top, count, at) => (count > counts[top] ? at : top), 0)];
  };
}

/** Features from the columns that the key says much more about than its groups so far do. */
function learnedFeatures(
  draft: Draft,
  members: readonly Field[],
  groupOfKey: ReadonlyMap<number, number>,
): Feature[] {
  const [key] = members;
  const keys = tally(draft.cellsOf(key)).codes;
  const groups = Int32Array.from(draft.cellsOf(key), (point) => groupOfKey.get(point) ?? -1);
  const rated = partnersOf(draft, members).map((partner) => {
    const compared = comparable(draft, partner);
    return { partner, strength: 1 - meanGap(keys, compared) / meanGap(groups, compared) };
  });
  const isCoarse = ({ states = 0 }: Field): boolean => states <= MOST_STATES;
  return rated
    .filter(({ partner, strength }) => strength > LEAST_STRENGTH && isCoarse(partner))
    .sort((a, b) => b.strength - a.strength)
    .slice(0, 3)
    .map(({ partner, strength }) => usualOf(draft, key, partner, strength > SURE_STRENGTH ? 1 : 2));
}

function valueFeature(draft: Draft, field: Field, at: number): Feature {
  if (field.states !== undefined) return ({ points }) => points[at];
  const sorted = sortedOf(draft.cellsOf(field));
  const cuts = Array.from({ length: NUMBER_GROUPS - 1 }, (_, cut) =>
    quantileOf(sorted, (cut + 1) / NUMBER_GROUPS),
  );
  return ({ points }) => countBelow(cuts, points[at]);
}

/** Splits each group by a feature. Classes of too few rows stay together. */
function refine(
  groups: readonly Combination[][],
  feature: Feature,
  leastRows: number,
): Combination[][] {
  return groups.flatMap((group) => {
    const classes = new Map<number, Combination[]>();
    for (const combination of group) {
      const own = feature(combination);
      if (!classes.get(own)?.push(combination)) classes.set(own, [combination]);
    }
    const isLarge = (own: readonly Combination[]): boolean =>
      own.reduce((rows, { count }) => rows + count, 0) >= leastRows;
    const parts = [...classes.values()];
    const others = parts.filter((own) => !isLarge(own)).flat();
    return [...parts.filter(isLarge), ...(others.length > 0 ? [others] : [])];
  });
}

/**
 * The state of each combination.
 *
 * @param members - The key, and then its values from the coarsest to the finest.
 */
export function groupCombinations(
  draft: Draft,
  members: readonly Field[],
  combinations: Combination[],
): number[] {
  if (combinations.length <= FEW) return [...combinations.keys()];
  const leastRows = Math.max(LEAST_ROWS, draft.rows / MOST_STATES);
  let groups = [combinations];
  for (const [at, field] of members.entries()) {
    if (at > 0)
      groups = refine(
        groups,
        valueFeature(draft, field, at),
        groups.length === 1 && (field.states ?? Infinity) <= FEW ? 1 : leastRows,
      );
  }
  const groupOfKey = new Map(
    groups.flatMap((group, at) => group.map(({ points }) => [points[0], at] as const)),
  );
  for (const feature of learnedFeatures(draft, members, groupOfKey))
    groups = refine(groups, feature, leastRows);
  groups = refine(groups, ({ points }) => points[0], leastRows);
  const states = new Map(
    groups.flatMap((group, state) => group.map((combination) => [combination, state] as const)),
  );
  return combinations.map((combination) => states.get(combination) as number);
}
