/** Chapter 18 of Hastie, Tibshirani and Friedman, "The Elements of Statistical Learning", 2009. */
import { createRandom, type Random } from "@tracta/core";
import type { Table } from "@tracta/data";
import {
  adjustPValues,
  type ClassifierOptions,
  classifierPath,
  fitClassifier,
  type RegressionOptions,
  regressionPath,
} from "@tracta/high-dimensional";
import { normalCdf } from "@tracta/numerics";
import { mean } from "../circuits/binary-sets.js";
import type { Parts } from "../runner.js";
import { errorsOf, noisyColumns, readGolub, readSrbct, tableOf } from "../sparse/genes.js";
import { QUIET, repeat } from "../sparse/subjects.js";

const THREE = { digits: 3 };
const AS_IN_THE_BOOK = { standardize: false, folds: 0 };
const NOISE = 1.5;

/** Model (18.37): 50 features carry the outcome, and 200 more have a stronger pattern that does not. */
function simulate(random: Random): Table {
  const columns = noisyColumns(100, 5000, random, (row, column) =>
    column < 50 ? (row < 50 ? 3 : 4) : column < 250 ? (row % 50 < 25 ? 1.5 : 5.5) : 0,
  );
  return tableOf(
    columns,
    columns[0].map(
      (_, row) =>
        2 * mean(columns.slice(0, 50).map((values) => values[row])) + NOISE * random.normal(),
    ),
  );
}

/** For each draw, the test error of every model on each path, relative to the noise. */
function pathErrors(
  draws: number,
  paths: readonly Partial<RegressionOptions>[],
): Promise<number[][][]> {
  return repeat(draws, (seed) => {
    const random = createRandom(seed);
    const [train, test] = [simulate(random), simulate(random)];
    return repeat(paths.length, async (at) =>
      (await regressionPath(train, { target: "y", standardize: false, ...paths[at] })).map(
        (model) =>
          Math.sqrt(
            mean(
              model
                .predict(test)
                .map(({ predicted }, row) => (predicted - Number(test.value("y", row))) ** 2),
            ),
          ) / NOISE,
      ),
    );
  });
}

export const parts: Parts = {
  async srbct(marks) {
    const [train, test] = [await readSrbct("train"), await readSrbct("test")];
    const fit = (options: Partial<ClassifierOptions>): ReturnType<typeof fitClassifier> =>
      fitClassifier(train, { ...QUIET, target: "x", ...options });
    marks.between(
      "Unshrunk centroids: test errors",
      errorsOf(await fit({ ...AS_IN_THE_BOOK, threshold: 0 }), test),
      5,
      5,
    );
    for (const [threshold, genes] of [
      [2, 492],
      [3, 175],
      [4, 65],
      [4.34, 43],
    ])
      marks.between(
        `Genes at ${threshold}`,
        (await fit({ ...AS_IN_THE_BOOK, threshold })).features().length,
        genes,
        genes,
      );
    marks.atMost(
      "Test errors at 4.34",
      errorsOf(await fit({ ...AS_IN_THE_BOOK, threshold: 4.34 }), test),
      0,
    );
    marks.between(
      "The largest difference",
      (await classifierPath(train, { target: "x", standardize: false }))[0].summary.value ?? NaN,
      7.594517,
      7.594519,
      { digits: 7 },
    );
    for (const gamma of [0.1, 0.5, 0.9])
      marks.atMost(
        `RDA at ${gamma}: test errors`,
        errorsOf(await fit({ method: "rda", gamma }), test),
        0,
      );
    for (const method of ["svm", "ridge"] as const)
      marks.atMost(
        `${method}, cross-validated: test errors`,
        errorsOf(await fit({ method }), test),
        3,
      );
    for (const method of [
      "shrunken-centroids",
      "diagonal-lda",
      "lasso",
      "elastic-net",
      "svm-elimination",
    ] as const) {
      const model = await fit({ method });
      marks.inform(
        `${method}, by default`,
        `${model.features().length} genes, ${errorsOf(model, test)} errors`,
      );
    }
  },

  async leukemia(marks) {
    const [train, test] = [await readGolub("train"), await readGolub("independent")];
    const [last] = (await classifierPath(train, { target: "cancer", method: "lasso" })).slice(-1);
    marks.between("Genes at the end of the lasso path", last.features().length, 15, 22);
    marks.atMost("Test errors there", errorsOf(last, test), 4);
    for (const method of ["shrunken-centroids", "lasso", "elastic-net"] as const) {
      const model = await fitClassifier(train, { target: "cancer", method });
      marks.inform(
        `${method}, by default`,
        `${model.features().length} genes, ${errorsOf(model, test)} errors`,
      );
    }
  },

  async components(marks) {
    const methods = ["supervised-components", "thresholded-pls"] as const;
    const errors = await pathErrors(
      30,
      methods.map((method) => ({ method, keep: [50, 5000] })),
    );
    const [few, all, plsFew, plsAll] = [0, 1, 2, 3].map((at) =>
      mean(errors.map((draw) => draw.flat()[at])),
    );
    marks.atMost("The component of 50 features: relative error", few, 1.13, THREE);
    marks.atLeast("Its gain over that of all features", all - few, 0.1, { digits: 2 });
    marks.inform("PLS on 50 features", plsFew, THREE);
    marks.inform("PLS on all", plsAll, THREE);
  },

  async preconditioning(marks) {
    const errors = await pathErrors(12, [{ method: "lasso" }, { method: "preconditioned-lasso" }]);
    const [plain, preconditioned] = [0, 1].map((at) =>
      mean(errors.map((draw) => Math.min(...draw[at]))),
    );
    marks.inform("The lasso at its best", plain, THREE);
    marks.atLeast("The gain of the preconditioned lasso", plain - preconditioned, 0.04, {
      digits: 2,
    });
  },

  async discoveries(marks) {
    const random = createRandom(0);
    const runs = await repeat(500, async () => {
      const pValues = new Float64Array(1000).map(
        (_, at) => 2 * normalCdf(-Math.abs(random.normal() + (at < 200 ? 3 : 0))),
      );
      const called = [...adjustPValues(pValues).entries()].filter(
        ([, adjusted]) => adjusted <= 0.15,
      );
      const right = called.filter(([at]) => at < 200).length;
      return { wrong: (called.length - right) / Math.max(1, called.length), power: right / 200 };
    });
    marks.between(
      "False share at a level of 0.15",
      mean(runs.map(({ wrong }) => wrong)),
      0.11,
      0.13,
      THREE,
    );
    marks.inform("Power", mean(runs.map(({ power }) => power)), { digits: 2 });
  },

  async leakage(marks) {
    const summaries = await repeat(20, async (seed) => {
      const noise = tableOf(
        noisyColumns(50, 2000, createRandom(100 + seed)),
        new Float64Array(50).map((_, row) => row % 2),
      );
      return (await fitClassifier(noise, { target: "y", outerFolds: 5, seed })).summary;
    });
    marks.between(
      "Nested error on noise",
      mean(summaries.map(({ nestedError = NaN }) => nestedError)),
      0.42,
      0.58,
      THREE,
    );
    const curves = summaries.map(({ curve = [] }) => curve.map(({ error }) => error));
    marks.between(
      "Cross-validated error, over all thresholds",
      mean(curves.flat()),
      0.42,
      0.58,
      THREE,
    );
    marks.inform(
      "The least of each curve, which flatters",
      mean(curves.map((errors) => Math.min(...errors))),
      THREE,
    );
  },
};
