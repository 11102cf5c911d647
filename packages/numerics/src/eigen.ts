import { createRandom } from "@tracta/core";
import { addScaled, dot } from "./vectors.js";

/** Eigenvalues from the largest down, and a unit eigenvector for each, as the rows of a matrix. */
export interface Eigenpairs {
  readonly values: Float64Array;
  readonly vectors: Float64Array;
}

const rowOf = (matrix: Float64Array, size: number, row: number): Float64Array =>
  matrix.subarray(row * size, (row + 1) * size);

function identity(size: number): Float64Array {
  const matrix = new Float64Array(size * size);
  for (let at = 0; at < size; at++) matrix[at * size + at] = 1;
  return matrix;
}

/** Turns a tridiagonal matrix diagonal by implicit QR steps with Wilkinson's shift, rotating the rows of `basis` along. */
function diagonalise(
  diagonal: Float64Array,
  beside: Float64Array,
  basis: Float64Array,
): Eigenpairs {
  const size = diagonal.length;
  const scale = diagonal.reduce(
    (most, entry, at) => Math.max(most, Math.abs(entry) + Math.abs(beside[at])),
    0,
  );
  const negligible = (at: number): boolean => !(Math.abs(beside[at]) > Number.EPSILON * scale);
  for (let last = size - 1; last > 0; ) {
    if (negligible(last - 1)) {
      last--;
      continue;
    }
    let first = last - 1;
    while (first > 0 && !negligible(first - 1)) first--;
    const [half, corner] = [(diagonal[last - 1] - diagonal[last]) / 2, beside[last - 1]];
    const shift =
      diagonal[last] - corner * (corner / (half + (half < 0 ? -1 : 1) * Math.hypot(half, corner)));
    let lead = diagonal[first] - shift;
    let bulge = beside[first];
    for (let at = first; at < last; at++) {
      const length = Math.hypot(lead, bulge);
      const cos = length > 0 ? lead / length : 1;
      const sin = length > 0 ? bulge / length : 0;
      if (at > first) beside[at - 1] = length;
      const mixed = sin * (diagonal[at + 1] - diagonal[at]) + 2 * cos * beside[at];
      diagonal[at] += sin * mixed;
      diagonal[at + 1] -= sin * mixed;
      lead = cos * mixed - beside[at];
      beside[at] = lead;
      if (at + 1 < last) {
        bulge = sin * beside[at + 1];
        beside[at + 1] *= cos;
      }
      for (let cell = at * size, end = cell + size; cell < end; cell++) {
        const upper = basis[cell];
        basis[cell] = cos * upper + sin * basis[cell + size];
        basis[cell + size] = cos * basis[cell + size] - sin * upper;
      }
    }
  }
  const order = [...diagonal.keys()].sort((a, b) => diagonal[b] - diagonal[a]);
  const vectors = new Float64Array(size * size);
  for (const [rank, at] of order.entries()) vectors.set(rowOf(basis, size, at), rank * size);
  return { values: Float64Array.from(order, (at) => diagonal[at]), vectors };
}

/** All eigenpairs of a symmetric matrix, in time cubic in its size. The matrix is left unchanged. */
export function symmetricEigen(matrix: Float64Array, size: number): Eigenpairs {
  const [work, basis] = [matrix.slice(0, size * size), identity(size)];
  const [diagonal, beside] = [new Float64Array(size), new Float64Array(size)];
  for (let step = 0; step < size; step++) {
    const tail = (row: number): Float64Array => rowOf(work, size, row).subarray(step + 1);
    // A Householder reflection, I - mirror mirrorᵀ, clears this row beyond its neighbour.
    const mirror = tail(step);
    const norm = Math.sqrt(dot(mirror, mirror));
    diagonal[step] = work[step * size + step];
    if (norm === 0) continue;
    beside[step] = mirror[0] > 0 ? -norm : norm;
    const scale = 1 / Math.sqrt(norm * (norm + Math.abs(mirror[0])));
    mirror[0] -= beside[step];
    for (let at = 0; at < mirror.length; at++) mirror[at] *= scale;
    const image = mirror.map((_, at) => dot(mirror, tail(step + 1 + at)));
    addScaled(image, mirror, -dot(image, mirror) / 2);
    const shadow = new Float64Array(size);
    for (let at = 0; at < mirror.length; at++) {
      const row = tail(step + 1 + at);
      addScaled(row, image, -mirror[at]);
      addScaled(row, mirror, -image[at]);
      addScaled(shadow, basis, mirror[at], (step + 1 + at) * size);
    }
    for (let at = 0; at < mirror.length; at++)
      addScaled(rowOf(basis, size, step + 1 + at), shadow, -mirror[at]);
  }
  return diagonalise(diagonal, beside, basis);
}

const LANCZOS_STEPS = 60;
const LANCZOS_ROUNDS = 8;

/** Makes a vector orthogonal to some orthonormal ones and of length 1. Returns the length that it had. */
function orthonormalise(vector: Float64Array, others: readonly Float64Array[]): number {
  let length = Math.sqrt(dot(vector, vector));
  // Where most of the vector cancels, what is left is rounding error, and needs a second pass.
  for (let pass = 0, before = Infinity; pass < 3 && length < before / 10; pass++) {
    for (const other of others) addScaled(vector, other, -dot(vector, other));
    [before, length] = [length, Math.sqrt(dot(vector, vector))];
  }
  for (let at = 0; length > 0 && at < vector.length; at++) vector[at] /= length;
  return length;
}

/**
 * The largest eigenpairs of a symmetric operator, by Lanczos iteration. Each is sought apart from
 * those before it, so repeated eigenvalues are found. After 480 products for one pair it settles
 * for what it has, which happens only where eigenvalues nearly tie.
 *
 * @param multiply - Writes the product of the operator and `vector` to `out`.
 * @param tolerance - Of a pair's residual, relative to the largest eigenvalue.
 */
export async function leadingEigen(
  multiply: (vector: Float64Array, out: Float64Array) => void | Promise<void>,
  size: number,
  count: number,
  tolerance = 1e-12,
): Promise<Eigenpairs> {
  const [values, vectors] = [new Float64Array(count), new Float64Array(count * size)];
  const found: Float64Array[] = [];
  const random = createRandom(size);
  for (let rank = 0; rank < count; rank++) {
    const best = rowOf(vectors, size, rank);
    for (let at = 0; at < size; at++) best[at] = random.uniform() - 0.5;
    const most = Math.min(LANCZOS_STEPS, size - rank);
    for (let round = 0, settled = false; round < LANCZOS_ROUNDS && !settled; round++) {
      orthonormalise(best, found);
      const basis = [best.slice()];
      const [diagonal, beside] = [new Float64Array(most), new Float64Array(most)];
      for (let steps = 1; ; steps++) {
        const [last, next] = [basis[steps - 1], new Float64Array(size)];
        await multiply(last, next);
        diagonal[steps - 1] = dot(next, last);
        beside[steps - 1] = orthonormalise(next, [...found, ...basis]);
        const ritz = diagonalise(diagonal.slice(0, steps), beside.slice(0, steps), identity(steps));
        const scale = Math.max(
          Math.abs(values[0]),
          Math.abs(ritz.values[0]),
          -ritz.values[steps - 1],
        );
        settled = !(Math.abs(beside[steps - 1] * ritz.vectors[steps - 1]) > tolerance * scale);
        if (settled || steps === most) {
          values[rank] = ritz.values[0];
          best.fill(0);
          for (const [at, vector] of basis.entries()) addScaled(best, vector, ritz.vectors[at]);
          break;
        }
        basis.push(next);
      }
    }
    found.push(best);
  }
  return { values, vectors };
}
