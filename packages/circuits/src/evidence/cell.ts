import { TractaError } from "@tracta/core";
import type { Variable } from "../structure/circuit.js";

/** The values from `low` to `high`, both included. A bound may be infinite. */
export interface Range {
  readonly low: number;
  readonly high: number;
  /** For soft evidence, the likelihood of the evidence given a value in the range. Default 1. */
  readonly weight?: number;
}

/**
 * What is known of one variable in one row: its value, nothing (`null`), that it is in a set or
 * in some ranges, or soft evidence with one likelihood per state.
 */
export type Cell =
  | number
  | null
  | undefined
  | { readonly oneOf: readonly number[] }
  | { readonly ranges: readonly Range[] }
  | { readonly weights: ArrayLike<number> };

/** Ascending, disjoint ranges of positive weight. On a discrete variable the bounds are whole. */
export type Ranges = readonly Required<Range>[];

/** A cell in the one form that leaves are given: a value, `null` if missing, or ranges. */
export type LeafCell = number | null | Ranges;

export const EVERYTHING: Ranges = [{ low: -Infinity, high: Infinity, weight: 1 }];

export function invalidCell(index: number, problem: string): TractaError {
  return new TractaError("invalid-data", `The evidence on variable ${index} ${problem}.`);
}

export function checkValue(value: number, variable: Variable, index: number): number {
  if (variable.kind === "category") {
    if (Number.isInteger(value) && value >= 0 && value < variable.states) return value;
    throw invalidCell(index, `is ${value}, but its states run from 0 to ${variable.states - 1}`);
  }
  if (variable.kind === "real" ? Number.isFinite(value) : Number.isInteger(value)) return value;
  throw invalidCell(index, `is ${value}, but must be a finite ${variable.kind} number`);
}

function listRanges(
  cell: NonNullable<Exclude<Cell, number>>,
  variable: Variable,
  index: number,
): readonly Range[] {
  if (typeof cell === "object" && "ranges" in cell) return cell.ranges;
  if (typeof cell === "object" && "oneOf" in cell) {
    if (variable.kind === "real") throw invalidCell(index, "is a set, but a real takes ranges");
    return cell.oneOf.map((value) => ({ low: checkValue(value, variable, index), high: value }));
  }
  if (variable.kind !== "category" || cell.weights?.length !== variable.states) {
    throw invalidCell(index, "must be a number, null, a set, ranges, or one weight per state");
  }
  return Array.from(cell.weights, (weight, state) => ({ low: state, high: state, weight }));
}

/** The cells that {@link checkCell} made, which need no second look. */
class CheckedCell {
  constructor(
    readonly variable: Variable,
    readonly ranges: Ranges,
  ) {}
}

/** The same cell, in a form that every leaf of its variable then takes as it is. */
export function checkCell(cell: Cell, variable: Variable, index: number): Cell {
  const checked = toLeafCell(cell, variable, index);
  return isRanges(checked) ? new CheckedCell(variable, checked) : checked;
}

/** Checks a cell and brings it into the form for leaves. Overlapping ranges are united. */
export function toLeafCell(cell: Cell, variable: Variable, index: number): LeafCell {
  if (cell === null || cell === undefined) return null;
  if (typeof cell === "number") return checkValue(cell, variable, index);
  if (cell instanceof CheckedCell && cell.variable === variable) return cell.ranges;

  const discrete = variable.kind !== "real";
  const [least, most] =
    variable.kind === "category" ? [0, variable.states - 1] : [-Infinity, Infinity];
  const clipped = listRanges(cell, variable, index).map(({ low, high, weight = 1 }) => {
    if (Number.isNaN(low - 0) || Number.isNaN(high - 0) || !(weight >= 0 && weight < Infinity)) {
      throw invalidCell(index, "needs numbers as bounds, and finite weights of at least 0");
    }
    if (!discrete) return { low, high, weight };
    return { low: Math.max(least, Math.ceil(low)), high: Math.min(most, Math.floor(high)), weight };
  });

  const ranges: Required<Range>[] = [];
  for (const range of clipped.sort((a, b) => (a.low < b.low ? -1 : a.low > b.low ? 1 : 0))) {
    if (isEmpty(range, discrete)) continue;
    const last = ranges.at(-1);
    if (last && last.weight === range.weight && range.low <= last.high + (discrete ? 1 : 0)) {
      ranges[ranges.length - 1] = { ...last, high: Math.max(last.high, range.high) };
    } else if (last && (discrete ? range.low <= last.high : range.low < last.high)) {
      throw invalidCell(index, "has overlapping ranges of different weights");
    } else ranges.push(range);
  }
  return ranges;
}

function isEmpty({ low, high, weight }: Required<Range>, discrete: boolean): boolean {
  return weight === 0 || low > high || (low === high && !(discrete && Number.isFinite(low)));
}

/** The values in both lists of ranges, with their weights multiplied. */
export function intersectRanges(first: Ranges, second: Ranges, discrete: boolean): Ranges {
  return first
    .flatMap((a) =>
      second.map((b) => ({
        low: Math.max(a.low, b.low),
        high: Math.min(a.high, b.high),
        weight: a.weight * b.weight,
      })),
    )
    .filter((range) => !isEmpty(range, discrete));
}

/** The weight that ranges give to one value. */
export function weightAt(ranges: Ranges, value: number): number {
  return ranges.find(({ low, high }) => value >= low && value <= high)?.weight ?? 0;
}

export function isRanges(cell: LeafCell): cell is Ranges {
  return typeof cell === "object" && cell !== null;
}
