/** Images of shapes, drawn on demand from known factors. */

import { is } from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import type { LazyGrid } from "../data/source.js";
import { readSome } from "../models/options.js";

/** Every combination of some independent factors. The last factor runs fastest through the rows. */
export interface FactorGrid extends LazyGrid {
  /** How many values each factor takes. */
  readonly factors: readonly number[];
}

export function factorsOf(index: number, sizes: readonly number[]): number[] {
  return sizes.map((size, at) => Math.floor(index / sizeOf(sizes.slice(at + 1))) % size);
}

/** Each lies within the unit circle. */
const OUTLINES: readonly ((x: number, y: number) => boolean)[] = [
  (x, y) => Math.max(Math.abs(x), Math.abs(y)) <= Math.SQRT1_2,
  (x, y) => x ** 2 + (2 * y) ** 2 <= 1,
  (x, y) => ((1.45 * x) ** 2 + (1.45 * y) ** 2 - 1) ** 3 <= (1.45 * x) ** 2 * (-1.45 * y) ** 3,
];

const RADIUS = 14;

function sprite([outline, scale, turn, across, down]: readonly number[]): Float32Array {
  const radius = RADIUS * (0.5 + scale / 10);
  const angle = (2 * Math.PI * turn) / 40;
  const cos = Math.cos(angle) / radius;
  const sin = Math.sin(angle) / radius;
  const [left, top] = [across, down].map((step) => RADIUS + ((64 - 2 * RADIUS) * step) / 31);
  const pixels = new Float32Array(64 * 64);
  for (let row = Math.floor(top - radius); row < top + radius; row++) {
    for (let column = Math.floor(left - radius); column < left + radius; column++) {
      const x = column + 0.5 - left;
      const y = row + 0.5 - top;
      if (OUTLINES[outline](cos * x + sin * y, cos * y - sin * x)) pixels[row * 64 + column] = 1;
    }
  }
  return pixels;
}

function square([size, across, down]: readonly number[]): Float32Array {
  const half = 2 + (2 * size) / 5;
  const [columns, rows] = [across, down].map((step) => {
    const centre = 4 + (8 * step) / 15;
    return new Float32Array(16).map((_, at) =>
      Math.max(0, Math.min(at + 1, centre + half) - Math.max(at, centre - half)),
    );
  });
  const pixels = new Float32Array(256);
  for (let at = 0; at < 256; at++) pixels[at] = rows[at >> 4] * columns[at & 15];
  return pixels;
}

/**
 * `full` has 737,280 binary images of 64 by 64: outline, scale, angle and the two coordinates. `small`
 * has 1,536 squares of 16 by 16, in which a pixel holds the area covered: size and the two coordinates.
 */
export function shapeImages(preset: "full" | "small" = "small"): FactorGrid {
  readSome("shapeImages", { preset }, { preset: is.oneOf(["full", "small"]) });
  const [factors, side, draw] =
    preset === "full" ? [[3, 6, 40, 32, 32], 64, sprite] : [[6, 16, 16], 16, square];
  return {
    factors,
    shape: [sizeOf(factors), side, side, 1],
    row: (index) => draw(factorsOf(index, factors)),
  };
}
