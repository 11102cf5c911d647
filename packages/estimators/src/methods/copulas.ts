/** Uniform numbers that avoid each other, and the chance that two of them are both small. */
import type { Random } from "@tracta/core";
import { normalCdf } from "@tracta/numerics";
import { exponential } from "../choices.js";

/** A flat Dirichlet draw, into `length` places from `from`. */
export function drawSimplex(
  out: Float64Array,
  random: Random,
  from = 0,
  length = out.length,
): void {
  let total = 0;
  for (let at = from; at < from + length; at++) {
    out[at] = exponential(random);
    total += out[at];
  }
  for (let at = from; at < from + length; at++) out[at] /= total;
}

/** The Dirichlet copula's uniforms are the powers N - 1 of what this draws. Comparing roots saves the powers. */
export function drawRoots(out: Float64Array, random: Random): void {
  drawSimplex(out, random);
  for (let at = 0; at < out.length; at++) out[at] = 1 - out[at];
}

export const rootOf = (bound: number, samples: number): number =>
  Math.max(0, bound) ** (1 / (samples - 1));

/** The chance that two of the Dirichlet copula's uniforms lie below the bounds with these roots. */
export function bothBelow(first: number, second: number, samples: number): number {
  const overlap = first + second - 1;
  if (overlap <= 0) return 0;
  let power = overlap;
  for (let factor = 2; factor < samples; factor++) power *= overlap;
  return power;
}

/** Standard normal numbers with a sum of 0. */
export function drawCentredNormals(out: Float64Array, random: Random): void {
  const { length } = out;
  let mean = 0;
  for (let at = 0; at < length; at++) {
    out[at] = random.normal();
    mean += out[at] / length;
  }
  for (let at = 0; at < length; at++) out[at] = (out[at] - mean) * Math.sqrt(length / (length - 1));
}

const GAUSS_NODES = [
  -0.906179845938664, -0.538469310105683, 0, 0.538469310105683, 0.906179845938664,
];
const GAUSS_WEIGHTS = [
  0.236926885056189, 0.478628670499366, 0.568888888888889, 0.478628670499366, 0.236926885056189,
];

/** The chance that two of those normals lie below a negative bound, by Plackett's integral over the correlation. */
export function bothNormalsBelow(samples: number): (bound: number) => number {
  if (samples === 2) return () => 0;
  const angle = Math.asin(-1 / (samples - 1));
  const scales = GAUSS_NODES.map((node) => -1 / (1 + Math.sin((angle * (node + 1)) / 2)));
  return (bound) => {
    let integral = 0;
    for (let at = 0; at < scales.length; at++)
      integral += GAUSS_WEIGHTS[at] * Math.exp(bound * bound * scales[at]);
    return Math.max(0, normalCdf(bound) ** 2 + (angle * integral) / (4 * Math.PI));
  };
}
