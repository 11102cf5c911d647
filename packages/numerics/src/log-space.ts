/** log Σ exp(value), without overflow or underflow. It is `-Infinity` for no values. */
export function logSumExp(values: ArrayLike<number>): number {
  let largest = -Infinity;
  for (let index = 0; index < values.length; index++) largest = Math.max(largest, values[index]);
  if (!Number.isFinite(largest)) return largest;
  let sum = 0;
  for (let index = 0; index < values.length; index++) sum += Math.exp(values[index] - largest);
  return largest + Math.log(sum);
}

/** log(exp(a) + exp(b)), without overflow or underflow. */
export function logAddExp(a: number, b: number): number {
  const larger = Math.max(a, b);
  return Number.isFinite(larger) ? larger + Math.log1p(Math.exp(-Math.abs(a - b))) : larger;
}

/** Replaces log-weights by the probabilities that they stand for, and returns the logarithm of their sum. */
export function softmax(values: Float64Array): number {
  let largest = -Infinity;
  for (let index = 0; index < values.length; index++) largest = Math.max(largest, values[index]);
  let sum = 0;
  for (let index = 0; index < values.length; index++) {
    values[index] = Math.exp(values[index] - largest);
    sum += values[index];
  }
  for (let index = 0; index < values.length; index++) values[index] /= sum;
  return largest + Math.log(sum);
}

/** The probability that has these log-odds. */
export function sigmoid(logOdds: number): number {
  return 1 / (1 + Math.exp(-logOdds));
}
