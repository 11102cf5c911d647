/** Which terms a regression needs. They are tried in groups, and a group stays if chance hardly explains its gain. */
import type { Task } from "@tracta/core";
import { chiSquareTail, range } from "@tracta/numerics";
import type { ScoredColumn } from "../contracts.js";
import { curvedShapes, knotsFor, orthonormal, straightShapes } from "../regression/bases.js";
import { normalize, type Terms } from "../regression/terms.js";

export type Group = readonly number[];

/** The terms of the adjusted columns. */
export interface Adjusters {
  /** By column. */
  readonly straight: readonly Group[];
  readonly curves: readonly Group[];
  /** Products of two columns' terms. */
  readonly pairs: readonly Group[];
}

const MOST_PAIR_TERMS = 400;
/** So many numbers may the products hold in all. */
const MOST_PAIR_CELLS = 3e7;
const LEAST_ROWS_PER_TERM = 8;
const MOST_TERMS = 250;
const MOST_PASSES = 3;
/** In one column. The level is strict, as the best of all thresholds is tested. */
const MOST_JUMPS = 4;
const JUMP_LEVEL = 1e-4;

export function adjustersOf(terms: Terms, columns: readonly ScoredColumn[]): Adjusters {
  const add = (vectors: readonly Float64Array[]): Group =>
    vectors.map((vector) => terms.add(vector));
  const lines = columns.map((column) => orthonormal(column.values, straightShapes(column)));
  const bends = (knots: number): Float64Array[][] =>
    columns.map((column, at) => orthonormal(column.values, curvedShapes(column, knots), lines[at]));
  const straight = lines.map(add);
  const curves = bends(knotsFor(terms.rows) + 2).map(add);

  let room = Math.min(MOST_PAIR_TERMS, MOST_PAIR_CELLS / terms.rows);
  const pairs: Group[] = [];
  function addProducts(...blocks: (readonly (readonly Float64Array[])[])[]): void {
    const size = blocks.reduce((total, [left, right]) => total + left.length * right.length, 0);
    if (size === 0 || size > room) return;
    room -= size;
    const products = blocks.flatMap(([left, right]) =>
      left.flatMap((one) => right.map((other) => one.map((value, row) => value * other[row]))),
    );
    pairs.push(add(products.filter((vector) => normalize(vector) < Infinity)));
  }
  const couples = lines.flatMap((_, a) => lines.slice(0, a).map((__, b) => [a, b]));
  for (const [a, b] of couples) addProducts([lines[a], lines[b]]);
  const coarse = bends(4);
  for (const [a, b] of couples)
    addProducts([lines[a], coarse[b]], [coarse[a], lines[b]], [coarse[a], coarse[b]]);
  return { straight, curves, pairs };
}

/** The p-value of a group's adding nothing to what some terms say of the targets. */
export function pValueOf(terms: Terms, targets: Group, group: Group, given: Group): number {
  if (group.length === 0) return 1;
  const gain = terms.logResidual(targets, given) - terms.logResidual(targets, [...given, ...group]);
  const weight = terms.rows - given.length - (group.length + targets.length + 3) / 2;
  return chiSquareTail(Math.max(0, weight * gain), group.length * targets.length);
}

/** Adds groups to the `fixed` terms until no further one passes the level. */
export async function selectGroups(
  terms: Terms,
  targets: Group,
  fixed: Group,
  candidates: readonly Group[],
  level: number,
  task: Task,
): Promise<Group[]> {
  const most = Math.min(MOST_TERMS, terms.rows / LEAST_ROWS_PER_TERM);
  const chosen: Group[] = [];
  for (let pass = 0, before = -1; pass < MOST_PASSES && chosen.length > before; pass++) {
    before = chosen.length;
    for (const group of candidates) {
      const given = [...fixed, ...chosen.flat()];
      if (chosen.includes(group) || given.length + group.length > most) continue;
      if (pValueOf(terms, targets, group, given) < level) chosen.push(group);
      await task.pause();
    }
  }
  return chosen;
}

/** Where the running sum of the residuals, in the order of a column, strays furthest from 0. */
function steepestCut(
  values: Float64Array,
  order: readonly number[],
  residuals: Float64Array,
): number {
  let sum = 0;
  let peak = 0;
  let cut = values[order[0]];
  for (const [at, row] of order.entries()) {
    sum += residuals[row];
    if (Math.abs(sum) <= peak || values[row] === values[order[at + 1]]) continue;
    peak = Math.abs(sum);
    cut = values[row];
  }
  return cut;
}

/** Terms for the thresholds at which the target jumps, as a rule of eligibility makes it. No spline follows those. */
export function findJumps(
  terms: Terms,
  target: number,
  given: Group,
  columns: readonly ScoredColumn[],
): Group {
  const jumps: number[] = [];
  for (const { values, states } of columns) {
    if (states !== undefined) continue;
    const order = range(values.length).sort((a, b) => values[a] - values[b]);
    for (let found = 0; found < MOST_JUMPS; found++) {
      const known = [...given, ...jumps];
      if (known.length >= terms.rows / LEAST_ROWS_PER_TERM) return jumps;
      const fitted = terms.fitted(target, known);
      const residuals = terms.vector(target).map((value, row) => value - fitted[row]);
      const cut = steepestCut(values, order, residuals);
      const vector = values.map((value) => Number(value > cut));
      if (normalize(vector) === Infinity) break;
      const jump = terms.add(vector);
      if (pValueOf(terms, [target], [jump], known) >= JUMP_LEVEL) break;
      jumps.push(jump);
    }
  }
  return jumps;
}
