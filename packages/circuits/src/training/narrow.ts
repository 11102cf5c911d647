import { cholesky } from "@tracta/numerics";
import {
  type Block,
  type Circuit,
  childrenOf,
  type InputBlock,
  valuesOf,
} from "../structure/circuit.js";
import { COARSE_STEP, distributionsOf, fromLevels, toLevels } from "../structure/levels.js";

/**
 * A probability that n rows have used is known to one part in the root of n. A coarse level is
 * typically off by 2.5% and a fine one by 0.16%: a fifth of that, up to these many rows.
 */
const MOST_COARSE_ROWS = 64;
const MOST_FINE_ROWS = 16_000;
/** The most, as a share, that rounding may change a variable's spread given those before it. */
const MOST_SPREAD_CHANGE = 1e-3;

/** By block and unit, how many of `rows` draws use it. */
function expectedRows({ blocks }: Circuit, rows: number): Float64Array[] {
  const expected = blocks.map(({ units }) => new Float64Array(units));
  expected[blocks.length - 1][0] = rows;
  for (let index = blocks.length - 1; index >= 0; index--) {
    const block = blocks[index];
    let edge = 0;
    for (const [unit, own] of expected[index].entries()) {
      for (const child of childrenOf(block)) {
        const below = expected[child];
        if (block.kind !== "sum") below[unit] += own;
        else
          for (let input = 0; input < below.length; input++)
            below[input] += own * block.weights[edge++];
      }
    }
  }
  return expected;
}

function narrowNormals({ parameters, variables: { length: size } }: InputBlock): Float64Array {
  const narrow = parameters.slice();
  for (let start = size; start < narrow.length; start += size + size * size) {
    const before = parameters.slice(start, start + size * size);
    const after = before.map(Math.fround);
    narrow.set(after, start);
    if (!cholesky(before, size) || !cholesky(after, size)) return parameters;
    for (let at = 0; at < after.length; at += size + 1)
      if (!(Math.abs(after[at] / before[at] - 1) < MOST_SPREAD_CHANGE)) return parameters;
  }
  return narrow;
}

function narrowValues(
  block: Block,
  values: Float64Array,
  rows: Float64Array,
  always: boolean,
): Float64Array {
  if (block.kind === "input" && block.family === "gaussian") return narrowNormals(block);
  const distributions = distributionsOf(block, values.length);
  if (!distributions) return values;
  let most = 0;
  const levels = toLevels(values, distributions, (at, unit) => {
    most = Math.max(most, rows[unit] * values[at]);
    return rows[unit] * values[at] > MOST_COARSE_ROWS ? 1 : COARSE_STEP;
  });
  return most > MOST_FINE_ROWS && !always ? values : fromLevels(levels, distributions);
}

/** Blocks of fewer units are small, and may hold plain shares of rows, which users can check. */
const LEAST_UNITS = 8;

/**
 * Rounds a trained circuit's numbers to a fifth of what chance leaves open in them, so that
 * `storeCircuit` can pack most into one byte. Zeros stay zeros, and nothing else becomes one.
 *
 * @param rows - How many rows the circuit has learned from.
 * @param options - With `always`, also the blocks that are small or known more exactly than two bytes hold.
 */
export function narrowCircuit(
  circuit: Circuit,
  rows: number,
  { always = false }: { always?: boolean } = {},
): Circuit {
  const expected = expectedRows(circuit, rows);
  const blocks = circuit.blocks.map((block, index): Block => {
    if (block.kind === "product" || (block.units < LEAST_UNITS && !always)) return block;
    const values = narrowValues(block, valuesOf(block) as Float64Array, expected[index], always);
    return block.kind === "sum" ? { ...block, weights: values } : { ...block, parameters: values };
  });
  return { variables: circuit.variables, blocks };
}
