import { createRandom } from "@tracta/core";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { loadDense } from "../src/dense.js";
import { cholesky, choleskyInverse, minimize, solveLower } from "../src/index.js";

const random = createRandom(1);
const normals = (length) => Float64Array.from({ length }, () => random.normal());
const gap = (a, b) =>
  a.reduce((largest, value, at) => Math.max(largest, Math.abs(value - b[at])), 0);
const side = fc.oneof(fc.integer({ min: 1, max: 30 }), fc.constantFrom(97, 260));

describe.for(["wasm", "auto"])("on %s", async (backend) => {
  const dense = await loadDense(backend);

  test("products equal plain sums", () => {
    const check = (rows, columns, depth, transposeA, transposeB) => {
      const [a, b] = [normals(rows * depth), normals(columns * depth)];
      const plain = new Float64Array(rows * columns).map((_, at) => {
        const [row, column] = [Math.floor(at / columns), at % columns];
        let sum = 0;
        for (let step = 0; step < depth; step++)
          sum +=
            a[transposeA ? step * rows + row : row * depth + step] *
            b[transposeB ? column * depth + step : step * columns + column];
        return sum;
      });
      expect(
        gap(dense.multiply(a, b, { rows, columns, transposeA, transposeB }), plain),
      ).toBeLessThan(1e-11);
    };
    fc.assert(fc.property(side, side, side, fc.boolean(), fc.boolean(), check), {
      seed: 1,
      numRuns: 40,
    });
    check(5, 1000, 7, false, false);
  });

  test.for([1, 7, 67])(
    "a held matrix of size %d sums its rows, and survives other work",
    async (size) => {
      const [held, matrix, weights] = [await dense.hold(size), normals(size * size), normals(size)];
      held.values.set(matrix);
      dense.multiply(normals(4000), normals(4000), { rows: 1000, columns: 1000 });
      const sum = normals(size);
      for (let count = 0; count <= size; count++) {
        const rows = [...random.permutation(size)].slice(0, count);
        held.combineRows(weights, rows, sum);
        const plain = sum.map((_, at) =>
          rows.reduce((total, row) => total + weights[row] * matrix[row * size + at], 0),
        );
        expect(gap(sum, plain)).toBeLessThan(1e-12);
      }
      expect(() => held.combineRows(weights, [size], sum)).toThrow(/below/);
    },
  );

  test.for([1, 2, 12, 13, 25, 100, 203, 401])(
    "factors, solves and inverses of size %d equal the plain ones",
    (size) => {
      const root = normals(size * (size + 20));
      const shape = { rows: size, columns: size, transposeB: true };
      const matrix = dense.multiply(root, root, shape);
      expect(gap(matrix, dense.multiply(root, root.slice(), shape))).toBeLessThan(1e-11);
      const [own, plain] = [
        matrix.map((value, at) => (at % size > at / size ? Number.NaN : value)),
        matrix.slice(),
      ];
      expect([dense.cholesky(own, size), cholesky(plain, size)]).toEqual([true, true]);
      expect(gap(own, plain)).toBeLessThan(1e-10);
      const solved = normals(size * 11);
      const column = solved.filter((_, at) => at % 11 === 10);
      dense.solveLower(own, size, solved);
      solveLower(plain, size, column);
      expect(
        gap(
          solved.filter((_, at) => at % 11 === 10),
          column,
        ),
      ).toBeLessThan(1e-10);
      dense.choleskyInverse(own, size, own);
      choleskyInverse(plain, size, plain);
      expect(gap(own, plain)).toBeLessThan(1e-10);
      for (const last of [-1, Number.NaN])
        expect(dense.cholesky(matrix.with(-1, last), size)).toBe(false);
    },
  );

  test("wrong sizes are refused before they reach the kernels", () => {
    expect(() => dense.cholesky(normals(5), 3)).toThrow(/3 by 3/);
    expect(() => dense.multiply(normals(6), normals(5), { rows: 2, columns: 2 })).toThrow(
      /5 entries/,
    );
  });
});

test("L-BFGS finds the floor of a curved valley, and stays inside a domain", async () => {
  const valley = await minimize(
    ([x, y], gradient) => {
      gradient.set([-2 * (1 - x) - 400 * x * (y - x * x), 200 * (y - x * x)]);
      return (1 - x) ** 2 + 100 * (y - x * x) ** 2;
    },
    [-1.2, 1],
    { tolerance: 1e-14 },
  );
  expect(gap(valley.point, [1, 1])).toBeLessThan(1e-6);
  expect([valley.converged, valley.evaluations < 100]).toEqual([true, true]);
  const barrier = await minimize(
    ([x], gradient) => {
      gradient[0] = 50 - 1 / x;
      return 50 * x - Math.log(x);
    },
    [3],
    { tolerance: 1e-12 },
  );
  expect(barrier.point[0]).toBeCloseTo(0.02, 6);
  expect((await minimize(() => Number.NaN, [0])).converged).toBe(false);
});
