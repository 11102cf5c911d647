/** Whether synthetic rows are real ones, or real ones in thin disguise. */
import { createRandom, type Task } from "@tracta/core";
import { range } from "@tracta/numerics";
import { gatherCells, tally } from "../cells.js";
import { type Compared, spreadRows } from "./sides.js";

export interface Nearness {
  /** The share of the synthetic rows that equal a unique real one, beyond what chance gives. */
  readonly copies: number;
  /** The same for rows that lie at most half as far from one real row as from any other. */
  readonly nearCopies: number;
  /** How often a synthetic row is nearer to the training rows than to the held-out ones, where 0.5 is chance. */
  readonly closerToTraining?: number;
}

/** How many pairs of rows are compared. */
const BUDGET = 2e7;
const MOST_ASKED = 1000;
const LEAST_ASKED = 100;
const NEAR = 0.5;
/** Ranks run straight between so many quantiles. Exact ones would space the real rows evenly, and no others. */
const KNOTS = 64;

type Side = "real" | "synthetic" | "holdout";

/** Rows one after another. A number becomes its rank among the real ones, and labels lie 1 apart. */
function pointsOf(columns: readonly Compared[], side: Side): Float64Array {
  const points = new Float64Array((columns[0][side]?.length ?? 0) * columns.length);
  for (const [at, column] of columns.entries()) {
    const all = column.real.filter((cell) => !Number.isNaN(cell)).sort();
    const sorted = Float64Array.from(
      range(KNOTS),
      (knot) => all[Math.round((knot * (all.length - 1)) / (KNOTS - 1))],
    );
    for (const [row, cell] of column[side]?.entries() ?? []) {
      const point = column.schema.kind === "category" ? cell : rankOf(sorted, cell);
      points[row * columns.length + at] = Number.isNaN(cell) ? -1 : point;
    }
  }
  return points;
}

/** A value between two quantiles gets a rank between theirs. Beside a heap it gets the heap's, so that noise there moves nothing. */
function rankOf(sorted: Float64Array, value: number): number {
  function countBelow(bound: number): number {
    let low = 0;
    for (let high = sorted.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (sorted[middle] < bound) low = middle + 1;
      else high = middle;
    }
    return low;
  }
  const above = countBelow(value);
  if (above === 0 || above === sorted.length || sorted[above] === value)
    return above / sorted.length;
  const below = countBelow(sorted[above - 1]);
  const share = (value - sorted[above - 1]) / (sorted[above] - sorted[above - 1]);
  const isHeap = above - below > 1 && share < 0.5;
  return (isHeap ? below : below + share * (above - below)) / sorted.length;
}

/** The distances to the nearest and the next row. */
function nearestTwo(point: Float64Array, others: Float64Array, skipped = -1): [number, number] {
  const width = point.length;
  let first = Infinity;
  let second = Infinity;
  for (let start = 0; start < others.length; start += width) {
    if (start === skipped * width) continue;
    let distance = 0;
    for (let at = 0; at < width && distance < second; at++)
      distance += Math.min(1, Math.abs(point[at] - others[start + at]));
    if (distance >= second) continue;
    second = Math.max(first, distance);
    first = Math.min(first, distance);
  }
  return [first, second];
}

const keysOf = (cells: readonly Float64Array[]): string[] =>
  range(cells[0].length).map((row) => cells.map((column) => column[row]).join());

/**
 * The share of synthetic rows that equal a unique real one, and two estimates of what chance gives.
 * A real row that occurs twice would be such a copy, had it been drawn. But a constraint may forbid
 * repeats, so real rows are also given another row's cell in the most varied column.
 */
function countCopies(columns: readonly Compared[]): {
  found: number;
  repeated: number;
  shuffled: number;
} {
  const cells = columns.map((column) => column.real);
  const real = keysOf(cells);
  const counts = tally(real);
  const shareWith = (keys: readonly string[], count: number): number =>
    keys.filter((key) => counts.get(key) === count).length / (keys.length || 1);
  const variety = cells.map((column) => new Set(column).size);
  const varied = variety.indexOf(Math.max(...variety));
  const shuffled = gatherCells(cells[varied], createRandom(0).permutation(real.length));
  const decoys = keysOf(cells.with(varied, shuffled)).filter((key, row) => key !== real[row]);
  // A fresh row has one of that column's real values only as often as real rows share theirs (Good, 1953).
  const singles = [...tally(Array.from(cells[varied], String)).values()].filter(
    (count) => count === 1,
  );
  const covered = 1 - singles.length / real.length;
  return {
    found: shareWith(keysOf(columns.map((column) => column.synthetic)), 1),
    repeated: shareWith(real, 2),
    shuffled: counts.size === real.length ? covered * shareWith(decoys, 1) : 0,
  };
}

export async function measureNearness(columns: readonly Compared[], task: Task): Promise<Nearness> {
  const width = columns.length;
  const [real, synthetic, holdout] = (["real", "synthetic", "holdout"] as const).map((side) =>
    pointsOf(columns, side),
  );
  const most = Math.max(
    LEAST_ASKED,
    Math.min(MOST_ASKED, Math.floor((BUDGET * width) / real.length)),
  );
  async function search(points: Float64Array, among: Float64Array): Promise<[number, number][]> {
    const found: [number, number][] = [];
    for (const row of spreadRows(points.length / width, most)) {
      found.push(
        nearestTwo(
          points.subarray(row * width, (row + 1) * width),
          among,
          points === among ? row : -1,
        ),
      );
      await task.pause();
    }
    return found;
  }
  const nearShare = (found: readonly [number, number][]): number =>
    found.filter(([first, second]) => first < NEAR * second).length / found.length;
  const toReal = await search(synthetic, real);
  const { found, repeated, shuffled } = countCopies(columns);
  const nearness = {
    copies: Math.max(0, found - repeated - shuffled),
    nearCopies: Math.max(0, nearShare(toReal) - nearShare(await search(real, real)) - shuffled),
  };
  if (holdout.length === 0) return nearness;

  const toHoldout = await search(synthetic, holdout);
  const chance = real.length / (real.length + holdout.length);
  const wins = toReal.map(([own], at) =>
    own === toHoldout[at][0] ? chance : Number(own < toHoldout[at][0]),
  );
  const share = wins.reduce((total, win) => total + win) / wins.length;
  // The larger side is nearer more often by chance alone.
  const closerToTraining =
    share < chance ? share / chance / 2 : 0.5 + (share - chance) / (1 - chance) / 2;
  return { ...nearness, closerToTraining };
}
