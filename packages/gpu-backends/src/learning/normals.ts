/** Gaussians in the device's terms: float32, with each variable centred and scaled. */
import type { GaussianInput } from "@tracta/circuits/backend";
import { cholesky } from "@tracta/numerics";
import { LEAST_POWER, MISSING } from "./format.js";

export const numbersPerUnit = (size: number): number => 1 + size + size * size;

/** Whether a row is so unlikely that a density which counted as zero may have mattered to it. */
export const hasFarRow = (logLikelihoods: Float64Array): boolean =>
  logLikelihoods.some((log) => log < LEAST_POWER / 4);

/** The centre and the scale of each variable of one step. */
export class Frame {
  readonly size: number;
  readonly centre: Float64Array;
  readonly scale: Float64Array;

  constructor(size: number, parameters: Float64Array) {
    const stride = numbersPerUnit(size);
    const units = parameters.length / stride;
    this.size = size;
    this.centre = new Float64Array(size);
    this.scale = new Float64Array(size);
    for (let at = 0; at < size; at++) {
      for (let start = 0; start < parameters.length; start += stride)
        this.centre[at] += parameters[start + 1 + at] / units;
      let variance = 0;
      for (let start = 0; start < parameters.length; start += stride) {
        const gap = parameters[start + 1 + at] - this.centre[at];
        variance += (gap * gap + 1 / parameters[start + 1 + size + at * (size + 1)]) / units;
      }
      this.scale[at] = Math.sqrt(variance);
    }
  }

  /** Each unit's `numbers`. Returns false if a precision is too close to singular to be factored. */
  writeNumbers(parameters: Float64Array, out: Float32Array): boolean {
    const { size, centre, scale } = this;
    const logScale = scale.reduce((total, own) => total + Math.log(own), 0);
    for (let start = 0; start < parameters.length; start += numbersPerUnit(size)) {
      const matrix = start + 1 + size;
      const factor = parameters.slice(matrix, matrix + size * size);
      if (!cholesky(factor, size)) return false;
      out[start] = parameters[start] + logScale;
      for (let row = 0; row < size; row++) {
        out[start + 1 + row] = (parameters[start + 1 + row] - centre[row]) / scale[row];
        for (let column = row; column < size; column++)
          out[matrix + row * size + column] = factor[column * size + row] * scale[column];
      }
    }
    return true;
  }

  /** Moments in units of the scale to the power of `power`: -1 on the way in, and 1 on the way out. */
  rescaled(moments: Float32Array | Float64Array, power: number): Float64Array {
    const scale = this.scale.map((own) => own ** power);
    const factors = [
      1,
      ...scale,
      ...Array.from(scale).flatMap((own) => Array.from(scale, (other) => own * other)),
    ];
    return Float64Array.from(moments, (value, at) => value * factors[at % factors.length]);
  }

  /** The means of all units, from their `numbers`. */
  meansOf(numbers: Float32Array): Float64Array {
    const { size, centre, scale } = this;
    const stride = numbersPerUnit(size);
    return new Float64Array((numbers.length / stride) * size).map((_, place) => {
      const at = place % size;
      return centre[at] + scale[at] * numbers[Math.floor(place / size) * stride + 1 + at];
    });
  }

  /** Some rows by variable, and then their added terms. Returns false if float32 cannot hold one. */
  writePoints({ points }: GaussianInput, start: number, rows: number, out: Float32Array): boolean {
    const { size, centre, scale } = this;
    const logScales = scale.map(Math.log);
    for (let row = 0, from = start * (size + 1); row < rows; row++, from += size + 1) {
      let term = points[from + size];
      for (let at = 0; at < size; at++) {
        const value = (points[from + at] - centre[at]) / scale[at];
        if (Math.abs(value) > 1e6) return false;
        out[at * rows + row] = Number.isNaN(value) ? MISSING : value;
        if (!Number.isNaN(value)) term -= logScales[at];
      }
      out[size * rows + row] = term;
    }
    return true;
  }
}
