/** 0, 1, ..., `length` - 1. */
export const range = (length: number): number[] => Array.from({ length }, (_, at) => at);

export function sumOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += values[at];
  return sum;
}

export const meanOf = (values: ArrayLike<number>): number => sumOf(values) / values.length;

/** How many cells an array of this shape has. */
export const sizeOf = (shape: readonly number[]): number =>
  shape.reduce((size, side) => size * side, 1);

export const largestMagnitude = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

export function pick(values: ArrayLike<number>, places: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(places.length);
  for (let at = 0; at < places.length; at++) picked[at] = values[places[at]];
  return picked;
}

/** Some rows and the same columns of a square matrix. */
export function submatrix(
  matrix: Float64Array,
  size: number,
  members: readonly number[],
): Float64Array {
  const count = members.length;
  const part = new Float64Array(count * count);
  for (let row = 0; row < count; row++) {
    for (let column = 0; column < count; column++)
      part[row * count + column] = matrix[members[row] * size + members[column]];
  }
  return part;
}
