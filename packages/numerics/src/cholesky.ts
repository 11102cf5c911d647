// Matrices are row-major with stride `size`, and may sit at the start of a longer array.

/**
 * Factors a symmetric matrix as L Lᵀ, reading its lower triangle only. It writes L, with zeros
 * above the diagonal, to `out`: by default over the matrix.
 *
 * @returns False if the matrix is not finite and positive definite. `out` is then partly written.
 */
export function cholesky(matrix: Float64Array, size: number, out: Float64Array = matrix): boolean {
  for (let row = 0; row < size; row++) {
    const start = row * size;
    for (let column = 0; column <= row; column++) {
      const other = column * size;
      let rest = matrix[start + column];
      for (let inner = 0; inner < column; inner++) rest -= out[start + inner] * out[other + inner];
      if (column < row) out[start + column] = rest / out[other + column];
      else if (rest > 0 && rest < Infinity) out[start + row] = Math.sqrt(rest);
      else return false;
    }
    for (let column = row + 1; column < size; column++) out[start + column] = 0;
  }
  return true;
}

/** Replaces `vector` by the x that solves L x = `vector`. */
export function solveLower(factor: Float64Array, size: number, vector: Float64Array): void {
  for (let row = 0; row < size; row++) {
    const start = row * size;
    let rest = vector[row];
    for (let column = 0; column < row; column++) rest -= factor[start + column] * vector[column];
    vector[row] = rest / factor[start + row];
  }
}

/** Replaces `vector` by the x that solves Lᵀ x = `vector`. */
export function solveLowerTransposed(
  factor: Float64Array,
  size: number,
  vector: Float64Array,
): void {
  for (let row = size - 1; row >= 0; row--) {
    const start = row * size;
    const solved = vector[row] / factor[start + row];
    vector[row] = solved;
    for (let column = 0; column < row; column++) vector[column] -= factor[start + column] * solved;
  }
}

/** Writes both triangles of the inverse of L Lᵀ to `out`, which may be `factor` itself. */
export function choleskyInverse(factor: Float64Array, size: number, out: Float64Array): void {
  // First L⁻¹, then L⁻ᵀ L⁻¹. Neither pass reads an entry again once it has replaced it.
  for (let row = 0; row < size; row++) {
    const start = row * size;
    const reciprocal = 1 / factor[start + row];
    for (let column = 0; column < row; column++) {
      let sum = 0;
      for (let inner = column; inner < row; inner++) {
        sum -= factor[start + inner] * out[inner * size + column];
      }
      out[start + column] = sum * reciprocal;
    }
    out[start + row] = reciprocal;
  }
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let sum = 0;
      for (let inner = row; inner < size; inner++) {
        sum += out[inner * size + row] * out[inner * size + column];
      }
      out[row * size + column] = sum;
      out[column * size + row] = sum;
    }
  }
}

/** The logarithm of the determinant of L Lᵀ, the matrix that was factored. */
export function choleskyLogDeterminant(factor: Float64Array, size: number): number {
  let sum = 0;
  for (let row = 0; row < size; row++) sum += Math.log(factor[row * size + row]);
  return 2 * sum;
}
