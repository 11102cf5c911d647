import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import { addScaled, dotAt, sigmoid, softmax } from "../src/index.js";
import { elasticNetPath, minimizeProximal, softThreshold, solveGramLasso } from "../src/lasso.js";

const [ROWS, COLUMNS] = [24, 70];
const random = createRandom(3);
const shared = new Float64Array(ROWS).map(() => random.normal());
const x = new Float64Array(ROWS * COLUMNS).map((_, at) => 1 + shared[at % ROWS] + random.normal());
x.copyWithin(ROWS, 0, ROWS);
const signal = shared.map((_, row) => 2 * x[row] - x[5 * ROWS + row] + random.normal());
const penalties = Array.from({ length: 25 }, (_, step) => 3 * 0.75 ** step);

/** How far a slope is from what optimality demands of it. */
const violation = (slope, value, lasso) =>
  value === 0 ? Math.abs(slope) - lasso : Math.abs(slope - lasso * Math.sign(value));

const FAMILIES = [undefined, 2, 3].flatMap((classes) => [1, 0.4].map((alpha) => [classes, alpha]));
test.each(FAMILIES)(
  "a path with %s classes and alpha %s is optimal throughout",
  (classes, alpha) => {
    const y = classes
      ? signal.map((value) => Number(value > 1) + Number(classes > 2 && value > 2.5))
      : signal;
    let step = 0;
    for (const fit of elasticNetPath({ x, y, classes, alpha, tolerance: 1e-9 }, penalties)) {
      const penalty = penalties[step++];
      expect(fit.converged).toBe(true);
      const scores = fit.coefficients.map((values, output) => {
        const sum = new Float64Array(ROWS).fill(fit.intercepts[output]);
        for (const [at, value] of values.entries()) addScaled(sum, x, value, at * ROWS);
        return sum;
      });
      for (const [output, values] of fit.coefficients.entries()) {
        const errors = y.map((wanted, row) => {
          const all = Float64Array.from(scores, (score) => score[row]);
          if (classes !== 3) return wanted - (classes ? sigmoid(all[0]) : all[0]);
          softmax(all);
          return Number(wanted === output) - all[output];
        });
        expect(errors.reduce((a, b) => a + b) / ROWS).toBeCloseTo(0, 7);
        const gaps = values.map((value, at) =>
          violation(
            dotAt(errors, x, at * ROWS) / ROWS - penalty * (1 - alpha) * value,
            value,
            penalty * alpha,
          ),
        );
        expect(Math.max(...gaps)).toBeLessThan(1e-7);
        if (alpha < 1) expect(values[0]).toBeCloseTo(values[1], 5);
        else if (!classes) expect(values.filter(Boolean).length).toBeLessThanOrEqual(ROWS);
      }
    }
  },
);

test("coordinate descent on a singular Gram matrix and proximal gradient reach the same minimum", async () => {
  const column = (at) => x.subarray(at * ROWS, (at + 1) * ROWS);
  const gram = new Float64Array(COLUMNS ** 2).map(
    (_, cell) => dotAt(column(cell % COLUMNS), x, Math.floor(cell / COLUMNS) * ROWS) / ROWS,
  );
  const target = new Float64Array(COLUMNS).map((_, at) => dotAt(signal, x, at * ROWS) / ROWS);
  const weights = target.map((_, at) => (at === 1 ? Infinity : at === 7 ? 0 : 0.02));
  const [found, fitted, other] = [0, 1, 2].map(() => new Float64Array(COLUMNS));
  expect(
    solveGramLasso({ gram, target, penalties: weights, tolerance: 1e-12 }, found, fitted),
  ).toBe(true);
  expect(
    Math.max(...found.map((value, at) => violation(target[at] - fitted[at], value, weights[at]))),
  ).toBeLessThan(1e-10);
  const { converged } = await minimizeProximal(
    {
      gradient: (point, out) =>
        out.set(target.map((value, at) => dotAt(point, gram, at * COLUMNS) - value)),
      shrink: (point, step) =>
        point.set(point.map((value, at) => softThreshold(value, step * weights[at]))),
      ...{ tolerance: 1e-10, iterations: 20_000, step: 1 },
    },
    other,
  );
  expect(converged).toBe(true);
  for (const [at, value] of found.entries()) expect(other[at]).toBeCloseTo(value, 6);
});
