/** Evidence on one variable, cut along its cells, and the distributions that a table makes of it. */
import type { Random } from "@tracta/core";
import { EVERYTHING, type Ranges } from "../evidence/cell.js";
import type { Variable } from "../structure/circuit.js";
import { cutIntoPieces, drawFromPiece, type Piece, pieceMoments, shareBelow } from "./cells.js";
import type { Marginal } from "./leaf.js";

type Moments = NonNullable<Marginal["moments"]>;

/** The moments of a mixture. The weights need not sum to 1. */
export function mixMoments(parts: readonly Moments[], weights: ArrayLike<number>): Moments {
  let total = 0;
  let mean = 0;
  for (let at = 0; at < parts.length; at++) {
    total += weights[at];
    mean += weights[at] * parts[at].mean;
  }
  mean /= total;
  let variance = 0;
  for (let at = 0; at < parts.length; at++) {
    const gap = parts[at].mean - mean;
    variance += weights[at] * (parts[at].variance + gap * gap);
  }
  return { mean, variance: variance / total };
}

/** The first place from `first` to `last` whose running total exceeds `level` times the last one's. */
export function findLevel(
  totals: ArrayLike<number>,
  first: number,
  last: number,
  level: number,
): number {
  const target = level * totals[last];
  let low = first;
  // The comparison is used as a number, since no branch on it could be predicted.
  for (let count = last - first + 1; count > 1; count -= count >> 1)
    low += (count >> 1) & -Number(totals[low + (count >> 1) - 1] <= target);
  return low;
}

// All leaves of a variable ask for the same cut in turn, and most often for the whole line.
const cuts = new WeakMap<Variable, WeakMap<Ranges, Cut>>();

/** The pieces that ranges make of a variable's cells. Heaps can make a cell many pieces. */
export class Cut {
  readonly pieces: readonly Piece[];
  /** The cells that it touches, ascending, and the weight of each, in units of exp(`logScale`). */
  readonly cells: number[] = [];
  readonly weights: number[] = [];
  readonly logScale: number;
  readonly #discrete: boolean;
  /** By piece: the place of its cell, its weight, and the running total of those within the cell. */
  readonly #places: number[] = [];
  readonly #own: number[] = [];
  readonly #totals: number[] = [];
  /** By place, its first piece, and then their number. */
  readonly #firsts: number[] = [];
  #moments: Moments[] | undefined;

  static of(variable: Variable, cell: Ranges | null): Cut {
    const ranges = cell ?? EVERYTHING;
    const known = cuts.get(variable) ?? new WeakMap<Ranges, Cut>();
    let found = known.get(ranges);
    if (!found) {
      found = new Cut(variable, ranges);
      cuts.set(variable, known.set(ranges, found));
    }
    return found;
  }

  private constructor(variable: Variable, ranges: Ranges) {
    this.pieces = cutIntoPieces(variable, ranges);
    this.logScale = this.pieces.reduce((most, piece) => Math.max(most, piece.logWeight), -Infinity);
    this.#discrete = variable.kind !== "real";
    let place = -1;
    for (const [at, { cell, logWeight }] of this.pieces.entries()) {
      if (place < 0 || this.cells[place] !== cell) {
        place = this.cells.push(cell) - 1;
        this.weights.push(0);
        this.#firsts.push(at);
      }
      const weight = Math.exp(logWeight - this.logScale);
      this.weights[place] += weight;
      this.#places.push(place);
      this.#own.push(weight);
      this.#totals.push(this.weights[place]);
    }
    this.#firsts.push(this.pieces.length);
  }

  /** Draws a value within the cell at a place. */
  draw(place: number, random: Random): number {
    const first = this.#firsts[place];
    const last = this.#firsts[place + 1] - 1;
    const at = first === last ? first : findLevel(this.#totals, first, last, random.uniform());
    return drawFromPiece(this.pieces[at], this.#discrete, random);
  }

  /** A number's distribution within the ranges, and their probability, from that of each whole cell. */
  marginal(mixed: ArrayLike<number>): { weight: number; marginal: Marginal } {
    const { pieces, cells, weights } = this;
    const discrete = this.#discrete;
    const masses: number[] = [];
    const below: number[] = [];
    let weight = 0;
    for (let place = 0; place < cells.length; place++) {
      below.push(weight);
      masses.push(weights[place] * mixed[cells[place]]);
      weight += masses[place];
    }
    const cdf = (value: number): number => {
      const bound = discrete ? Math.floor(value) + 0.5 : value;
      const at = this.#pieceAt(bound);
      const place = this.#places[at];
      const before = at > this.#firsts[place] ? this.#totals[at - 1] : 0;
      const within = before + this.#own[at] * shareBelow(pieces[at], bound);
      return (below[place] + mixed[cells[place]] * within) / weight;
    };
    const density = (value: number): number => {
      const at = this.#pieceAt(value);
      const { cell, start, direction, width, scale } = pieces[at];
      const mass = (this.#own[at] * mixed[cell]) / weight;
      const distance = (value - start) * direction;
      if (distance < 0 || distance > width) return 0;
      if (scale === Infinity) return mass / width;
      const decay = discrete
        ? Math.exp((0.5 - distance) / scale) * -Math.expm1(-1 / scale)
        : Math.exp(-distance / scale) / scale;
      return (mass * decay) / -Math.expm1(-width / scale);
    };
    return { weight, marginal: { cdf, density, moments: mixMoments(this.#cellMoments(), masses) } };
  }

  #cellMoments(): readonly Moments[] {
    this.#moments ??= this.weights.map((weight, place) => {
      const first = this.#firsts[place];
      const end = this.#firsts[place + 1];
      const parts = this.pieces
        .slice(first, end)
        .map((piece) => pieceMoments(piece, this.#discrete));
      return parts.length > 1 && weight > 0
        ? mixMoments(parts, this.#own.slice(first, end))
        : parts[0];
    });
    return this.#moments;
  }

  /** The last piece that starts at or below `bound`, or else the first. */
  #pieceAt(bound: number): number {
    let low = 0;
    let high = this.pieces.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      const { start, direction, width } = this.pieces[middle];
      if ((direction > 0 ? start : start - width) <= bound) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
