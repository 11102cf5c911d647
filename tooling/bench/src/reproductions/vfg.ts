/** Flow graphs that fill in hidden sections: of invented rows, of real tables, and of MNIST. */
import { createRandom } from "@tracta/core";
import { readTable } from "@tracta/data";
import { range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import {
  type FlowGraph,
  type FlowGraphModel,
  fitFlowGraph,
  starGraph,
  tileGraph,
  treeGraph,
} from "@tracta/variational";
import { sweepSeeds } from "@tracta/variational/evaluation";
import type { Marks } from "../marks.js";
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

interface Split {
  readonly training: Rows;
  readonly test: Rows;
}

/** Complete rows in random order, in standard deviations of the training rows. */
async function splitTable(file: string, tested: number, only?: string[]): Promise<Split> {
  const table = await readTable(dataFile(file));
  const names = only ?? table.columns.map(({ name }) => name);
  const raw = table
    .toObjects()
    .map((row) => names.map((name) => Number(row[name] ?? Number.NaN)))
    .filter((row) => !row.includes(Number.NaN));
  const order = Array.from(createRandom(1).permutation(raw.length), (at) => raw[at]);
  const scales = names.map((_, at) => {
    const column = order.slice(tested).map((row) => row[at]);
    return Math.sqrt(mean(column.map((value) => value ** 2)) - mean(column) ** 2) || 1;
  });
  const rows = order.map((row) => row.map((value, at) => value / scales[at]));
  return { training: rows.slice(tested), test: rows.slice(0, tested) };
}

const eachColumn = ({ test }: Split): Rows => range(test[0].length).map((column) => [column]);

/** The mean squared error, with each set of columns hidden in turn. */
async function errorOver(
  impute: (rows: Rows) => Promise<Rows>,
  { test }: Split,
  sets: Rows,
): Promise<number> {
  const errors: number[] = [];
  for (const hidden of sets)
    errors.push(squaredError(await impute(hide(test, hidden)), test, hidden));
  return mean(errors);
}

async function markRivals(
  marks: Marks,
  name: string,
  model: FlowGraphModel<readonly number[]>,
  split: Split,
  sets: Rows,
): Promise<void> {
  const own = await errorOver(model.impute, split, sets);
  marks.inform(`${name}: the flow graph`, own, DIGITS);
  for (const method of ["mean", "linear", "neighbours"] as const) {
    const impute = (rows: Rows): Promise<Rows> => imputeBaseline(split.training, rows, { method });
    const other = await errorOver(impute, split, sets);
    marks.atMost(`${name}: over ${method}, ${other.toFixed(3)}`, own / other, 1, DIGITS);
  }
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
    const split = await splitTable("tables/california-housing/housing.csv.gz", 1000, names);
    const sections = { place: [0, 1], standing: [2, 3], rooms: [4, 5], people: [6, 7] };
    const pairs = Object.values(sections);
    await measured(fitFlowGraph(split.training, { seed: 1 }), async (model) => {
      await markRivals(marks, "Pairs", model, split, pairs);
      await markRivals(marks, "Columns", model, split, eachColumn(split));
    });
    const tree = fitFlowGraph(split.training, { graph: treeGraph(sections), steps: 2000, seed: 1 });
    const error = await measured(tree, (model) => errorOver(model.impute, split, pairs));
    marks.inform("Pairs: the paper's tree of means", error, DIGITS);
  },

  async tables(marks) {
    for (const [name, file] of Object.entries({
      Concrete: "tables/concrete/data.txt",
      Wine: "tables/wine-quality/winequality-red.csv",
    })) {
      const split = await splitTable(file, 300);
      await measured(fitFlowGraph(split.training, { seed: 1 }), (model) =>
        markRivals(marks, name, model, split, eachColumn(split)),
      );
    }
  },

  /** The learned graph beside one root over all columns, and beside itself with the columns shuffled. */
  async structure(marks) {
    const split = await splitTable("twenty/plants.train.data.gz", 1000);
    const columns = range(split.test[0].length);
    const tenths = range(10).map((part) => columns.filter((column) => column % 10 === part));
    const score = (graph?: FlowGraph): Promise<{ graph: FlowGraph; error: number }> =>
      measured(
        fitFlowGraph(split.training, { graph, steps: 500, width: 32, validation: 0, seed: 1 }),
        async (model) => ({
          graph: model.graph,
          error: await errorOver(model.impute, split, tenths),
        }),
      );
    const { graph, error } = await score();
    const names = Object.keys(graph.sections);
    const order = createRandom(1).permutation(names.length);
    const sections = Object.fromEntries(names.map((name, at) => [name, [order[at]]]));
    marks.inform("The learned graph", error, DIGITS);
    for (const [name, rival] of Object.entries<FlowGraph>({
      "one root": { ...graph, nodes: { root: { children: names, join: "sum" } } },
      "shuffled columns": { ...graph, sections },
    })) {
      const other = (await score(rival)).error;
      marks.atMost(`Over that of ${name}, ${other.toFixed(3)}`, error / other, 1, DIGITS);
    }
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
