/**
 * Distributions whose probabilities are in the ratios of a fixed scale of levels, so that each takes
 * one or two bytes. `docs/model-file.md` gives the codes.
 */
import type { Block } from "./circuit.js";

/** Level n is 2^(-n / 128). Every sixteenth has a code of one byte. */
export const LEVELS_PER_OCTAVE = 128;
export const LEVEL_COUNT = 3840;
export const COARSE_STEP = 16;
/** Stands for a probability of zero. */
export const NO_LEVEL = -1;

let scale: Float64Array | undefined;

/** By products alone, which all engines round alike. */
function makeScale(): Float64Array {
  const levels = new Float64Array(LEVEL_COUNT).fill(1);
  for (let at = 1; at < LEVEL_COUNT; at++) levels[at] = levels[at - 1] * 0.9945994234836332;
  return levels;
}

/** Where a block's distributions lie: entry i of unit u is at `u * unitStride + i * stride`. */
export interface Distributions {
  readonly units: number;
  readonly count: number;
  readonly unitStride: number;
  readonly stride: number;
}

export function distributionsOf(block: Block, size: number): Distributions | undefined {
  const { units } = block;
  const count = size / units;
  if (block.kind === "sum") return { units, count, unitStride: count, stride: 1 };
  const isTable = block.kind === "input" && ["categorical", "histogram"].includes(block.family);
  return isTable ? { units, count, unitStride: 1, stride: units } : undefined;
}

/**
 * The levels of the probabilities relative to their unit's largest, unit after unit.
 *
 * @param stepOf - The level of the entry at a place is rounded to a multiple of this.
 */
export function toLevels(
  values: Float64Array,
  { units, count, unitStride, stride }: Distributions,
  stepOf: (at: number, unit: number) => number = () => 1,
): Int16Array {
  const levels = new Int16Array(values.length);
  for (let unit = 0, out = 0; unit < units; unit++) {
    const first = unit * unitStride;
    let largest = 0;
    for (let entry = 0; entry < count; entry++)
      largest = Math.max(largest, values[first + entry * stride]);
    for (let entry = 0, at = first; entry < count; entry++, at += stride) {
      const step = stepOf(at, unit);
      const level = step * Math.round((LEVELS_PER_OCTAVE / step) * Math.log2(largest / values[at]));
      levels[out++] = values[at] > 0 ? Math.min(LEVEL_COUNT - step, level) : NO_LEVEL;
    }
  }
  return levels;
}

export function fromLevels(
  levels: Int16Array,
  { units, count, unitStride, stride }: Distributions,
): Float64Array {
  scale ??= makeScale();
  const values = new Float64Array(levels.length);
  for (let unit = 0, first = 0; unit < units; unit++, first += count) {
    let total = 0;
    for (let at = first; at < first + count; at++) total += levels[at] < 0 ? 0 : scale[levels[at]];
    for (let at = first, out = unit * unitStride; at < first + count; at++, out += stride)
      values[out] = levels[at] < 0 ? 0 : scale[levels[at]] / total;
  }
  return values;
}
