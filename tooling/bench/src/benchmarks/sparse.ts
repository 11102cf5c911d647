/** Sparse models: two solvers beside scikit-learn's on one thread, and the commands on large inputs. */
import { writeFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { createColumn } from "@tracta/data";
import { findCommunities } from "@tracta/graphical-models/communities";
import { fitGaussianGraph } from "@tracta/graphical-models/markov";
import { regressionPath } from "@tracta/high-dimensional";
import { temporaryFolder } from "@tracta/testing";
import { mean } from "../circuits/binary-sets.js";
import { runCommand } from "../command.js";
import { runPeer } from "../peers.js";
import type { Parts } from "../runner.js";
import { noisyColumns, readGolub } from "../sparse/genes.js";
import { plantedGraph, QUIET, repeat, ringCorrelations } from "../sparse/subjects.js";
import { measure, type Timing } from "../timing.js";

const SECONDS = { unit: "s", digits: 3 };
const TIMES = { unit: "times", digits: 3 };

const askPeer = (input: object): Promise<Timing & { objectives: ArrayLike<number> }> =>
  runPeer("sparse_models.py", { requirements: ["scikit-learn", "numpy"], input });

export const parts: Parts = {
  async "graphical-lasso"(marks) {
    const sample = await ringCorrelations(1000);
    for (const penalty of [0.1, 0.05]) {
      const { summary, graph } = await fitGaussianGraph(sample, { penalty });
      const own = await measure(() => fitGaussianGraph(sample, { penalty }), {
        warmUps: 0,
        repeats: 5,
      });
      // Equal objectives agree to a part in a million.
      const objective = summary.objective - 1e-6 * Math.abs(summary.objective);
      const peer = await askPeer({ covariance: sample.covariance, size: 1000, penalty, objective });
      marks.inform(`Penalty ${penalty}, ${graph.edgeCount} edges: Tracta`, own.median, SECONDS);
      marks.inform("scikit-learn", peer.median, SECONDS);
      marks.atLeast(
        "Objective above scikit-learn's",
        summary.objective - peer.objectives[0],
        -1e-6,
        { digits: 2 },
      );
      marks.atLeast("Speed over scikit-learn", peer.median / own.median, 3, TIMES);
    }
  },

  /** Under squared error, as that is the path which scikit-learn has. Only Tracta's time includes standardising. */
  async "elastic-net"(marks) {
    const read = await readGolub("train");
    const y = new Float64Array(read.rowCount).map((_, row) =>
      Number(read.text("cancer", row) === "AML"),
    );
    const table = read.withColumns([createColumn({ name: "cancer", kind: "real" }, y)]);
    const genes = new Map(
      read.columns.flatMap((column) => ("values" in column ? [[column.name, column.values]] : [])),
    );
    const spreadOf = (values: Float64Array = y, centre = mean(values)): number =>
      Math.sqrt(mean(values.map((value) => (value - centre) ** 2)));
    for (const alpha of [1, 0.5]) {
      const run = (): ReturnType<typeof regressionPath> =>
        regressionPath(table, { target: "cancer", method: "elastic-net", alpha });
      const [path, own] = [await run(), await measure(run)];
      const penalties = Float64Array.from(path, ({ summary }) => summary.value ?? NaN);
      const peer = await askPeer({
        x: Float64Array.from([...genes.values()].flatMap((values) => [...values])),
        y,
        alpha,
        penalties,
      });
      const excess = path.map((model, step) => {
        const weights = model
          .features()
          .map(({ name, weights: [weight] }) => Math.abs(weight) * spreadOf(genes.get(name)));
        const size = weights.reduce(
          (sum, weight) => sum + alpha * weight + ((1 - alpha) * weight * weight) / 2,
          0,
        );
        const loss =
          mean(model.predict(table).map(({ predicted }, row) => (predicted - y[row]) ** 2)) / 2;
        return (loss + penalties[step] * size) / peer.objectives[step] - 1;
      });
      marks.inform(`Golub, alpha ${alpha}, ${path.length} penalties: Tracta`, own.median, SECONDS);
      marks.inform("scikit-learn", peer.median, SECONDS);
      marks.atMost("The worst relative excess of the objective", Math.max(...excess), 1e-8, {
        digits: 2,
      });
      marks.atLeast("Speed over scikit-learn", peer.median / own.median, 1, TIMES);
    }
  },

  async memory(marks) {
    using folder = temporaryFolder();
    const columns = noisyColumns(100, 50_000, createRandom(1), (row, column) =>
      column < 30 ? row % 2 : 0,
    );
    const lines = [
      ["class", ...Array.from({ length: 100 }, (_, row) => "ab"[row % 2])],
      ...columns.map((values, at) => [
        `g${at}`,
        ...Array.from(values, (value) => value.toFixed(4)),
      ]),
    ];
    const samples = lines[0].map((_, row) => (row === 0 ? "gene" : `s${row}`));
    writeFileSync(folder.file("columns.csv"), [samples, ...lines].join("\n"));
    writeFileSync(
      folder.file("rows.csv"),
      samples.map((_, row) => lines.map((line) => line[row])).join("\n"),
    );
    for (const [file, ...flags] of [
      ["rows.csv"],
      ["columns.csv", "--samples-as-columns", "--method", "lasso", "--outer-folds", "0"],
    ]) {
      const { seconds, megabytes } = await runCommand([
        "classify",
        folder.file(file),
        "--target",
        "class",
        "--quiet",
        ...flags,
      ]);
      marks.atMost(
        `100 by 50,000, ${flags.length > 0 ? "as columns, lasso" : "by default"}: peak memory`,
        megabytes,
        500,
        { unit: "MB", digits: 3 },
      );
      if (flags.length > 0) marks.inform("Its time, with reading and q-values", seconds, SECONDS);
      else marks.atMost("Its time, with reading and q-values", seconds, 5, SECONDS);
    }
  },

  async communities(marks) {
    const graphs = [25_000, 100_000].map(
      (nodes) => plantedGraph({ sizes: [nodes / 2, nodes / 2], degree: 50, ratio: 3 }, 0).graph,
    );
    const [small, large] = await repeat(
      2,
      async (at) =>
        (await measure(() => findCommunities(graphs[at], QUIET), { warmUps: 0, repeats: 2 })).best,
    );
    marks.atMost("100,000 nodes of degree 50", large, 30, SECONDS);
    marks.atMost(
      "Time for each edge, over that at 25,000 nodes",
      large / graphs[1].edgeCount / (small / graphs[0].edgeCount),
      1.5,
      TIMES,
    );
    using folder = temporaryFolder();
    writeFileSync(folder.file("edges.csv"), graphs[1].edges().join("\n"));
    marks.atMost(
      "The command, with reading",
      (await runCommand(["communities", folder.file("edges.csv"), "--quiet"])).seconds,
      30,
      SECONDS,
    );
  },
};
