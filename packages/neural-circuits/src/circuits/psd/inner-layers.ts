/** Sums and products, upwards and downwards. */
import { invalidModel } from "@tracta/core";
import type { Values } from "./values.js";

/** A diagonal entry this far below zero, beside the terms that made it, is no rounding error. */
const CLEARLY_NEGATIVE = -1e-8;

/** W R G, where R holds the ratios. */
function weighRows(
  weights: Float64Array,
  { width, ratios }: Values,
  matrix: Float64Array,
  out: Float64Array,
): void {
  const inputs = ratios.length;
  out.fill(0, 0, width * inputs);
  for (let a = 0; a < width; a++) {
    for (let b = 0; b < inputs; b++) {
      const weight = weights[a * inputs + b] * ratios[b];
      for (let c = 0; c < inputs; c++) out[a * inputs + c] += weight * matrix[b * inputs + c];
    }
  }
}

export function sumUp(
  weights: Float64Array,
  child: Values,
  own: Values,
  scratch: Float64Array,
): void {
  const { width, ratios } = own;
  const inputs = child.width;
  let top = -Infinity;
  for (let b = 0; b < inputs; b++)
    if (child.logs[b] > top && child.magnitude(b) !== 0) top = child.logs[b];
  if (top === -Infinity) top = 0;
  for (let b = 0; b < inputs; b++)
    ratios[b] = child.logs[b] === top ? 1 : Math.exp(Math.min(200, child.logs[b] - top));
  for (let a = 0; a < width; a++) own.logs[a] = top;
  own.isVector = child.isVector;
  if (own.isVector) {
    for (let b = 0; b < inputs; b++) scratch[b] = ratios[b] * child.vector[b];
    for (let a = 0; a < width; a++) {
      let total = 0;
      for (let b = 0; b < inputs; b++) total += weights[a * inputs + b] * scratch[b];
      own.vector[a] = total;
    }
    return;
  }
  weighRows(weights, own, child.matrix, scratch);
  for (let a = 0; a < width; a++) {
    for (let other = 0; other <= a; other++) {
      let total = 0;
      for (let b = 0; b < inputs; b++)
        total += scratch[a * inputs + b] * ratios[b] * weights[other * inputs + b];
      own.matrix[a * width + other] = total;
      own.matrix[other * width + a] = total;
    }
    if (!(own.matrix[a * width + a] < 0)) continue;
    let bound = 0;
    for (let b = 0; b < inputs; b++)
      bound += Math.abs(weights[a * inputs + b]) * ratios[b] * child.magnitude(b);
    if (own.matrix[a * width + a] < CLEARLY_NEGATIVE * bound * bound) {
      throw invalidModel(
        "A PSD node came out negative, as its terms cancel beyond the precision of float64. Fit it again with fewer units.",
      );
    }
    own.matrix[a * width + a] = 0;
  }
}

/** @param gradient - If given, receives the slopes of the weights from `offset` on. */
export function sumDown(
  weights: Float64Array,
  child: Values,
  own: Values,
  scratch: Float64Array,
  gradient?: Float64Array,
  offset = 0,
): void {
  const { width, ratios } = own;
  const inputs = child.width;
  if (own.isVector) {
    for (let b = 0; b < inputs; b++) {
      const input = ratios[b] * child.vector[b];
      let total = 0;
      for (let a = 0; a < width; a++) {
        total += own.vectorSlopes[a] * weights[a * inputs + b];
        if (gradient) gradient[offset + a * inputs + b] += own.vectorSlopes[a] * input;
      }
      child.vectorSlopes[b] = total * ratios[b];
    }
    return;
  }
  child.matrixSlopes.fill(0);
  for (let a = 0; a < width; a++) {
    // Row a of B W R.
    for (let b = 0; b < inputs; b++) {
      let total = 0;
      for (let other = 0; other < width; other++)
        total += own.matrixSlopes[a * width + other] * weights[other * inputs + b];
      scratch[b] = total * ratios[b];
    }
    for (let b = 0; b < inputs; b++) {
      const weight = weights[a * inputs + b] * ratios[b];
      let total = 0;
      for (let c = 0; c < inputs; c++) {
        child.matrixSlopes[b * inputs + c] += weight * scratch[c];
        total += scratch[c] * child.matrix[b * inputs + c];
      }
      if (gradient) gradient[offset + a * inputs + b] += 2 * total * ratios[b];
    }
  }
}

/** For each unit of a product, the unit of one side that it takes, and of the other. */
export type Pairing = readonly [Int32Array, Int32Array];

export function productUp(pairing: Pairing, left: Values, right: Values, own: Values): void {
  const { width } = own;
  const lefts = pairing[0];
  const rights = pairing[1];
  own.isVector = left.isVector && right.isVector;
  for (let a = 0; a < width; a++) {
    own.logs[a] = left.logs[lefts[a]] + right.logs[rights[a]];
    own.vector[a] = left.vector[lefts[a]] * right.vector[rights[a]];
  }
  if (own.isVector) return;
  const first = left.square();
  const second = right.square();
  for (let a = 0; a < width; a++) {
    for (let b = 0; b < width; b++)
      own.matrix[a * width + b] =
        first[lefts[a] * left.width + lefts[b]] * second[rights[a] * right.width + rights[b]];
  }
}

/** Passes a product's slopes to one side. */
export function productDown(
  sides: Int32Array,
  others: Int32Array,
  side: Values,
  other: Values,
  own: Values,
): void {
  const { width } = own;
  if (own.isVector) {
    for (let a = 0; a < side.width; a++) side.vectorSlopes[a] = 0;
    for (let a = 0; a < width; a++)
      side.vectorSlopes[sides[a]] += own.vectorSlopes[a] * other.vector[others[a]];
    return;
  }
  const matrix = other.square();
  side.matrixSlopes.fill(0);
  for (let a = 0; a < width; a++) {
    for (let b = 0; b < width; b++)
      side.matrixSlopes[sides[a] * side.width + sides[b]] +=
        own.matrixSlopes[a * width + b] * matrix[others[a] * other.width + others[b]];
  }
  side.unsquareSlopes();
}
