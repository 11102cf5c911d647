/** Two small problems with f = 2 + exp(w · x), whose gradients are known by enumeration. */
import { createEstimator, diagnose } from "../../src/index.js";

export const B = {
  shape: [1, 4],
  values: [-1.5, -0.4, 0.3, 2],
  w: [0.5, -1, 0.25, 0.75],
  mean: 3.925965,
  gradient: [0.166627, -0.391927, 0.114967, 0.113856],
};
export const C = {
  shape: [1, 3, 4],
  values: [1.5, 0, -0.5, -1, 0, 0.3, -0.3, 0.6, -1, 0.5, 1, -2],
  w: [0, 0.5, -0.5, 0.25, 0.25, -0.25, 0.5, 0, -0.5, 0, 0.25, 0.5],
  mean: 3.355694,
  gradient: [
    -0.069469, 0.110666, -0.055816, 0.014619, 0.047678, -0.10753, 0.103416, -0.043564, -0.048245,
    -0.05876, 0.090519, 0.016487,
  ],
};

export function objectiveOf({ w }, f = (s) => 2 + Math.exp(s), slope = Math.exp) {
  const sums = ({ values, examples }) =>
    new Float64Array(examples.length).map((_, row) => {
      let sum = 0;
      for (let at = 0; at < w.length; at++) sum += w[at] * values[row * w.length + at];
      return sum;
    });
  return {
    evaluate: (points) => sums(points).map(f),
    differentiate(points) {
      const s = sums(points);
      const slopes = s.map(slope);
      return {
        values: s.map(f),
        gradients: points.values.map(
          (_, at) => w[at % w.length] * slopes[Math.floor(at / w.length)],
        ),
      };
    },
  };
}

export const tiled = ({ shape, values }, rows) => ({
  shape: [rows, ...shape.slice(1)],
  values: new Float64Array(rows * values.length).map((_, at) => values[at % values.length]),
});

export const make = (name, settings = {}) => createEstimator(name, { seed: 1, settings });

export async function measured(problem, estimator, draws = 200_000) {
  const { measurements } = await diagnose(problem, objectiveOf(problem), {
    estimators: [estimator],
    draws,
  });
  return measurements[0];
}

/** Of estimates that are the rows of one array. */
export function statistics(gradient, exact) {
  const rows = gradient.length / exact.length;
  const [means, squares] = [exact.map(() => 0), exact.map(() => 0)];
  for (let at = 0; at < gradient.length; at++) {
    means[at % exact.length] += gradient[at] / rows;
    squares[at % exact.length] += gradient[at] ** 2 / rows;
  }
  const variances = squares.map((square, at) => square - means[at] ** 2);
  return {
    means,
    variance: variances.reduce((a, b) => a + b),
    z: Math.max(
      ...means.map((mean, at) => Math.abs(mean - exact[at]) / Math.sqrt(variances[at] / rows)),
    ),
  };
}

export const near = (expect, values, expected, tolerance) => {
  expect(values.length).toBe(expected.length);
  expect(Math.max(...expected.map((value, at) => Math.abs(value - values[at])))).toBeLessThan(
    tolerance,
  );
};
