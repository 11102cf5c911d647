import { expect, test } from "vitest";
import { fitClassifier, fitRegression, loadLinearModel } from "../src/index.js";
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

test("a label matches in any case, and an unseen one is not taken for the first", async () => {
  const rows = Array.from({ length: 60 }, (_, at) => ({
    ward: ["east", "north", "west"][at % 3],
    y: 10 * (at % 3) + (at % 5) / 10,
  }));
  const fitted = await fitRegression(rows, { target: "y", method: "ridge", ...QUIET });
  for (const model of [fitted, await loadLinearModel(fitted.toBytes())]) {
    const codes = [];
    const found = model.predict(
      ["east", "WEST", "south", null].map((ward) => ({ ward })),
      { onWarning: ({ code }) => codes.push(code) },
    );
    expect(found.map(({ predicted }) => Math.round(predicted))).toEqual([0, 20, 10, 10]);
    expect(codes).toEqual(["unseen-label"]);
  }
});
