import { dataFile, expectClose, needsData } from "@tracta/testing";
import { expect, test } from "vitest";
import { classifierPath, fitClassifier, readSamples } from "../src/index.js";
import {
  draw,
  inner,
  listen,
  mean,
  QUIET,
  slopesOf,
  solve,
  sum,
  upTo,
  weightsOf,
} from "./support.js";

const sample = draw({ classes: 3 });
const { x, y, data } = sample;
const members = upTo(3).map((label) => x.filter((_, row) => y[row] === label));
const centreOf = (rows) => upTo(100).map((at) => mean(rows.map((row) => row[at])));
const [overall, means] = [centreOf(x), members.map(centreOf)];
const pooled = (a, b) =>
  sum(x.map((row, at) => (row[a] - means[y[at]][a]) * (row[b] - means[y[at]][b]))) / 17;
const fresh = draw({ classes: 3, seed: 9 });

function expectPosterior(model, scoreOf) {
  const wanted = fresh.x.map((row) => {
    const scores = upTo(3).map(
      (label) => scoreOf(row, label) + Math.log(members[label].length / 20),
    );
    return scores.map((score) => 1 / sum(scores.map((other) => Math.exp(other - score))));
  });
  expectClose(
    model.predict(fresh.data).map(({ probabilities }) => Object.values(probabilities)),
    wanted,
    1e-8,
  );
}

test.each([
  [{ threshold: 0.7 }, 1],
  [{ threshold: 0.7, thresholding: "hard" }, 1],
  [{ method: "diagonal-lda" }, 0],
])("centroids with %j equal their definition", async (options, offset) => {
  const spreads = upTo(100).map((at) => Math.sqrt(pooled(at, at)));
  const median = mean(spreads.toSorted((a, b) => a - b).slice(49, 51));
  const units = spreads.map((spread) => spread + offset * median);
  const { threshold = 0, thresholding } = options;
  const centroids = means.map((own, label) =>
    own.map((value, at) => {
      const unit = Math.sqrt(1 / members[label].length - 1 / 20) * units[at];
      const difference = (value - overall[at]) / unit;
      const cut = thresholding ? 0 : Math.sign(difference) * threshold;
      return overall[at] + (Math.abs(difference) > threshold ? unit * (difference - cut) : 0);
    }),
  );
  expectPosterior(
    await fitClassifier(data, {
      target: "y",
      folds: 0,
      ...(options.method !== "diagonal-lda" && { standardize: false }),
      ...options,
    }),
    (row, label) =>
      -sum(row.map((value, at) => ((value - centroids[label][at]) / units[at]) ** 2)) / 2,
  );
});

test("the reduced discriminant equals the one that inverts the whole covariance", async () => {
  const covariance = upTo(100).map((a) => upTo(100).map((b) => (a === b ? 1 : 0.6) * pooled(a, b)));
  const solved = means.map((own) => solve(covariance, own));
  const model = await fitClassifier(data, { target: "y", method: "rda", gamma: 0.6, folds: 0 });
  expectPosterior(
    model,
    (row, label) => inner(row, solved[label]) - inner(means[label], solved[label]) / 2,
  );
});

test("the reduced multinomial fit is the minimum over all features, and sums to zero", async () => {
  const model = await fitClassifier(data, {
    target: "y",
    method: "ridge",
    penalty: 0.5,
    standardize: false,
  });
  const weights = weightsOf(model, 100);
  expectClose(
    slopesOf(model, sample),
    weights.map((own) => [...own.map((weight) => 0.5 * weight), 0]),
    1e-9,
  );
  expectClose(
    model.features().map((feature) => sum(feature.weights)),
    new Array(100).fill(0),
    1e-9,
  );
});

test("elimination keeps nested sets, and ends with the features that matter", async () => {
  const strong = draw({ rows: 40, classes: 2, signal: 4 });
  const path = await classifierPath(strong.data, {
    target: "y",
    method: "svm-elimination",
    keep: [3, 10, 500],
  });
  const [few, more, all] = path.map((model) => model.features().map(({ name }) => name));
  expect([few, more.length, all.length]).toEqual([["g0", "g1", "g2"], 10, 100]);
  expect(more).toEqual(expect.arrayContaining(few));
  expect(path[0].predict(strong.data)[0]).toEqual({ predicted: "0" });
});

test("a path on separable classes ends early, with finite weights", async () => {
  const { options, told } = listen();
  const model = await fitClassifier(draw({ classes: 2, signal: 9 }).data, {
    ...options,
    target: "y",
    method: "lasso",
    penalty: 0,
  });
  expect(told()).toMatch(/^separable: /);
  expect(Math.max(...weightsOf(model, 100)[0].map(Math.abs))).toBeLessThan(20);
});

test("the childhood tumours give the published genes and errors", async (context) => {
  needsData(context, "genes/srbct");
  const read = (part) =>
    readSamples(dataFile(`genes/srbct/Khan_x${part}.csv.gz`), {
      labels: dataFile(`genes/srbct/Khan_y${part}.csv`),
    });
  const [train, held] = [await read("train"), await read("test")];
  const path = await classifierPath(train, {
    ...QUIET,
    target: "x",
    threshold: [4.34, 0],
    standardize: false,
  });
  expect(
    path.map((model) => [
      model.features().length,
      model.predict(held).filter(({ predicted }, row) => predicted !== held.text("x", row)).length,
    ]),
  ).toEqual([
    [43, 0],
    [2308, 5],
  ]);
});
