/** Dong et al., "Conditionally Tractable Density Estimation using Neural Networks", 2022. */
import { readFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import {
  type ConditionalDensity,
  type EvaluationOptions,
  fitConditionalDensity,
  fitGaussian,
} from "@tracta/neural-circuits/conditional-density";
import { dataFile } from "@tracta/testing";
import { fit } from "tracta";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { type Row, readRows, timed } from "../processes/tables.js";
import type { Parts } from "../runner.js";

const THREE = { digits: 3 };
/** Of the nine settings, the one with 20% of the cells asked for and 20% missing. */
const MIDDLE = 4;

async function likelihoods(
  model: ConditionalDensity,
  rows: readonly Row[],
): Promise<{ mean: number; median: number }> {
  const logs = Float64Array.from(await model.score(rows), ({ logDensity }) => logDensity).sort();
  return { mean: mean(logs), median: (logs[(logs.length - 1) >> 1] + logs[logs.length >> 1]) / 2 };
}

/** Three splits, each with 200 test and 200 validation rows. All models answer on the same masks. */
async function compare(marks: Marks, all: readonly Row[], gain: number): Promise<void> {
  const errors: Record<string, number[][]> = {
    mode: [],
    mean: [],
    Gaussian: [],
    tree: [],
    circuit: [],
  };
  const gains: Record<"mean" | "median", number[]> = { mean: [], median: [] };
  const times: number[] = [];
  for (const seed of [1, 2, 3]) {
    const rows = Array.from(createRandom(seed).permutation(all.length), (at) => all[at]);
    const [test, validation, training] = [
      rows.slice(0, 200),
      rows.slice(200, 400),
      rows.slice(400),
    ];
    const [model, seconds] = await timed(() =>
      fitConditionalDensity(training, { validation, seed, drop: false }),
    );
    const [gaussian, tree] = await Promise.all(
      [false, true].map((own) => fitGaussian(training, { tree: own, drop: false })),
    );
    const each = <Value>(value: Value): Record<string, Value> =>
      Object.fromEntries(model.columns.map((name) => [name, value]));
    const circuit = await fit(training, {
      learner: "learn-spn",
      validation,
      seed,
      threads: 1,
      leaves: each("gaussian"),
      types: each("real" as const),
    });
    const judged: Record<string, [ConditionalDensity, EvaluationOptions?]> = {
      mode: [model, { method: "mode" }],
      mean: [model],
      Gaussian: [gaussian],
      tree: [tree],
      circuit: [model, { rival: (hidden) => circuit.impute(hidden) }],
    };
    for (const [name, [judge, options]] of Object.entries(judged))
      errors[name].push((await judge.evaluate(test, { ...options, seed })).map(({ rmse }) => rmse));
    const [own, plain] = [await likelihoods(model, test), await likelihoods(gaussian, test)];
    for (const key of ["mean", "median"] as const) gains[key].push(own[key] - plain[key]);
    times.push(seconds);
  }
  const at = (name: string, setting: number): number =>
    mean(errors[name].map((split) => split[setting]));
  for (const name of Object.keys(errors)) {
    const nine = errors[name][0].map((_, setting) => at(name, setting));
    marks.inform(
      `RMSE of the ${name}: at 20%/20%, over nine settings`,
      `${nine[MIDDLE].toFixed(3)}, ${mean(nine).toFixed(3)}`,
    );
    if (name === "mode" || name === "mean") continue;
    const ratios = nine.map((error, setting) => at("mode", setting) / error);
    const [wins, losses] = [
      ratios.filter((ratio) => ratio < 0.95).length,
      ratios.filter((ratio) => ratio > 1.05).length,
    ];
    marks.inform(
      "Wins, ties and losses of the mode against it",
      `${wins}/${9 - wins - losses}/${losses}`,
    );
  }
  marks.atMost(
    "RMSE of the mode over the Gaussian's",
    at("mode", MIDDLE) / at("Gaussian", MIDDLE),
    0.95,
    THREE,
  );
  marks.atMost(
    "RMSE of the mean over the Gaussian's",
    at("mean", MIDDLE) / at("Gaussian", MIDDLE),
    0.9,
    THREE,
  );
  marks.atLeast("Median log-likelihood above the Gaussian's", mean(gains.median), gain, THREE);
  marks.inform("Mean log-likelihood above the Gaussian's", mean(gains.mean), THREE);
  marks.inform("Time to fit", mean(times), { ...THREE, unit: "s" });
}

export const parts: Parts = {
  async concrete(marks) {
    const lines = readFileSync(dataFile("tables/concrete/data.txt"), "utf8").trim().split("\n");
    const rows = lines.map((line) =>
      Object.fromEntries(
        line
          .trim()
          .split(/\s+/)
          .map((cell, at) => [`c${at + 1}`, Number(cell)]),
      ),
    );
    await compare(marks, rows, 3);
  },

  async parkinsons(marks) {
    const dropped = /^(subject#?|age|sex|Jitter\(%\)|Jitter:DDP|Shimmer|Shimmer:DDA)$/;
    const rows = (await readRows("tables/parkinsons/parkinsons_updrs.data")).map((row) =>
      Object.fromEntries(Object.entries(row).filter(([name]) => !dropped.test(name))),
    );
    marks.inform("Columns", Object.keys(rows[0]).length);
    await compare(marks, rows, 4);
  },
};
