import { createRandom } from "@tracta/core";
import { expect, test } from "vitest";
import {
  fitClassifier,
  fitKernelClassifier,
  fitRegression,
  fitRiskScore,
  testFeatures,
} from "../src/index.js";
import { splitFolds } from "../src/validation.js";
import { draw, lifetimes, listen, mean, QUIET, upTo } from "./support.js";

test("folds hold out each row once, and spread each class evenly", () => {
  const y = Float64Array.from(upTo(23), (row) => Number(row % 4 === 0));
  const folds = splitFolds({ y, classes: ["a", "b"] }, upTo(23), 3, createRandom(1));
  expect(folds.flatMap(({ held }) => held).sort((a, b) => a - b)).toEqual(upTo(23));
  expect(folds.map(({ held }) => held.filter((row) => y[row]).length)).toEqual([2, 2, 2]);
});

test.each([
  { method: "lasso", penalty: 0.3 },
  { method: "ridge", penalty: 1, standardize: false },
  { method: "supervised-components", keep: 5 },
  { method: "thresholded-pls", keep: 5 },
])("leaving one out equals fitting %j afresh without each row", async (options) => {
  const { data } = draw({ rows: 10, columns: 30 });
  const errors = [];
  for (const row of data) {
    const model = await fitRegression(
      data.filter((other) => other !== row),
      { target: "y", ...options },
    );
    errors.push((model.predict([row])[0].predicted - row.y) ** 2);
  }
  const { summary } = await fitRegression(data, { target: "y", folds: 10, ...options });
  expect(summary.curve[0].error).toBeCloseTo(mean(errors), 8);
});

test("on noise the error is that of a coin", async () => {
  const errors = [];
  for (const seed of upTo(20)) {
    const { data } = draw({ rows: 30, columns: 150, classes: 2, signal: 0, seed: 50 + seed });
    errors.push(
      (await fitClassifier(data, { target: "y", folds: 3, outerFolds: 3, seed })).summary
        .nestedError,
    );
  }
  expect(Math.abs(mean(errors) - 0.5)).toBeLessThan(0.08);
});

test("among equal errors the largest threshold wins, and a seed repeats the fit", async () => {
  const run = () => fitClassifier(draw({ classes: 2, signal: 6 }).data, { target: "y", seed: 4 });
  const { curve, value } = (await run()).summary;
  const best = curve.filter(({ error }) => error === 0).map((point) => point.value);
  expect(best.length).toBeGreaterThan(1);
  expect(value).toBe(Math.max(...best));
  expect((await run()).toBytes()).toEqual((await run()).toBytes());
});

const classed = draw({ classes: 2, columns: 25, signal: 4 }).data;
const METHODS = [
  ...[
    "shrunken-centroids",
    "diagonal-lda",
    "rda",
    "lasso",
    "elastic-net",
    "ridge",
    "svm",
    "svm-elimination",
  ].map((method) => [method, fitClassifier]),
  ...[
    "lasso",
    "ridge",
    "fused-lasso",
    "supervised-components",
    "thresholded-pls",
    "preconditioned-lasso",
  ].map((method) => [method, fitRegression]),
];

test.each(METHODS)(
  "%s copes with constant, rare and empty cells, and names them",
  async (method, fit) => {
    const { options, told } = listen();
    const messy = classed.map((row, at) => ({
      ...row,
      flat: 7,
      rare: at === 3 ? 2.5 : 0,
      site: at % 3 ? "north" : "south",
      g4: at % 5 ? row.g4 : null,
      y: at === 19 ? null : row.y,
    }));
    const model = await fit(messy, { ...options, target: "y", method, folds: 3 });
    expect(told()).toMatch(/1 of 20 rows.*constant: "flat".*Empty cells.*"g4"/s);
    expect(
      mean(model.predict(messy).map(({ predicted }, row) => Math.abs(predicted - classed[row].y))),
    ).toBeLessThan(0.25);
  },
);

test("small classes get a notice, or a refusal by name", async () => {
  const { options, told } = listen();
  const withRare = (count) =>
    classed.map((row, at) => ({ ...row, y: at < count ? "rare" : `c${row.y}` }));
  const { summary } = await fitClassifier(withRare(2), { ...options, target: "y", outerFolds: 5 });
  expect(told()).toMatch(/small-class: .*not every fold .*"rare".*no nested error/s);
  expect(summary.nestedError).toBeUndefined();
  await expect(fitClassifier(withRare(1), { target: "y" })).rejects.toThrow(/one of "rare"/);
});

test.each([
  [{ target: "absent" }, /"absent"/],
  [{ target: "g0" }, /20 different values/],
  [{ method: "forest" }, /shrunken-centroids/],
  [{ gamma: 0.5 }, /no use for "gamma"/],
  [{ method: "rda", gamma: 1 }, /gamma/],
  [{ method: "ridge", penalty: 0 }, /above 0/],
  [{ threshold: [] }, /threshold/],
  [{ folds: 1 }, /One fold/],
  [{ fold: 3 }, /"fold"/],
  [{ ignore: upTo(25).map((at) => `g${at}`) }, /No column is a feature/],
])("refuses %j", async (options, message) => {
  await expect(fitClassifier(classed, { ...QUIET, target: "y", ...options })).rejects.toThrow(
    message,
  );
});

test("new rows need the chosen features as numbers, and no others", async () => {
  const model = await fitClassifier(classed, { target: "y", threshold: 3, standardize: false });
  const few = Object.fromEntries(model.features().map(({ name }) => [name, classed[0][name]]));
  expect(model.predict([few])).toEqual(model.predict([classed[0]]));
  expect(() => model.predict([{ g9: 1 }])).toThrow(/"g0"/);
  expect(() => model.predict([{ ...few, g0: "high" }])).toThrow(/"g0" must hold numbers/);
});

test.each([
  ["a classifier", (options) => fitClassifier(classed, { target: "y", outerFolds: 2, ...options })],
  [
    "a risk score",
    (options) => fitRiskScore(lifetimes(), { time: "time", event: "died", ...options }),
  ],
  ["a kernel classifier", (options) => fitKernelClassifier(classed, { target: "y", ...options })],
  ["a test", (options) => testFeatures(classed, { target: "y", ...options })],
])("%s reports progress, and stops when asked", async (_, run) => {
  const fractions = [];
  await run({ onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(fractions.at(-1)).toBeCloseTo(1, 12);
  const controller = new AbortController();
  await expect(
    run({ signal: controller.signal, onProgress: () => controller.abort() }),
  ).rejects.toMatchObject({ code: "cancelled" });
});
