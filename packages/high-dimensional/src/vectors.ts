import { dotAt } from "@tracta/numerics";

export const indices = (length: number): number[] => Array.from({ length }, (_, at) => at);

export function total(values: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += values[at];
  return sum;
}

export const average = (values: ArrayLike<number>): number => total(values) / values.length;

export function pick(values: ArrayLike<number>, places: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(places.length);
  for (let at = 0; at < places.length; at++) picked[at] = values[places[at]];
  return picked;
}

export const largestMagnitude = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** The first place of the largest value. */
export const placeOfLargest = (values: Float64Array): number =>
  values.reduce((best, value, at) => (value > values[best] ? at : best), 0);

/** The product of a vector with each stretch of its length in a matrix. */
export function products(matrix: Float64Array, vector: Float64Array): Float64Array {
  const result = new Float64Array(matrix.length / vector.length);
  for (let at = 0; at < result.length; at++) result[at] = dotAt(vector, matrix, at * vector.length);
  return result;
}

/** Some rows and the same columns of a square matrix. */
export function block(
  matrix: Float64Array,
  size: number,
  members: readonly number[],
): Float64Array {
  const part = new Float64Array(members.length ** 2);
  for (const [at, row] of members.entries())
    part.set(pick(matrix.subarray(row * size), members), at * members.length);
  return part;
}

/** H G H for the centring matrix H: inner products about the mean. */
export function centred(gram: Float64Array, size: number): Float64Array {
  const means = products(gram, new Float64Array(size).fill(1 / size));
  const overall = average(means);
  return gram.map(
    (entry, cell) => entry - means[Math.floor(cell / size)] - means[cell % size] + overall,
  );
}

/** `count` values in equal ratios. */
export const logSpaced = (first: number, last: number, count: number): number[] =>
  indices(count).map((step) => (first > 0 ? first * (last / first) ** (step / (count - 1)) : 0));
