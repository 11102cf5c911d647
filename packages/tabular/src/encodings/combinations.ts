/** Counts the combinations of a key and its values. */

export interface Combination {
  /** By input. */
  readonly points: readonly number[];
  count: number;
}

/** A key whose value no row shows borrows the values of this many others. */
const STAND_INS = 8;

const fits = (partial: readonly number[], whole: readonly number[], from = 0): boolean =>
  partial.every((point, at) => at < from || Number.isNaN(point) || point === whole[at]);

/**
 * Adds rows to the known combinations. A row with empty cells counts for the commonest combination
 * that it fits, and else completes another such row, or borrows from other keys.
 *
 * @param cells - By input, the points of the rows.
 */
export function countCombinations(
  known: readonly Combination[],
  cells: readonly Float64Array[],
): Combination[] {
  const byKey = new Map<number, Combination[]>();
  const all: Combination[] = [];
  function add(combination: Combination): void {
    all.push(combination);
    const key = combination.points[0];
    if (!byKey.get(key)?.push(combination)) byKey.set(key, [combination]);
  }
  for (const combination of known) add(combination);

  const partial: number[][] = [];
  for (let row = 0; row < cells[0].length; row++) {
    const points = cells.map((own) => own[row]);
    if (Number.isNaN(points[0])) continue;
    if (points.some(Number.isNaN)) {
      partial.push(points);
      continue;
    }
    const same = byKey.get(points[0])?.find((other) => fits(points, other.points));
    if (same) same.count++;
    else add({ points, count: 1 });
  }

  const unplaced = new Map<number, { points: number[]; count: number }>();
  for (const points of partial) {
    const fitting = byKey.get(points[0])?.filter((other) => fits(points, other.points)) ?? [];
    if (fitting.length > 0) fitting.reduce((a, b) => (b.count > a.count ? b : a)).count++;
    else if (!byKey.has(points[0])) {
      const merged = unplaced.get(points[0]) ?? { points, count: 0 };
      merged.points = merged.points.map((point, at) => (Number.isNaN(point) ? points[at] : point));
      merged.count++;
      unplaced.set(points[0], merged);
    }
  }
  const commonest = all.toSorted((a, b) => b.count - a.count).slice(0, 1000);
  for (const { points, count } of unplaced.values()) {
    const fitting = commonest.filter((other) => fits(points, other.points, 1));
    const models = (fitting.length > 0 ? fitting : commonest).slice(0, STAND_INS);
    for (const model of models) {
      const filled = points.map((point, at) => (Number.isNaN(point) ? model.points[at] : point));
      const same = byKey.get(points[0])?.find((other) => fits(filled, other.points));
      if (same) same.count += count / models.length;
      else add({ points: filled, count: count / models.length });
    }
  }
  return all;
}

/** Which combinations are stray errors: seen once, beside another of their key that is commoner. */
export function findStrays(combinations: readonly Combination[]): Set<Combination> {
  const most = new Map<number, number>();
  for (const { points, count } of combinations)
    most.set(points[0], Math.max(count, most.get(points[0]) ?? 0));
  const isStray = ({ points, count }: Combination): boolean =>
    count === 1 && (most.get(points[0]) as number) > 1;
  return new Set(combinations.filter(isStray));
}

export function toSettings(
  combinations: readonly Combination[],
  states: readonly number[],
  exceptions: number,
): LookupSettings {
  return {
    points: combinations[0].points.map((_, at) => combinations.map(({ points }) => points[at])),
    counts: combinations.map(({ count }) => count),
    states,
    exceptions,
  };
}

/** A new combination joins the state with the most others among those that share its values. */
export function learnCombinations(
  { points, counts, states, exceptions }: LookupSettings,
  cells: readonly Float64Array[],
  keep: number,
): LookupSettings {
  const known = counts.map((count, at) => ({
    points: points.map((own) => own[at]),
    count: count * keep,
  }));
  const counted = countCombinations(known, cells);
  const strays = findStrays(counted);
  const added = counted.slice(known.length).filter((combination) => !strays.has(combination));

  const sizes = new Map<number, number>();
  for (const state of states) sizes.set(state, (sizes.get(state) ?? 0) + 1);
  const sizeOf = (state = -1): number => sizes.get(state) ?? 0;
  // The values run from the coarsest to the finest, so a longer prefix is a closer match.
  const prefixesOf = (own: readonly number[]): string[] =>
    own.map((_, at) => own.slice(1, at + 1).join());
  const homes = new Map<string, number>();
  for (const [at, combination] of known.entries()) {
    for (const prefix of added.length > 0 ? prefixesOf(combination.points) : [])
      if (sizeOf(states[at]) > sizeOf(homes.get(prefix))) homes.set(prefix, states[at]);
  }
  let stateCount = sizes.size;
  const placed = added.map((combination) => {
    // Where each combination has a state of its own, so does a new one.
    if (sizes.size === known.length && stateCount < 2 * sizes.size + 16) return stateCount++;
    const prefix = prefixesOf(combination.points).findLast((own) => homes.has(own)) as string;
    return homes.get(prefix) as number;
  });
  return toSettings([...known, ...added], [...states, ...placed], exceptions);
}

export interface LookupSettings {
  /** By input, its point in each combination. */
  readonly points: readonly (readonly number[])[];
  /** By combination, its rows and its state. */
  readonly counts: readonly number[];
  readonly states: readonly number[];
  /** The chance that an input after the first is an exception. */
  readonly exceptions: number;
}
