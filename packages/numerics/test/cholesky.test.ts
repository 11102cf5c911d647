import fc from "fast-check";
import { expect, test } from "vitest";
import {
  cholesky,
  choleskyInverse,
  choleskyLogDeterminant,
  solveLower,
  solveLowerTransposed,
} from "../src/index.js";

test("factors a known matrix in place, at the start of a longer array", () => {
  const matrix = Float64Array.of(4, 12, -16, 12, 37, -43, -16, -43, 98, 7);
  expect(cholesky(matrix, 3)).toBe(true);
  expect([...matrix]).toEqual([2, 0, 0, 6, 1, 0, -8, 5, 3, 7]);
  expect(choleskyLogDeterminant(matrix, 3)).toBeCloseTo(Math.log(36), 14);
});

test.each([
  [1, 2, 2, 1],
  [1, 1, 1, 1],
  [1, NaN, NaN, 1],
  [Infinity, 0, 0, 1],
])("refuses [%d %d; %d %d]", (...entries) => {
  expect(cholesky(Float64Array.from(entries), 2)).toBe(false);
});

test("solving and inverting undo the matrix", () => {
  const entries = fc.array(fc.integer({ min: -5, max: 5 }), { minLength: 49, maxLength: 49 });
  const undoes = fc.property(fc.integer({ min: 1, max: 7 }), entries, (size, root) => {
    const matrix = Float64Array.from({ length: size * size }, (_, at) => {
      const [row, column] = [Math.floor(at / size), at % size];
      let sum = row === column ? 1 : 0;
      for (let inner = 0; inner < 7; inner++)
        sum += root[row * 7 + inner] * root[column * 7 + inner];
      return sum;
    });
    const factor = new Float64Array(size * size);
    expect(cholesky(matrix, size, factor)).toBe(true);
    const inverse = new Float64Array(size * size).fill(NaN);
    choleskyInverse(factor, size, inverse);
    for (let row = 0; row < size; row++) {
      const vector = matrix.slice(row * size, (row + 1) * size);
      for (let column = 0; column < size; column++) {
        const product = vector.reduce(
          (sum, value, at) => sum + value * inverse[at * size + column],
          0,
        );
        expect(product).toBeCloseTo(row === column ? 1 : 0, 10);
      }
      solveLower(factor, size, vector);
      solveLowerTransposed(factor, size, vector);
      for (const [at, value] of vector.entries()) expect(value).toBeCloseTo(at === row ? 1 : 0, 10);
    }
    choleskyInverse(factor, size, factor);
    expect(factor).toEqual(inverse);
  });
  fc.assert(undoes, { seed: 1 });
});
