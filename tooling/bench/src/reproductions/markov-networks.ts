/** Chapter 17 of Hastie, Tibshirani and Friedman, "The Elements of Statistical Learning", 2009. */
import { createRandom } from "@tracta/core";
import { createColumn, readTable, Table } from "@tracta/data";
import { readIdx, readMnist } from "@tracta/discrete-vae/images";
import {
  createIsing,
  fitBoltzmannMachine,
  fitGaussianGraph,
  fitIsing,
  gaussianGraphPath,
  type IsingModel,
  learnIsing,
} from "@tracta/graphical-models/markov";
import { dataFile } from "@tracta/testing";
import { mean, readBinarySet } from "../circuits/binary-sets.js";
import { timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";
import { repeat, ringCorrelations } from "../sparse/subjects.js";

const SECONDS = { unit: "s", digits: 2 };

/** A grid of 4 by 4 with weights of 1 or -1, and biases that make each node 1 half of the time. */
function grid(seed: number): IsingModel {
  const random = createRandom(seed);
  const biases = Object.fromEntries(Array.from({ length: 16 }, (_, node) => [`x${node}`, 0]));
  const edges = Array.from({ length: 16 }, (_, node) =>
    [...(node % 4 < 3 ? [node + 1] : []), ...(node < 12 ? [node + 4] : [])].map((other) => ({
      from: `x${node}`,
      to: `x${other}`,
      weight: 2 * random.integer(2) - 1,
    })),
  ).flat();
  for (const { from, to, weight } of edges) for (const end of [from, to]) biases[end] -= weight / 2;
  return createIsing(biases, edges);
}

async function digits(part: "train" | "t10k"): Promise<Table> {
  const { count, size, pixels } = await readMnist(dataFile("mnist"), part);
  const { cells } = await readIdx(dataFile(`mnist/${part}-labels-idx1-ubyte.gz`));
  return new Table([
    ...Array.from({ length: size }, (_, at) => ({
      name: `p${at}`,
      kind: "real" as const,
      values: new Float64Array(count).map((_, row) => pixels[row * size + at] / 255),
    })),
    createColumn({ name: "digit", kind: "integer" }, cells),
  ]);
}

export const parts: Parts = {
  async speed(marks) {
    const sample = await ringCorrelations(1000);
    const [{ graph }, seconds] = await timed(() => fitGaussianGraph(sample, { penalty: 0.1 }));
    marks.atMost(`1,000 columns, ${graph.edgeCount} edges`, seconds, 60, SECONDS);
    marks.atMost("Connected parts", graph.components().length, 1);
  },

  async sachs(marks) {
    const raw = await readTable(dataFile("tables/sachs/cyto_full_data.csv"));
    const scaled = new Table(
      raw.columns.map((column) =>
        "values" in column
          ? {
              ...column,
              kind: "real",
              format: undefined,
              values: column.values.map((value) => value / Math.sqrt(1000)),
            }
          : column,
      ),
    );
    const edges = new Map([
      [36, 8],
      [27, 11],
      [14, 16],
      [7, 18],
      [0, 55],
    ]);
    const options = {
      path: [...edges.keys()],
      standardize: false,
      penalizeDiagonal: true,
      tolerance: 1e-10,
    };
    for await (const { graph, summary } of gaussianGraphPath(scaled, options)) {
      const wanted = edges.get(summary.penalty) as number;
      marks.between(`Edges at penalty ${summary.penalty}`, graph.edgeCount, wanted, wanted);
      if (summary.penalty !== 14) continue;
      marks.between("The objective there", summary.objective, -54.944909, -54.944907, {
        digits: 9,
      });
      const alone = graph.nodes.filter((node) => graph.neighbours(node).length === 0).join();
      marks.atLeast(`Only PIP3 and p44/42 are alone: ${alone}`, Number(alone === "PIP3,p44/42"), 1);
    }
  },

  async recovery(marks) {
    const scores = await repeat(10, async (seed) => {
      const truth = grid(seed);
      const { graph } = await learnIsing(await truth.sample(5000, { seed: 100 + seed }), {
        penalty: 0.015,
        rule: "min",
      });
      const right = graph.edges().filter(([from, to]) => truth.graph.neighbours(from).includes(to));
      return (2 * right.length) / (graph.edgeCount + truth.graph.edgeCount);
    });
    marks.atLeast("Edge F1 on a grid, mean of 10", mean(scores), 0.97, { digits: 3 });
  },

  async nltcs(marks) {
    const [train, test] = [
      await readBinarySet("nltcs", "train"),
      await readBinarySet("nltcs", "test"),
    ];
    const score = async (model: Pick<IsingModel, "logLikelihood">): Promise<number> =>
      mean(await model.logLikelihood(test));
    const format = { unit: "nats", digits: 4 };
    marks.between(
      "Independent columns",
      await score(await fitIsing(train, { edges: [] })),
      -9.235,
      -9.233,
      format,
    );
    marks.between(
      "The complete Ising model",
      await score(await fitIsing(train)),
      -6.033,
      -6.023,
      format,
    );
    marks.inform(
      "The same by Gibbs sampling",
      await score(await fitIsing(train, { moments: "gibbs" })),
      format,
    );
    for (const [label, options] of Object.entries({
      "CD-1": {},
      "CD-10": { steps: 10 },
      persistent: { method: "persistent" as const },
    }))
      marks.atLeast(
        `20 hidden units, ${label}`,
        await score(await fitBoltzmannMachine(train, options)),
        -6.35,
        format,
      );
  },

  async mnist(marks) {
    const [train, test] = [await digits("train"), await digits("t10k")];
    const [model, seconds] = await timed(() =>
      fitBoltzmannMachine(train, { target: "digit", hidden: 500, epochs: 10 }),
    );
    const wrong = (await model.predict(test)).filter(
      ({ predicted }, row) => predicted !== test.text("digit", row),
    );
    marks.atMost(
      "500 hidden units, 10 epochs: test error",
      (100 * wrong.length) / test.rowCount,
      8,
      { unit: "%", digits: 3 },
    );
    marks.inform("Training", seconds, { unit: "s", digits: 3 });
  },
};
