import { dotAt, meanOf, range } from "@tracta/numerics";

/** The first place of the largest value. */
export const placeOfLargest = (values: Float64Array): number =>
  values.reduce((best, value, at) => (value > values[best] ? at : best), 0);

/** The product of a vector with each stretch of its length in a matrix. */
export function products(matrix: Float64Array, vector: Float64Array): Float64Array {
  const result = new Float64Array(matrix.length / vector.length);
  for (let at = 0; at < result.length; at++) result[at] = dotAt(vector, matrix, at * vector.length);
  return result;
}

/** H G H for the centring matrix H: inner products about the mean. */
export function centred(gram: Float64Array, size: number): Float64Array {
  const means = products(gram, new Float64Array(size).fill(1 / size));
  const overall = meanOf(means);
  return gram.map(
    (entry, cell) => entry - means[Math.floor(cell / size)] - means[cell % size] + overall,
  );
}

/** `count` values in equal ratios. */
export const logSpaced = (first: number, last: number, count: number): number[] =>
  range(count).map((step) => (first > 0 ? first * (last / first) ** (step / (count - 1)) : 0));
