import { expect, test } from "vitest";
import { fitClassifier, fitRegression } from "../src/index.js";
import { draw, QUIET, weightsOf } from "./support.js";

const JOBS = {
  classes: { fit: fitClassifier, ...draw({ rows: 30, columns: 12, classes: 2 }) },
  values: { fit: fitRegression, ...draw({ rows: 30, columns: 12 }) },
};

/** The most that a weight moves, in the first units, when one column is given in another unit. */
async function changeOf(job, options) {
  const { fit, data } = JOBS[job];
  const [before, after] = await Promise.all(
    [1, 100].map(async (unit) => {
      const rows = data.map((row) => ({ ...row, g1: row.g1 * unit }));
      const model = await fit(rows, { target: "y", folds: 3, ...QUIET, ...options });
      return weightsOf(model, 12).flatMap((weights) => weights.with(1, weights[1] * unit));
    }),
  );
  expect(before.some((weight) => weight !== 0)).toBe(true);
  return Math.max(...before.map((weight, at) => Math.abs(weight - after[at])));
}

test.each([
  ...["diagonal-lda", "rda", "svm", "svm-elimination"].map((method) => [method, "classes"]),
  ...["lasso", "elastic-net", "ridge"].map((method) => [method, "values"]),
])("%s does not depend on a column's unit", async (method, job) => {
  expect(await changeOf(job, { method })).toBeLessThan(1e-6);
});

test.each([
  ["shrunken-centroids", "classes"],
  ["fused-lasso", "values"],
  ["supervised-components", "values"],
  ["thresholded-pls", "values"],
  // Units reach it only through the components, so the column must be among those kept.
  ["preconditioned-lasso", "values", { keep: 12 }],
])(
  "%s depends on a column's unit only if told not to standardise",
  async (method, job, options = {}) => {
    expect(await changeOf(job, { method, ...options, standardize: false })).toBeGreaterThan(1e-3);
    expect(await changeOf(job, { method, ...options })).toBeLessThan(1e-6);
  },
);
