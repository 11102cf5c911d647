import { cellsOf, type Factor, stridesOf } from "../../model/factor.js";
import { impossibleEvidence } from "../engine.js";
import { cellsOfRows, type Trie, trieOfTable } from "./trie.js";

/** A product of doubles is safe while its logarithm stays above this. */
const LOWEST_PRODUCT = -600;
/** Leaves room for a sum of safe products, so that a linear bag gives a linear message. */
const LOWEST_ENTRY = -650;

/** A factor or a message, scaled so that its largest entry is 1. Its scope is ascending. */
export interface Potential extends Factor {
  /** With a trie, `values` has an entry for each of its rows, and otherwise for each cell. */
  readonly trie: Trie | undefined;
  /** Whether `values` are logarithms, as they span more than a double can. */
  readonly logarithmic: boolean;
  /** The logarithm of the scale that was taken out. */
  readonly logScale: number;
  /** The logarithm of the smallest entry that is not zero. */
  readonly floor: number;
  /** How many entries are not zero. */
  readonly rows: number;
}

/** Scales `values` in place. Throws if they are all zero. */
export function toPotential(
  scope: readonly number[],
  values: Float64Array,
  trie?: Trie,
  logarithmic = false,
): Potential {
  const zero = logarithmic ? -Infinity : 0;
  let largest = zero;
  let smallest = Infinity;
  let rows = 0;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value === zero) continue;
    rows++;
    if (value > largest) largest = value;
    if (value < smallest) smallest = value;
  }
  if (rows === 0) throw impossibleEvidence();
  const logScale = logarithmic ? largest : Math.log(largest);
  const floor = (logarithmic ? smallest : Math.log(smallest)) - logScale;
  const wide = floor < LOWEST_ENTRY;
  if (wide || logarithmic || logScale < LOWEST_ENTRY) {
    for (let at = 0; at < values.length; at++) {
      const log = (logarithmic ? values[at] : Math.log(values[at])) - logScale;
      values[at] = wide ? log : Math.exp(log);
    }
  } else if (largest !== 1) {
    const scale = 1 / largest;
    for (let at = 0; at < values.length; at++) values[at] *= scale;
  }
  return { scope, values, trie, logarithmic: wide, logScale, floor, rows };
}

/** Whether a product of these could underflow, and so must be a sum of logarithms. */
export function needsLogarithms(inputs: readonly Potential[]): boolean {
  let floor = 0;
  for (const input of inputs) floor += input.floor;
  return floor < LOWEST_PRODUCT;
}

export function inDomain(potential: Potential, logarithmic: boolean): Potential {
  if (potential.logarithmic === logarithmic) return potential;
  const values = new Float64Array(potential.values.length);
  for (let at = 0; at < values.length; at++) values[at] = Math.log(potential.values[at]);
  return { ...potential, values, logarithmic };
}

export function asSparse(potential: Potential, sizes: readonly number[]): Potential {
  if (potential.trie) return potential;
  const shape = potential.scope.map((variable) => sizes[variable]);
  const zero = potential.logarithmic ? -Infinity : 0;
  return { ...potential, ...trieOfTable(potential.values, shape, zero) };
}

export function asDense(potential: Potential, sizes: readonly number[]): Potential {
  if (!potential.trie) return potential;
  const zero = potential.logarithmic ? -Infinity : 0;
  const values = spread(potential.values, potential.scope, potential.trie, sizes, zero);
  return { ...potential, values, trie: undefined };
}

function spread(
  entries: Float64Array,
  scope: readonly number[],
  trie: Trie,
  sizes: readonly number[],
  zero: number,
): Float64Array {
  const table = new Float64Array(cellsOf(scope, sizes)).fill(zero);
  const cells = cellsOfRows(trie, stridesOf(scope, sizes));
  for (let row = 0; row < cells.length; row++) table[cells[row]] = entries[row];
  return table;
}

/** Moves entries laid out as `from` into the layout of `to`, another form of the same potential. */
export function relayOut(
  entries: Float64Array,
  from: Potential,
  to: Potential,
  sizes: readonly number[],
): Float64Array {
  if (from.trie && !to.trie) return spread(entries, from.scope, from.trie, sizes, 0);
  if (from.trie || !to.trie) return entries;
  const cells = cellsOfRows(to.trie, stridesOf(to.scope, sizes));
  const rows = new Float64Array(cells.length);
  for (let row = 0; row < cells.length; row++) rows[row] = entries[cells[row]];
  return rows;
}

export function bytesOf({ values, trie }: Potential): number {
  let bytes = values.byteLength;
  if (trie) for (const level of [...trie.keys, ...trie.starts]) bytes += level.buffer.byteLength;
  return bytes;
}
