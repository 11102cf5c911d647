/** Exact algorithms for matrix products, as three matrices of -1, 0 and 1. */
import { invalidData } from "@tracta/core";
import { isCount } from "../files.js";

export type Matrix = readonly (readonly number[])[];

/** vec(AB) = c ((a vec A) ⊙ (b vec B)), where vec stacks columns. It multiplies `a.length` times. */
export interface BilinearAlgorithm {
  /** A is k by m, and B is m by n. */
  readonly shape: readonly [k: number, m: number, n: number];
  readonly a: Matrix;
  readonly b: Matrix;
  readonly c: Matrix;
}

const isMatrix = (matrix: Matrix, rows: number, columns: number): boolean =>
  Array.isArray(matrix) && matrix.length === rows && matrix.every((row) => row?.length === columns);

/** Compares an algorithm with the product's tensor, entry by entry, in whole numbers. */
export function verifyAlgorithm({ shape, a, b, c }: BilinearAlgorithm): {
  exact: boolean;
  multiplications: number;
  additions: number;
} {
  const [k, m, n] = shape ?? [];
  const r = a?.length;
  const fits =
    [k, m, n].every((size) => isCount(size)) &&
    isMatrix(a, r, k * m) &&
    isMatrix(b, r, m * n) &&
    isMatrix(c, k * n, r);
  if (!fits || ![a, b, c].flat(2).every((entry) => [-1, 0, 1].includes(entry))) {
    throw invalidData(
      "An algorithm of shape [k, m, n] needs matrices of -1, 0 and 1: a of r by km, b of r by mn, and c of kn by r.",
    );
  }
  let exact = true;
  for (let out = 0; out < k * n; out++) {
    for (let left = 0; left < k * m; left++) {
      for (let right = 0; right < m * n; right++) {
        const wanted =
          left % k === out % k &&
          Math.floor(left / k) === right % m &&
          Math.floor(right / m) === Math.floor(out / k);
        const found = c[out].reduce((sum, sign, j) => sum + sign * a[j][left] * b[j][right], 0);
        exact &&= found === Number(wanted);
      }
    }
  }
  const additions = [...a, ...b, ...c].reduce(
    (sum, row) => sum + Math.max(0, row.filter(Boolean).length - 1),
    0,
  );
  return { exact, multiplications: r, additions };
}

/** The blocks of a matrix, column by column. */
function blocksOf(matrix: Matrix, down: number, across: number): Matrix[] {
  const height = matrix.length / down;
  const width = matrix[0].length / across;
  return Array.from({ length: down * across }, (_, at) => {
    const top = (at % down) * height;
    const left = Math.floor(at / down) * width;
    return matrix.slice(top, top + height).map((row) => row.slice(left, left + width));
  });
}

const combine = (signs: readonly number[], blocks: readonly Matrix[]): number[][] =>
  blocks[0].map((row, y) =>
    row.map((_, x) =>
      signs.reduce(
        (sum, sign, at) =>
          sign > 0 ? sum + blocks[at][y][x] : sign < 0 ? sum - blocks[at][y][x] : sum,
        0,
      ),
    ),
  );

/** Applies an exact algorithm to blocks for as long as the sizes divide, and counts its products. */
export function multiplyWith(
  algorithm: BilinearAlgorithm,
  left: Matrix,
  right: Matrix,
): { product: number[][]; multiplications: number } {
  if (!verifyAlgorithm(algorithm).exact)
    throw invalidData("This algorithm is not exact. Search for another.");
  const columns = right?.[0]?.length;
  if (
    !(left?.length && columns && isMatrix(left, left.length, right.length)) ||
    !isMatrix(right, right.length, columns)
  ) {
    throw invalidData(
      "Give two matrices as lists of rows, the first with as many columns as the second has rows.",
    );
  }
  const [k, m, n] = algorithm.shape;
  let multiplications = 0;
  function multiply(x: Matrix, y: Matrix): number[][] {
    if (x.length % k || y.length % m || y[0].length % n || k * m * n === 1) {
      multiplications += x.length * y.length * y[0].length;
      return x.map((row) =>
        y[0].map((_, column) => row.reduce((sum, entry, at) => sum + entry * y[at][column], 0)),
      );
    }
    const lefts = blocksOf(x, k, m);
    const rights = blocksOf(y, m, n);
    const products = algorithm.a.map((signs, j) =>
      multiply(combine(signs, lefts), combine(algorithm.b[j], rights)),
    );
    const blocks = algorithm.c.map((signs) => combine(signs, products));
    const height = x.length / k;
    return x.map((_, row) =>
      blocks.flatMap((block, at) =>
        at % k === Math.floor(row / height) ? block[row % height] : [],
      ),
    );
  }
  return { product: multiply(left, right), multiplications };
}
