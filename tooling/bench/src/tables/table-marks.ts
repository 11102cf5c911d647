/** The default fit on mixed and numeric tables, beside scikit-learn. */
import { createRandom } from "@tracta/core";
import { fit } from "tracta";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import {
  areaUnderCurve,
  every,
  hideCells,
  numericColumns,
  type Row,
  readRows,
  shuffled,
  sklearn,
  without,
} from "./frames.js";

const FIGURE = { digits: 3 };
const california = (): Promise<Row[]> => readRows("tables/california-housing/housing.csv.gz");
const wine = (colour: string): Promise<Row[]> =>
  readRows(`tables/wine-quality/winequality-${colour}.csv`);
const concrete = (): Promise<Row[]> => readRows("tables/concrete/data.txt");
const penguins = (): Promise<Row[]> => readRows("tables/penguins/penguins.csv");

/**
 * Marks the imputation error as a multiple of each peer's. Error is the mean over numeric columns of
 * RMSE / sd.
 */
async function markImputation(
  marks: Marks,
  table: string,
  rows: readonly Row[],
  linearMark: number,
): Promise<void> {
  const holed = hideCells(rows);
  const columns = numericColumns(rows);
  const errorOf = (filled: readonly Row[]): number =>
    mean(
      columns.map((name) => {
        const known = [...rows.keys()].filter((at) => rows[at][name] !== null);
        const centre = mean(known.map((at) => Number(rows[at][name])));
        const variance = mean(known.map((at) => (Number(rows[at][name]) - centre) ** 2));
        const hidden = known.filter((at) => holed[at][name] === null);
        return Math.sqrt(
          mean(hidden.map((at) => (Number(filled[at][name]) - Number(rows[at][name])) ** 2)) /
            variance,
        );
      }),
    );
  const own = errorOf(await (await fit(holed)).impute(holed));
  const peers = await sklearn<{ forest: Row[]; linear: Row[] }>("impute_numbers", { rows: holed });
  marks.inform(`${table}: error`, own, FIGURE);
  marks.atMost(`${table}: over the forest's`, own / errorOf(peers.forest), 1, FIGURE);
  marks.atMost(`${table}: over the linear one's`, own / errorOf(peers.linear), linearMark, FIGURE);
}

/** Tables of few rows or many measurements, each with a column `label`. */
async function smallTables(): Promise<Record<string, Row[]>> {
  const genes = [
    ...(await readRows("genes/srbct/Khan_xtrain.csv.gz")),
    ...(await readRows("genes/srbct/Khan_xtest.csv.gz")),
  ];
  const tumours = [
    ...(await readRows("genes/srbct/Khan_ytrain.csv")),
    ...(await readRows("genes/srbct/Khan_ytest.csv")),
  ];
  return {
    ...(await sklearn<Record<string, Row[]>>("bundled", {})),
    "SRBCT, 60 genes": genes.map((row, at) => ({
      ...Object.fromEntries(Object.entries(row).slice(0, 60)),
      label: `type ${Object.values(tumours[at])[0]}`,
    })),
    "150 penguins": shuffled(await penguins())
      .slice(0, 150)
      .map(({ species, ...rest }) => ({ ...rest, label: species })),
  };
}

export const tableParts: Parts = {
  async imputation(marks) {
    const parkinsons = without(
      await readRows("tables/parkinsons/parkinsons_updrs.data"),
      "subject#",
    );
    const tables: [string, Row[], number][] = [
      ["Parkinsons, every 20th row", every(parkinsons, 20), 0.92],
      ["Concrete", await concrete(), 0.92],
      ["Red wine", await wine("red"), 0.92],
      ["California, every 5th row", every(without(await california(), "ocean_proximity"), 5), 0.92],
      ["Penguins", await penguins(), 1],
      ["White wine", await wine("white"), 1],
      ["California", await california(), 1],
    ];
    for (const [name, rows, mark] of tables) {
      await markImputation(marks, name, rows, mark);
    }
  },

  async small(marks) {
    const gaps: { logistic: number; boosting: number }[] = [];
    for (const [name, table] of Object.entries(await smallTables())) {
      const rows = shuffled(table);
      await markImputation(marks, name, rows, 1);
      const splits = [0, 1, 2].map((part) => ({
        train: rows.filter((_, at) => at % 3 !== part),
        test: rows.filter((_, at) => at % 3 === part),
      }));
      let right = 0;
      for (const { train, test } of splits) {
        const predictions = await (await fit(train)).predict(test, "label");
        right += predictions.filter(({ predicted }, at) => predicted === test[at].label).length;
      }
      const own = (100 * right) / rows.length;
      const peer = await sklearn<(typeof gaps)[0]>("accuracies", { splits, target: "label" });
      marks.inform(
        `${name}: % right; logistic, boosting`,
        [own, peer.logistic, peer.boosting].map((x) => x.toFixed(1)).join(" "),
      );
      gaps.push({ logistic: peer.logistic - own, boosting: peer.boosting - own });
    }
    marks.atMost(
      "Mean points behind logistic regression",
      mean(gaps.map((gap) => gap.logistic)),
      2,
      FIGURE,
    );
    marks.inform("Mean points behind boosting", mean(gaps.map((gap) => gap.boosting)), FIGURE);
  },

  /** One fit of three quarters of each table serves the intervals and the odd rows. */
  async heldOut(marks) {
    const tables: [string, Row[]][] = [
      ["Concrete", await concrete()],
      ["Red wine", await wine("red")],
      ["California, every 5th row", every(await california(), 5)],
      ["Power plant", await readRows("tables/power-plant/data.txt")],
    ];
    for (const [name, table] of tables) {
      const rows = shuffled(table);
      const [train, test] = [rows.filter((_, at) => at % 4 > 0), every(rows, 4)];
      const model = await fit(train);
      // An interval on a few repeated values covers more than it says, whatever the model.
      const measured = numericColumns(rows).filter(
        (column) => new Set(rows.map((row) => row[column])).size > 20,
      );
      const covered: number[] = [];
      for (const column of measured) {
        for (const [at, { low, high }] of (await model.predict(test, column)).entries()) {
          const value = test[at][column];
          if (value !== null)
            covered.push(Number(Number(low) <= Number(value) && Number(value) <= Number(high)));
        }
      }
      marks.between(`${name}: 90% intervals cover`, 100 * mean(covered), 86, 94, {
        unit: "%",
        digits: 3,
      });

      // Ten copies of the held-out rows give enough swapped ones for a steady figure.
      const [random, columns] = [createRandom(3), Object.keys(rows[0])];
      const copies = Array.from({ length: 10 }, () => test).flat();
      const swapped = copies.map(() => random.uniform() < 0.02);
      const mixed = copies.map((row, at) => {
        const column = columns[random.integer(columns.length)];
        return swapped[at] ? { ...row, [column]: rows[random.integer(rows.length)][column] } : row;
      });
      const peer = areaUnderCurve(
        await sklearn<Float64Array>("isolate", { train, test: mixed }),
        swapped,
      );
      const own = areaUnderCurve(
        (await model.logLikelihood(mixed)).map((log) => -log),
        swapped,
      );
      marks.atLeast(
        `${name}: AUC of odd rows, over the peer's`,
        own,
        Number(peer.toFixed(4)),
        FIGURE,
      );
    }
  },
};
