/** Flow graphs that fill in hidden sections: of invented rows, of California's housing, and of MNIST. */
import { createRandom } from "@tracta/core";
import { readTable } from "@tracta/data";
import { dataFile } from "@tracta/testing";
import { fitFlowGraph, starGraph, tileGraph, treeGraph } from "@tracta/variational";
import { sweepSeeds } from "@tracta/variational/evaluation";
import type { Parts } from "../runner.js";
import { imputeBaseline } from "../variational/imputers.js";
import { mean, measured, mnist, withLimits } from "../variational/shared.js";

type Rows = readonly (readonly number[])[];
const DIGITS = { digits: 3 };

const hide = (rows: Rows, hidden: readonly number[]): number[][] => {
  const places = new Set(hidden);
  return rows.map((row) => row.map((value, at) => (places.has(at) ? Number.NaN : value)));
};
const squaredError = (found: Rows, truth: Rows, hidden: readonly number[]): number =>
  mean(found.map((row, index) => mean(hidden.map((at) => (row[at] - truth[index][at]) ** 2))));

async function synthetic(
  seed: number,
): Promise<Record<"masked" | "plain" | "linear" | "means", number>> {
  const random = createRandom(seed);
  const all = Array.from({ length: 1300 }, () => {
    const [first, second] = [random.normal(), 1 + 2 * random.normal()];
    return [first, 2 * Math.sin(first), second, second ** 2].flatMap((value) => [value, value]);
  });
  const [training, test, hidden] = [all.slice(0, 1000), all.slice(1000), [2, 3, 6, 7]];
  const graph = starGraph({ a: [0, 1], b: [2, 3], c: [4, 5], d: [6, 7] });
  const error = (found: Rows): number => squaredError(found, test, hidden);
  const own = async (masking: number): Promise<number> =>
    error(
      await measured(fitFlowGraph(training, { graph, masking, seed }), (model) =>
        model.impute(hide(test, hidden)),
      ),
    );
  const baseline = async (method: "mean" | "linear"): Promise<number> =>
    error(await imputeBaseline(training, hide(test, hidden), { method }));
  return {
    masked: await own(1),
    plain: await own(0),
    linear: await baseline("linear"),
    means: await baseline("mean"),
  };
}

function neighbourAccuracy(
  known: Rows,
  labels: Uint8Array,
  asked: Rows,
  truth: Uint8Array,
): number {
  const hits = asked.map((row, index) => {
    const distances = known.map((other) => {
      let sum = 0;
      for (let at = 0; at < row.length; at++) sum += (row[at] - other[at]) ** 2;
      return sum;
    });
    const limit = Float64Array.from(distances).sort()[4];
    const votes = new Array<number>(10).fill(0);
    for (const [at, distance] of distances.entries()) if (distance <= limit) votes[labels[at]]++;
    return Number(votes.indexOf(Math.max(...votes)) === truth[index]);
  });
  return 100 * mean(hits);
}

export const parts: Parts = withLimits({
  async synthetic(marks) {
    const found = await sweepSeeds([1, 2, 3, 4, 5, 6, 7, 8, 9, 10], synthetic);
    for (const [name, { median }] of Object.entries(found))
      marks.inform(`Median squared error: ${name}`, median, DIGITS);
    marks.atMost(
      "Over that of linear regression",
      found.masked.median / found.linear.median,
      0.5,
      DIGITS,
    );
    marks.atMost("Masked training over plain", found.masked.median / found.plain.median, 1, DIGITS);
  },

  async housing(marks) {
    const table = await readTable(dataFile("tables/california-housing/housing.csv.gz"));
    const names = [
      "longitude",
      "latitude",
      "housing_median_age",
      "median_income",
      "total_rooms",
      "total_bedrooms",
      "population",
      "households",
    ];
    const raw = table
      .toObjects()
      .map((row) => names.map((name) => row[name] as number))
      .filter((row) => !row.includes(null as never));
    const order = Array.from(createRandom(1).permutation(raw.length), (at) => raw[at]);
    // Errors are in standard deviations of the training rows.
    const scales = names.map((_, at) => {
      const column = order.slice(1000).map((row) => row[at]);
      return Math.sqrt(mean(column.map((value) => value ** 2)) - mean(column) ** 2);
    });
    const rows = order.map((row) => row.map((value, at) => value / scales[at]));
    const [test, training] = [rows.slice(0, 1000), rows.slice(1000)];
    const sections = { place: [0, 1], standing: [2, 3], rooms: [4, 5], people: [6, 7] };
    const errors: Record<string, number[]> = {
      graph: [],
      mean: [],
      linear: [],
      iterative: [],
      neighbours: [],
    };
    await measured(
      fitFlowGraph(training, { graph: treeGraph(sections), steps: 2000, seed: 1 }),
      async (model) => {
        for (const hidden of Object.values(sections)) {
          errors.graph.push(squaredError(await model.impute(hide(test, hidden)), test, hidden));
          for (const method of ["mean", "linear", "iterative", "neighbours"] as const)
            errors[method].push(
              squaredError(
                await imputeBaseline(training, hide(test, hidden), { method }),
                test,
                hidden,
              ),
            );
        }
      },
    );
    for (const [name, each] of Object.entries(errors))
      marks.inform(`By hidden section: ${name}`, each.map((error) => error.toFixed(2)).join(", "));
    marks.atMost(
      "Over column means, with each section hidden in turn",
      mean(errors.graph) / mean(errors.mean),
      1,
      DIGITS,
    );
  },

  async digits(marks) {
    const [training, test] = [await mnist("train", 10_000), await mnist("t10k", 1000)];
    const [known, asked] = [training, test].map(({ images, labels }) =>
      Array.from(labels, (_, at) => Array.from(images.values.subarray(784 * at, 784 * (at + 1)))),
    );
    const graph = tileGraph([28, 28]);
    await measured(
      fitFlowGraph(training.images, { graph, labels: training.labels, steps: 2000, seed: 1 }),
      async (model) => {
        const [own, plain] = [[] as number[], [] as number[]];
        for (const hidden of Object.values(graph.sections) as number[][]) {
          own.push(squaredError(await model.impute(hide(asked, hidden)), asked, hidden) / 255 ** 2);
          plain.push(
            squaredError(await imputeBaseline(known, hide(asked, hidden)), asked, hidden) /
              255 ** 2,
          );
        }
        marks.inform(
          "Squared error of a tile: graph, mean tile",
          `${mean(own).toFixed(4)}, ${mean(plain).toFixed(4)}`,
        );
        marks.atMost("The one over the other", mean(own) / mean(plain), 1, DIGITS);
        const accuracy = neighbourAccuracy(
          await model.encode(known),
          training.labels,
          await model.encode(asked),
          test.labels,
        );
        marks.atLeast("Five nearest neighbours on the root", accuracy, 85, {
          unit: "%",
          digits: 3,
        });
      },
    );
  },
});
