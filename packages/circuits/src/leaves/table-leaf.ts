import type { Random } from "@tracta/core";
import { EVERYTHING, type LeafCell, type Ranges, weightAt } from "../evidence/cell.js";
import type { NumberVariable, Variable } from "../structure/circuit.js";
import {
  cellCount,
  cellOf,
  cutIntoPieces,
  drawFromPiece,
  logShare,
  type Piece,
  pieceMoments,
  shareBelow,
} from "./cells.js";
import type { Leaf, LeafTraining, Marginal } from "./leaf.js";

/** Pieces, with their weights scaled so that the largest is 1. */
interface Cut {
  readonly pieces: readonly Piece[];
  readonly weights: Float64Array;
  readonly logScale: number;
}

// All leaves of a variable ask for the same cut in turn, and most often for the whole line.
const cuts = new WeakMap<Variable, WeakMap<Ranges, Cut>>();

function cut(variable: Variable, cell: Ranges | null): Cut {
  const ranges = cell ?? EVERYTHING;
  const known = cuts.get(variable) ?? new WeakMap<Ranges, Cut>();
  let found = known.get(ranges);
  if (!found) {
    const pieces = cutIntoPieces(variable, ranges);
    const logScale = pieces.reduce((most, { logWeight }) => Math.max(most, logWeight), -Infinity);
    const weights = new Float64Array(pieces.length);
    for (const [at, { logWeight }] of pieces.entries())
      weights[at] = Math.exp(logWeight - logScale);
    found = { pieces, weights, logScale };
    cuts.set(variable, known.set(ranges, found));
  }
  return found;
}

/** Turns counts by cell and unit into parameters. */
export type TableEstimator = LeafTraining["estimate"];

/** Everything that follows from a table of cell probabilities. */
export class TableLeaf implements Leaf {
  readonly table: Float64Array;
  readonly training?: LeafTraining;
  readonly #variable: Variable;
  readonly #units: number;

  constructor(variable: Variable, table: Float64Array, estimate?: TableEstimator) {
    this.table = table;
    this.#variable = variable;
    this.#units = table.length / cellCount(variable);
    if (estimate) {
      this.training = { size: table.length, estimate, accumulate: this.#accumulate.bind(this) };
    }
  }

  logMass([cell]: readonly LeafCell[], out: Float64Array): void {
    const [variable, units] = [this.#variable, this.#units];
    if (cell === null) {
      out.fill(0, 0, units);
    } else if (typeof cell === "number") {
      const code = cellOf(variable, cell);
      const share = variable.kind === "category" ? 0 : logShare(variable, cell, code);
      for (let unit = 0; unit < units; unit++) {
        out[unit] = Math.log(this.table[code * units + unit]) + share;
      }
    } else {
      const parts = cut(variable, cell);
      this.#masses(parts, out);
      for (let unit = 0; unit < units; unit++) out[unit] = Math.log(out[unit]) + parts.logScale;
    }
  }

  sample([cell]: readonly LeafCell[], unit: number, random: Random): number[] {
    if (typeof cell === "number") return [cell];
    const { pieces, weights } = cut(this.#variable, cell);
    const masses: number[] = [];
    for (let at = 0; at < pieces.length; at++) {
      masses.push(weights[at] * this.table[pieces[at].cell * this.#units + unit]);
    }
    return [drawFromPiece(pieces[random.choose(masses)], this.#variable.kind !== "real", random)];
  }

  mode([cell]: readonly LeafCell[], unit: number): number[] {
    if (typeof cell === "number") return [cell];
    const variable = this.#variable;
    let [best, bestLog] = [0, -Infinity];
    for (const { cell: code, start, direction, width, scale } of cut(variable, cell).pieces) {
      // A flat piece is represented by its middle, and a tail by its inner end.
      const inset = scale === Infinity ? width / 2 : 0;
      const value =
        start + direction * (variable.kind === "real" ? inset : Math.floor(inset) + 0.5);
      const share = variable.kind === "category" ? 0 : logShare(variable, value, code);
      const mass = this.table[code * this.#units + unit] * weightAt(cell ?? EVERYTHING, value);
      if (Math.log(mass) + share > bestLog) [best, bestLog] = [value, Math.log(mass) + share];
    }
    return [best];
  }

  #masses({ pieces, weights }: Cut, out: Float64Array): Float64Array {
    const [table, units] = [this.table, this.#units];
    out.fill(0, 0, units);
    for (let at = 0; at < pieces.length; at++) {
      const [row, weight] = [pieces[at].cell * units, weights[at]];
      for (let unit = 0; unit < units; unit++) out[unit] += weight * table[row + unit];
    }
    return out;
  }

  /** Each unit's flow over its mass of the evidence. */
  #perMass(cell: Ranges | null, flows: ArrayLike<number>): ArrayLike<number> {
    if (cell === null) return flows;
    const masses = this.#masses(cut(this.#variable, cell), new Float64Array(this.#units));
    return masses.map((mass, unit) => (mass > 0 ? flows[unit] / mass : 0));
  }

  #accumulate([cell]: readonly LeafCell[], flows: ArrayLike<number>, counts: Float64Array): void {
    const units = this.#units;
    if (typeof cell === "number") {
      const row = cellOf(this.#variable, cell) * units;
      for (let unit = 0; unit < units; unit++) counts[row + unit] += flows[unit];
      return;
    }
    const { pieces, weights } = cut(this.#variable, cell);
    const factors = this.#perMass(cell, flows);
    for (const [at, piece] of pieces.entries()) {
      for (let unit = 0, entry = piece.cell * units; unit < units; unit++, entry++) {
        counts[entry] += factors[unit] * weights[at] * this.table[entry];
      }
    }
  }

  /** Adds the flow-weighted mixture of the units to `mixed`, for {@link tablePosterior}. */
  mixInto(cell: Ranges | null, flows: ArrayLike<number>, mixed: Float64Array): void {
    const [table, units] = [this.table, this.#units];
    const factors = this.#perMass(cell, flows);
    for (let code = 0; code < mixed.length; code++) {
      let total = 0;
      for (let unit = 0; unit < units; unit++) total += factors[unit] * table[code * units + unit];
      mixed[code] += total;
    }
  }
}

/** The probability of each piece of the evidence, from what `mixInto` gathered. */
export function tablePosterior(
  variable: Variable,
  cell: Ranges | null,
  mixed: Float64Array,
): { pieces: readonly Piece[]; masses: Float64Array } {
  const { pieces, weights } = cut(variable, cell);
  const masses = new Float64Array(pieces.length);
  for (let at = 0; at < masses.length; at++) masses[at] = weights[at] * mixed[pieces[at].cell];
  return { pieces, masses };
}

const knownMoments = new WeakMap<readonly Piece[], readonly Moments[]>();

/** A number's distribution from the probabilities of its pieces, and their total. */
export function piecewiseMarginal(
  variable: NumberVariable,
  pieces: readonly Piece[],
  masses: Float64Array,
): { weight: number; marginal: Marginal } {
  const discrete = variable.kind === "integer";
  const below = new Float64Array(pieces.length + 1);
  for (let at = 0; at < pieces.length; at++) below[at + 1] = below[at] + masses[at];
  const weight = below[pieces.length];

  /** The last piece that starts at or below `bound`, or else the first. */
  function pieceAt(bound: number): number {
    let [low, high] = [0, pieces.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      const { start, direction, width } = pieces[middle];
      if ((direction > 0 ? start : start - width) <= bound) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  const marginal: Marginal = {
    cdf(value) {
      const bound = discrete ? Math.floor(value) + 0.5 : value;
      const at = pieceAt(bound);
      return (below[at] + masses[at] * shareBelow(pieces[at], bound)) / weight;
    },
    density(value) {
      const at = pieceAt(value);
      const { start, direction, width, scale } = pieces[at];
      const distance = (value - start) * direction;
      if (distance < 0 || distance > width) return 0;
      if (scale === Infinity) return masses[at] / width / weight;
      const decay = discrete
        ? Math.exp((0.5 - distance) / scale) * -Math.expm1(-1 / scale)
        : Math.exp(-distance / scale) / scale;
      return (masses[at] * decay) / -Math.expm1(-width / scale) / weight;
    },
    get moments() {
      const parts =
        knownMoments.get(pieces) ?? pieces.map((piece) => pieceMoments(piece, discrete));
      knownMoments.set(pieces, parts);
      return mixMoments(parts, masses);
    },
  };
  return { weight, marginal };
}

type Moments = NonNullable<Marginal["moments"]>;

/** The moments of a mixture. The weights need not sum to 1. */
export function mixMoments(parts: readonly Moments[], weights: ArrayLike<number>): Moments {
  let [total, mean, variance] = [0, 0, 0];
  for (let at = 0; at < parts.length; at++) {
    total += weights[at];
    mean += weights[at] * parts[at].mean;
  }
  mean /= total;
  for (let at = 0; at < parts.length; at++) {
    variance += weights[at] * (parts[at].variance + (parts[at].mean - mean) ** 2);
  }
  return { mean, variance: variance / total };
}
