import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as numerics from "../src/index.js";

const { chiSquareTail, logAddExp, logNormalInterval, logSumExp, normalCdf, normalQuantile } =
  numerics;
const known = readFileSync(new URL("fixtures/special-functions.txt", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split(" "));

test.each([
  ["logNormalInterval", 2e-14],
  ["normalCdf", 2e-15],
  ["normalQuantile", 3e-14],
  ["logGamma", 1e-13],
  ["regularizedGammaP", 1e-12],
  ["regularizedGammaQ", 1e-11],
])("%s is within a relative %d of 80-digit arithmetic", (name, tolerance) => {
  const cases = known.filter((row) => row[0] === name).map((row) => row.slice(1).map(Number));
  expect(cases.length).toBeGreaterThan(9);
  for (const row of cases) {
    const error = Math.abs(
      new Map(Object.entries(numerics)).get(name)(...row.slice(0, -1)) - row.at(-1),
    );
    expect(error, String(row)).toBeLessThanOrEqual(tolerance * Math.abs(row.at(-1)));
  }
});

test("the masses of adjoining intervals add up", () => {
  const width = fc.double({ min: 1e-9, max: 4, noNaN: true });
  const start = fc.double({ min: -12, max: 12, noNaN: true });
  const adds = fc.property(start, width, width, (low, first, second) => {
    const middle = low + first;
    const high = middle + second;
    const parts = logAddExp(logNormalInterval(low, middle), logNormalInterval(middle, high));
    expect(parts).toBeCloseTo(logNormalInterval(low, high), 12);
  });
  fc.assert(adds, { seed: 1, numRuns: 2000 });
});

test("the ends of each domain give their limits", () => {
  expect(logNormalInterval(-Infinity, Infinity)).toBe(0);
  expect(logNormalInterval(-Infinity, 0)).toBeCloseTo(-Math.LN2, 15);
  expect([logNormalInterval(1, 1), logNormalInterval(2, 1)]).toEqual([-Infinity, -Infinity]);
  expect([-Infinity, 0, Infinity, NaN].map(normalCdf)).toEqual([0, 0.5, 1, NaN]);
  expect([0, 0.5, 1, 2].map(normalQuantile)).toEqual([-Infinity, 0, Infinity, NaN]);
  expect([0, 1, 2, -1].map(numerics.logGamma)).toEqual([Infinity, 0, 0, NaN]);
  expect([-1e-17, 0, Infinity, NaN].map((x) => chiSquareTail(x, 30))).toEqual([1, 1, 0, NaN]);
  expect(chiSquareTail(3.841458820694124, 1)).toBeCloseTo(0.05, 14);
});

test("sums in log space neither overflow nor turn into NaN", () => {
  expect(logSumExp([1000, 1000, -Infinity])).toBeCloseTo(1000 + Math.LN2, 12);
  expect(logAddExp(-1000, -1000)).toBeCloseTo(-1000 + Math.LN2, 12);
  expect([[], [-Infinity], [Infinity, 0]].map(logSumExp)).toEqual([-Infinity, -Infinity, Infinity]);
  expect(logAddExp(-Infinity, -Infinity)).toBe(-Infinity);
});
