/** Published likelihoods: eleven binary benchmark sets, and MNIST. */

import type { Effort, Evidence, Variable } from "@tracta/circuits";
import { readMnist } from "@tracta/discrete-vae/images";
import { dataFile } from "@tracta/testing";
import { fit, type TabularModel } from "tracta";
import type { Parts } from "../runner.js";
import { mean, readBinarySet } from "./binary-sets.js";
import { engineOn, learn } from "./learning.js";

/**
 * Published mean test log-likelihoods. `hclt` is the median of Liu and Van den Broeck's logs of hidden
 * Chow-Liu trees, and `best` is the highest figure of any method that we know of.
 */
const PUBLISHED = {
  nltcs: { hclt: -6.0, best: -5.99 },
  msnbc: { hclt: -6.05, best: -6.04 },
  plants: { hclt: -14.31, best: -11.99 },
  baudio: { hclt: -39.77, best: -39.49 },
  jester: { hclt: -52.47, best: -51.29 },
  bnetflix: { hclt: -56.27, best: -55.71 },
  accidents: { hclt: -26.75, best: -24.87 },
  dna: { hclt: -78.99, best: -78.99 },
  book: { hclt: -33.84, best: -33.53 },
  bbc: { hclt: -251.43, best: -233.26 },
  ad: { hclt: -16.04, best: -14.36 },
};
const SECONDS = { unit: "s", digits: 3 };

/** Fits on the training file alone; the learner holds out its own rows. */
async function fitSet(
  name: string,
  effort: Effort,
  learner?: string,
): Promise<{ model: TabularModel; score: number; seconds: number }> {
  const [train, test] = [await readBinarySet(name, "train"), await readBinarySet(name, "test")];
  const start = performance.now();
  const model = await fit(train, { effort, learner });
  const seconds = (performance.now() - start) / 1000;
  return { model, seconds, score: mean(await model.logLikelihood(test)) };
}

async function readImages(part: "train" | "t10k"): Promise<Evidence> {
  const { count: rows, pixels } = await readMnist(dataFile("mnist"), part);
  return {
    rows,
    columns: Array.from({ length: 784 }, (_, at) =>
      new Float64Array(rows).map((_, row) => pixels[row * 784 + at]),
    ),
  };
}

/** One bin for each grey level. */
function greyLevels(values: Float64Array): Variable {
  const counts = [1e-6, ...new Array<number>(256).fill(0.02), 1e-6];
  for (const value of values) counts[value + 1]++;
  const total = counts.reduce((a, b) => a + b);
  const edges = Array.from({ length: 257 }, (_, level) => level - 0.5);
  return {
    kind: "integer",
    bins: { edges, tailScales: [1, 1], marginal: counts.map((count) => count / total) },
  };
}

export const densityParts: Parts = {
  async nltcs(marks) {
    const { model, score } = await fitSet("nltcs", "default");
    marks.atLeast("NLTCS, default fit", score, -6.06);
    const states = Array.from({ length: 2 ** 16 }, (_, state) =>
      Object.fromEntries(model.columns.map(({ name }, bit) => [name, (state >> bit) & 1])),
    );
    const total = (await model.logLikelihood(states)).reduce((sum, log) => sum + Math.exp(log), 0);
    marks.atMost("Distance from 1 of the sum of its 65,536 states", Math.abs(total - 1), 1e-4, {
      digits: 2,
    });
    marks.between(
      "NLTCS, Chow-Liu tree",
      (await fitSet("nltcs", "default", "chow-liu")).score,
      -6.7595,
      -6.7585,
    );
  },

  async binary(marks) {
    for (const [name, { hclt, best }] of Object.entries(PUBLISHED)) {
      const { score, seconds } = await fitSet(name, "default");
      marks.atLeast(
        `${name} (HCLT ${hclt}, best ${best})`,
        score,
        Number((1.015 * hclt).toFixed(4)),
      );
      marks.atMost(`${name}, time`, seconds, 60, SECONDS);
    }
  },

  async best(marks) {
    let matched = 0;
    let matchedBest = 0;
    for (const [name, { hclt, best }] of Object.entries(PUBLISHED)) {
      const { score, seconds } = await fitSet(name, "best");
      marks.inform(`${name} (HCLT ${hclt}, best ${best})`, score);
      marks.atMost(`${name}, time`, seconds, 600, SECONDS);
      if (score >= hclt) matched++;
      // The published figures have two decimals.
      if (Number(score.toFixed(2)) >= best) matchedBest++;
    }
    marks.atLeast("Sets on which it equals or beats HCLT", matched, 8);
    marks.atLeast("Sets on which it equals or beats the best", matchedBest, 7);
  },

  async mnist(marks) {
    const rows = await readImages("train");
    const start = performance.now();
    const engine = await engineOn("auto", 2);
    const variables = rows.columns.map((column) => greyLevels(column as Float64Array));
    const circuit = await learn(engine, "hidden-tree", { variables, rows }, { states: 32 });
    const minutes = (performance.now() - start) / 60_000;
    const score = mean(
      await (await engine.compile(circuit)).logLikelihood(await readImages("t10k")),
    );
    marks.atMost("MNIST, 32 states", -score / 784 / Math.LN2, 1.25, {
      unit: "bits/pixel",
      digits: 4,
    });
    marks.atMost("MNIST, time", minutes, 30, { unit: "min", digits: 3 });
  },
};
