/**
 * The cells of a table leaf: a category's states, or a number's bins and tails. Within a cell
 * the distribution is fixed, so a leaf need only give each cell's probability.
 */
import type { Random } from "@tracta/core";
import type { Ranges } from "../evidence/cell.js";
import type { Bins, NumberVariable, Variable } from "../structure/circuit.js";
import { countUpTo, evenSharesOf } from "./heaps.js";

/** How many cells a variable has; 0 for a number without bins. */
export function cellCount(variable: Variable): number {
  return variable.kind === "category" ? variable.states : (variable.bins?.marginal.length ?? 0);
}

/** The cell that holds a value. */
export function cellOf(variable: Variable, value: number): number {
  if (variable.kind === "category") return value;
  return countUpTo((variable.bins as Bins).edges, value);
}

/** The log of a value's mass or density, given that it lies in its cell. */
export function logShare(variable: NumberVariable, value: number, cell: number): number {
  const bins = variable.bins as Bins;
  const { edges, tailScales, heaps } = bins;
  if (cell > 0 && cell < edges.length) {
    if (!heaps) return -Math.log(edges[cell] - edges[cell - 1]);
    const at = countUpTo(heaps.points, value) - 1;
    return Math.log(heaps.points[at] === value ? heaps.shares[at] : evenSharesOf(bins)[cell]);
  }
  const scale = tailScales[cell === 0 ? 0 : 1];
  const distance = cell === 0 ? edges[0] - value : value - edges[cell - 1];
  if (variable.kind === "real") return -distance / scale - Math.log(scale);
  return -(distance - 0.5) / scale + Math.log(-Math.expm1(-1 / scale));
}

/**
 * If a range of whole numbers lies within one bin: a value that histograms treat alike, and the log of
 * how many times as probable the range is.
 */
export function valueForRange(
  variable: NumberVariable,
  { low, high, weight }: Ranges[number],
): { value: number; logWeight: number } | undefined {
  const bins = variable.bins as Bins;
  const cell = cellOf(variable, low);
  const isInBin = cell > 0 && high < bins.edges[cell];
  if (!isInBin || variable.kind === "real" || !Number.isInteger(low + high)) return undefined;
  const width = high - low + 1;
  if (!bins.heaps) return { value: low, logWeight: Math.log(weight * width) };
  const { points, shares } = bins.heaps;
  const even = evenSharesOf(bins)[cell];
  let share = even * width;
  for (let at = countUpTo(points, low - 1); points[at] <= high; at++) share += shares[at] - even;
  return { value: low, logWeight: Math.log(weight * share) - logShare(variable, low, cell) };
}

/** The part of one cell that one range covers. Discrete values count as stretches of width 1. */
export interface Piece {
  readonly cell: number;
  /** Where the density is highest: the low end, except in the lower tail. */
  readonly start: number;
  /** 1 if the piece runs upwards from its start, and -1 if downwards. */
  readonly direction: number;
  readonly width: number;
  /** The distance over which the density falls by a factor of e; infinite in a flat bin. */
  readonly scale: number;
  /** The log of its share of the cell's probability, times the range's weight. */
  readonly logWeight: number;
}

/** Cuts a stretch of one flat bin at its heaps. */
function cutAtHeaps(bins: Bins, stretch: Piece, pieces: Piece[]): void {
  const { points, shares } = bins.heaps as NonNullable<Bins["heaps"]>;
  const { cell } = stretch;
  const even = evenSharesOf(bins)[cell];
  const end = stretch.start + stretch.width;
  let start = stretch.start;
  function add(width: number, share: number): void {
    if (width <= 0) return;
    const logWeight = stretch.logWeight + Math.log(share * width);
    pieces.push({ cell, start, direction: 1, width, scale: Infinity, logWeight });
    start += width;
  }
  for (let at = countUpTo(points, start); points[at] < end; at++) {
    add(points[at] - 0.5 - start, even);
    add(1, shares[at]);
  }
  add(end - start, even);
}

/** Cuts ranges along a variable's cells, in ascending order. */
export function cutIntoPieces(variable: Variable, ranges: Ranges): Piece[] {
  const pieces: Piece[] = [];
  const margin = variable.kind === "real" ? 0 : 0.5;
  for (const range of ranges) {
    const first = Math.max(0, cellOf(variable, range.low));
    const last = Math.min(cellCount(variable) - 1, cellOf(variable, range.high));
    for (let cell = first; cell <= last; cell++) {
      const logWeight = Math.log(range.weight);
      if (variable.kind === "category") {
        pieces.push({
          cell,
          start: cell - 0.5,
          direction: 1,
          width: 1,
          scale: Infinity,
          logWeight,
        });
        continue;
      }
      const bins = variable.bins as Bins;
      const { edges, tailScales } = bins;
      const from = cell > 0 ? edges[cell - 1] : -Infinity;
      const to = cell < edges.length ? edges[cell] : Infinity;
      const low = Math.max(from, range.low - margin);
      const high = Math.min(to, range.high + margin);
      const width = Math.max(high - low, 2 * margin);
      if (!(width > 0)) continue;
      const scale = cell === 0 ? tailScales[0] : to === Infinity ? tailScales[1] : Infinity;
      if (bins.heaps && scale === Infinity) {
        cutAtHeaps(bins, { cell, start: low, direction: 1, width, scale, logWeight }, pieces);
        continue;
      }
      const logFraction =
        scale === Infinity
          ? Math.log(width / (to - from))
          : Math.log(-Math.expm1(-width / scale)) - (cell === 0 ? to - high : low - from) / scale;
      const [start, direction] = cell === 0 ? [high, -1] : [low, 1];
      pieces.push({ cell, start, direction, width, scale, logWeight: logWeight + logFraction });
    }
  }
  return pieces;
}

/** Mean and variance of the distance from the start, under a density that decays. */
function distanceMoments(width: number, scale: number): [number, number] {
  const ratio = scale === Infinity ? 0 : width / scale;
  // The closed forms cancel badly when the density is nearly flat.
  if (ratio < 1e-3) return [width * (0.5 - ratio / 12), width ** 2 / 12];
  if (ratio > 700) return [scale, scale ** 2];
  return [
    scale - width / Math.expm1(ratio),
    scale ** 2 - (width / (2 * Math.sinh(ratio / 2))) ** 2,
  ];
}

export function pieceMoments(piece: Piece, discrete: boolean): { mean: number; variance: number } {
  const [distance, variance] = distanceMoments(piece.width, piece.scale);
  if (!discrete) return { mean: piece.start + piece.direction * distance, variance };
  // The whole and the fractional part of such a distance are independent.
  const [fraction, fractionVariance] = distanceMoments(1, piece.scale);
  return {
    mean: piece.start + piece.direction * (distance - fraction + 0.5),
    variance: Math.max(0, variance - fractionVariance),
  };
}

/** The share of a piece's probability that lies below `bound`. */
export function shareBelow({ start, direction, width, scale }: Piece, bound: number): number {
  const distance = Math.min(width, Math.max(0, (bound - start) * direction));
  const near =
    scale === Infinity
      ? distance / width
      : Math.expm1(-distance / scale) / Math.expm1(-width / scale);
  return direction > 0 ? near : 1 - near;
}

export function drawFromPiece(piece: Piece, discrete: boolean, random: Random): number {
  const { start, direction, width, scale } = piece;
  if (discrete && width === 1) return start + direction * 0.5;
  const share = random.uniform();
  const distance =
    scale === Infinity ? share * width : -scale * Math.log1p(share * Math.expm1(-width / scale));
  return start + direction * (discrete ? Math.floor(distance) + 0.5 : distance);
}
