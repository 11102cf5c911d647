/** Prediction, imputation and synthetic rows on the Adult census table. */
import { fit } from "tracta";
import { mean } from "../circuits/binary-sets.js";
import type { Parts } from "../runner.js";
import { areaUnderCurve, hideCells, type Row, readRows, sklearn } from "./frames.js";

const [INCOME, HIGH] = ["c15", ">50K"];
const FIGURE = { digits: 4 };

export const adultParts: Parts = {
  async adult(marks) {
    const train = await readRows("tables/adult/adult.data.gz");
    // The test file alone ends its labels with a full stop.
    const test = (await readRows("tables/adult/adult.test.gz")).map(
      (row): Row => ({ ...row, [INCOME]: String(row[INCOME]).replace(/\.$/, "") }),
    );
    const positive = test.map((row) => row[INCOME] === HIGH);
    const peerAreas = async (rows: readonly Row[]): Promise<number[]> =>
      (
        await sklearn<Float64Array[]>("scores", { train: rows, test, target: INCOME, label: HIGH })
      ).map((scores) => areaUnderCurve(scores, positive));
    const [logistic, boosting] = await peerAreas(train);
    marks.inform("Income AUC, logistic regression", logistic, FIGURE);
    marks.inform("Income AUC, HistGradientBoosting", boosting, FIGURE);

    const model = await fit(train);
    for (const [name, fitted] of [
      ["default fit", model],
      ["with the target named", await fit(train, { target: INCOME })],
    ] as const) {
      const scores = (await fitted.predict(test, INCOME)).map(
        ({ probabilities }) => probabilities?.[HIGH] ?? NaN,
      );
      marks.atLeast(`Income AUC, ${name}`, areaUnderCurve(scores, positive), 0.915, FIGURE);
    }

    const truth = test.slice(0, 2000);
    const holed = hideCells(truth);
    const labelled = model.columns
      .filter(({ kind }) => kind === "category")
      .map(({ name }) => name);
    const shareRight = (filled: readonly Row[]): number =>
      mean(
        truth.flatMap((row, at) =>
          labelled
            .filter((name) => holed[at][name] === null && row[name] !== null)
            .map((name) => Number(filled[at][name] === row[name])),
        ),
      );
    const neighbours = shareRight(await sklearn<Row[]>("impute_labels", { train, test: holed }));
    marks.atLeast(
      "Imputed labels right, over 10 neighbours'",
      shareRight(await model.impute(holed)),
      Number(neighbours.toFixed(4)),
      FIGURE,
    );

    const samples = await model.sample(train.length, { seed: 1 });
    const [, synthetic] = await peerAreas(samples);
    marks.atMost("AUC lost by boosting on samples alone", boosting - synthetic, 0.02, {
      digits: 2,
    });
    const seen = new Set(train.map((row) => JSON.stringify(row)));
    const repeated = (rows: readonly Row[]): number =>
      100 * mean(rows.map((row) => Number(seen.has(JSON.stringify(row)))));
    marks.atMost(
      "% of samples that repeat a training row",
      repeated(samples),
      Number(repeated(test).toFixed(4)),
    );
  },
};
