import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { multiplyWith, quantize, searchAlgorithm, verifyAlgorithm } from "../src/strassen.js";
import { allStates, normals, range, sum } from "./support.js";

const rows = (text) =>
  text.split(" ").map((row) => Array.from(row, (sign) => "-0+".indexOf(sign) - 1));
const triple = (a, b, c) => ({ shape: [2, 2, 2], a: rows(a), b: rows(b), c: rows(c) });
const STRASSEN = triple(
  "+00+ 0+0+ +000 000+ +0+0 -+00 00+-",
  "+00+ +000 00+- -+00 000+ +0+0 0+0+",
  "+00+-0+ 0+0+000 00+0+00 +-+00+0",
);
const LEARNED = triple(
  "--00 000+ --++ -0+0 --+0 00+0 0-00",
  "--00 000+ 0+00 +0+0 ---0 ++++ 00-0",
  "+00--0+ 00+++0- -000++- 0+0000+",
);

test("the paper's triples verify, with 18 and 24 additions", () => {
  expect(verifyAlgorithm(LEARNED)).toEqual({ exact: true, multiplications: 7, additions: 24 });
  expect(verifyAlgorithm(STRASSEN)).toEqual({ exact: true, multiplications: 7, additions: 18 });
});

test.each([STRASSEN, LEARNED])("row stacking fails, and so does any flipped entry", (algorithm) => {
  const swap = ([p, q, r, s]) => [p, r, q, s];
  const { a, b, c } = algorithm;
  expect(verifyAlgorithm({ ...algorithm, a: a.map(swap), b: b.map(swap), c: swap(c) }).exact).toBe(
    false,
  );
  for (const name of ["a", "b", "c"]) {
    for (const [row, column] of allStates([algorithm[name].length, algorithm[name][0].length])) {
      const flipped = structuredClone(algorithm);
      flipped[name][row][column] *= -1;
      expect(verifyAlgorithm(flipped).exact).toBe(algorithm[name][row][column] === 0);
    }
  }
});

test.each(allStates([3, 2, 3]))("the schoolbook product verifies (%i, %i, %i)", (...sizes) => {
  const [k, m, n] = sizes.map((size) => size + 1);
  const products = allStates([k, m, n]);
  const unit = (size, one) => range(size).map((at) => Number(at === one));
  const algorithm = {
    shape: [k, m, n],
    a: products.map(([i, j]) => unit(k * m, j * k + i)),
    b: products.map(([, j, l]) => unit(m * n, l * m + j)),
    c: range(k * n).map((out) => products.map(([i, , l]) => Number(l * k + i === out))),
  };
  expect(verifyAlgorithm(algorithm).exact).toBe(true);
});

test("a found algorithm multiplies 8 by 8 exactly, in 343 products", async () => {
  const { algorithm } = await searchAlgorithm({ seed: 1 });
  const random = createRandom(1);
  const [a, b] = range(2).map(() => range(8).map(() => range(8).map(() => random.integer(19) - 9)));
  const product = a.map((row) =>
    range(8).map((column) => sum(row.map((x, at) => x * b[at][column]))),
  );
  expect(multiplyWith(algorithm, a, b)).toEqual({ product, multiplications: 343 });
});

test("six products never verify, and bad input is refused", async () => {
  expect(await searchAlgorithm({ multiplications: 6, restarts: 10, pairs: 20_000 })).toEqual({
    restarts: 10,
  });
  await expect(searchAlgorithm({ shape: [9, 9, 9] })).rejects.toThrow(/three sizes/);
  await expect(searchAlgorithm({ signal: AbortSignal.abort() })).rejects.toThrow(/cancelled/);
  expect(() => verifyAlgorithm({ ...LEARNED, a: LEARNED.a.slice(1) })).toThrow(/r by km/);
  expect(() => multiplyWith(LEARNED, [[1, 2]], [[1]])).toThrow(/as many columns/);
});

test("the quantiser gives the worked figures", () => {
  const { signs, scale, threshold } = quantize([0.9, -0.1, 0.4, -0.8, 0.05, -0.3]);
  expect([...signs]).toEqual([1, 0, 1, -1, 0, -1]);
  expect([scale, threshold]).toEqual([expect.closeTo(0.6, 12), expect.closeTo(0.2975, 12)]);
  const normal = quantize(normals(200_000));
  expect(normal.threshold).toBeCloseTo(0.559, 2);
  expect(normal.scale).toBeCloseTo(1.18, 2);
  expect(normal.signs.filter((sign) => sign === 0).length / 200_000).toBeCloseTo(0.423, 2);
  expect(quantize([0, 0]).scale).toBe(0);
  expect(quantize([0.6, -0.4], "fixed")).toEqual({
    signs: Int8Array.of(1, 0),
    scale: 1,
    threshold: 0.5,
  });
});
