/**
 * The leaves' distributions in one layer. An attribute with n leaves has, for a category, n numbers
 * for each state in turn, and otherwise n means and then n deviations.
 */
import { LOG_ROOT_TWO_PI } from "../normals.js";
import type { Attribute } from "./graphs.js";
import type { TemplatePass } from "./template.js";

/** In standard units. */
export const LEAST_SD = 0.03;
/** Keeps every probability positive, so that no log or quotient of one is infinite. */
const LEAST_SHARE = 1e-100;

export const softplus = (x: number): number => Math.max(0, x) + Math.log1p(Math.exp(-Math.abs(x)));

/** The softmax of `count` numbers that lie `step` apart. */
export function softmax(
  logits: Float64Array,
  out: Float64Array,
  start: number,
  count: number,
  step = 1,
): void {
  const end = start + count * step;
  let top = -Infinity;
  let total = 0;
  for (let at = start; at < end; at += step) top = Math.max(top, logits[at]);
  for (let at = start; at < end; at += step) {
    out[at] = Math.exp(logits[at] - top) + LEAST_SHARE;
    total += out[at];
  }
  for (let at = start; at < end; at += step) out[at] /= total;
}

/** Turns slopes by a softmax's shares into slopes by its logits, in place. */
export function unsoftmax(
  shares: Float64Array,
  slopes: Float64Array,
  start: number,
  count: number,
  step = 1,
): void {
  const end = start + count * step;
  let expected = 0;
  for (let at = start; at < end; at += step) expected += shares[at] * slopes[at];
  for (let at = start; at < end; at += step) slopes[at] = shares[at] * (slopes[at] - expected);
}

export interface Emitter {
  readonly start: number;
  readonly leaves: Int32Array;
  /** 0 for a number. */
  readonly states: number;
}

export class Emissions {
  readonly emitters: readonly Emitter[];
  readonly size: number;
  /** Whether each number is a deviation. */
  readonly isDeviation: Uint8Array;

  constructor(
    attributes: readonly Attribute[],
    readonly pass: TemplatePass,
  ) {
    let size = 0;
    this.emitters = attributes.map(({ labels }, at) => {
      const emitter = { start: size, leaves: pass.leavesOf[at], states: labels?.length ?? 0 };
      size += emitter.leaves.length * (emitter.states || 2);
      return emitter;
    });
    this.size = size;
    this.isDeviation = new Uint8Array(size);
    for (const { start, leaves, states } of this.emitters)
      if (!states) this.isDeviation.fill(1, start + leaves.length, start + 2 * leaves.length);
  }

  /** Probabilities, means and deviations from free parameters. */
  constrain(free: Float64Array): Float64Array {
    const values = free.map((value, at) =>
      this.isDeviation[at] ? LEAST_SD + softplus(value) : value,
    );
    for (const { start, leaves, states } of this.emitters)
      for (let slot = 0; states && slot < leaves.length; slot++)
        softmax(free, values, start + slot, states, leaves.length);
    return values;
  }

  unconstrainSlopes(values: Float64Array, slopes: Float64Array): void {
    for (let at = 0; at < slopes.length; at++)
      if (this.isDeviation[at]) slopes[at] *= -Math.expm1(LEAST_SD - values[at]);
    for (const { start, leaves, states } of this.emitters)
      for (let slot = 0; states && slot < leaves.length; slot++)
        unsoftmax(values, slopes, start + slot, states, leaves.length);
  }

  /** Writes the leaves' logs for one vertex. A missing cell adds nothing. */
  emit(values: Float64Array, logValues: Float64Array, cells: Float64Array, vertex: number): void {
    const { emitters } = this;
    const { logs } = this.pass;
    for (let unit = 0; unit < logs.length; unit++) logs[unit] = 0;
    for (let at = 0; at < emitters.length; at++) {
      const cell = cells[vertex * emitters.length + at];
      if (Number.isNaN(cell)) continue;
      const { start, leaves, states } = emitters[at];
      const count = leaves.length;
      if (states) {
        const from = start + (cell | 0) * count;
        for (let slot = 0; slot < count; slot++) logs[leaves[slot]] += logValues[from + slot];
        continue;
      }
      for (let slot = 0; slot < count; slot++) {
        const z = (cell - values[start + slot]) / values[start + count + slot];
        logs[leaves[slot]] -= 0.5 * z * z + logValues[start + count + slot] + LOG_ROOT_TWO_PI;
      }
    }
  }

  /** Adds the slopes by `values` that follow from the leaves' slopes. */
  addSlopes(values: Float64Array, cells: Float64Array, vertex: number, into: Float64Array): void {
    const { emitters } = this;
    const { slopes } = this.pass;
    for (let at = 0; at < emitters.length; at++) {
      const cell = cells[vertex * emitters.length + at];
      if (Number.isNaN(cell)) continue;
      const { start, leaves, states } = emitters[at];
      const count = leaves.length;
      if (states) {
        const from = start + (cell | 0) * count;
        for (let slot = 0; slot < count; slot++)
          into[from + slot] += slopes[leaves[slot]] / values[from + slot];
        continue;
      }
      for (let slot = 0; slot < count; slot++) {
        const inverse = 1 / values[start + count + slot];
        const z = (cell - values[start + slot]) * inverse;
        into[start + slot] += slopes[leaves[slot]] * z * inverse;
        into[start + count + slot] += slopes[leaves[slot]] * (z * z - 1) * inverse;
      }
    }
  }
}
