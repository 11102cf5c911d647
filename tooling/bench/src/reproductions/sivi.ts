/** Semi-implicit posteriors against a grid, a formula and Gibbs sampling, and the semi-implicit encoder. */
import { readTable } from "@tracta/data";
import { logGamma, normalCdf, range } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import {
  fitAutoencoder,
  fitPosterior,
  logisticRegression,
  negativeBinomial,
  type PosteriorOptions,
} from "@tracta/variational";
import { ksDistance, polyaGammaDraws } from "@tracta/variational/evaluation";
import type { Parts } from "../runner.js";
import { mean, measured, mnist, withLimits } from "../variational/shared.js";
import { testTarget } from "../variational/targets.js";

/** The leaves with 0 to 7 red mites, from Bliss and Fisher, "Fitting the Negative Binomial Distribution to Biological Data", 1953. */
const LEAVES = [70, 38, 17, 10, 9, 3, 2, 1];
const MITES = LEAVES.flatMap((leaves, count) => new Array<number>(leaves).fill(count));
const FIXED = { conditional: "fixed", standardize: false } as const;
const DIGITS = { digits: 3 };

/** The distribution functions of r and p, from a grid over log r and logit p. */
function gridOfMites(): Record<"r" | "p", (value: number) => number> {
  const [size, reach] = [800, 4];
  const place = (at: number): number => reach * ((2 * at + 1) / size - 1);
  const [ofR, ofP] = [new Float64Array(size), new Float64Array(size)];
  for (let a = 0; a < size; a++) {
    const r = Math.exp(place(a));
    const own = LEAVES.reduce(
      (sum, leaves, count) => sum + leaves * (logGamma(count + r) - logGamma(r)),
      0.01 * (place(a) - r),
    );
    for (let b = 0; b < size; b++) {
      const p = 1 / (1 + Math.exp(-place(b)));
      const mass = Math.exp(
        own + (mean(MITES) * 150 + 0.01) * Math.log(p) + (150 * r + 0.01) * Math.log(1 - p) + 130,
      );
      ofR[a] += mass;
      ofP[b] += mass;
    }
  }
  function cdf(masses: Float64Array, free: (value: number) => number): (value: number) => number {
    const total = masses.reduce((a, b) => a + b);
    return (value) => {
      const edge = (size * (free(value) / reach + 1)) / 2;
      return (
        masses.reduce((sum, mass, at) => sum + mass * Math.min(1, Math.max(0, edge - at)), 0) /
        total
      );
    };
  }
  return { r: cdf(ofR, Math.log), p: cdf(ofP, (p) => Math.log(p / (1 - p))) };
}

function momentsOf(rows: readonly (readonly number[])[]): {
  deviations: number[];
  correlations: number[];
} {
  const columns = rows[0].map((_, at) => rows.map((row) => row[at]));
  const centred = columns.map((column) => {
    const centre = mean(column);
    return column.map((value) => value - centre);
  });
  const product = (a: number[], b: number[]): number => mean(a.map((value, at) => value * b[at]));
  const deviations = centred.map((column) => Math.sqrt(product(column, column)));
  return {
    deviations,
    correlations: centred.flatMap((a, at) =>
      centred.slice(0, at).map((b, other) => product(a, b) / deviations[at] / deviations[other]),
    ),
  };
}

const LOANS = 100;
const LOAN_COLUMNS = [
  "GoodCustomer",
  "Age",
  "LoanDuration",
  "LoanAmount",
  "ForeignWorker",
  "HasGuarantor",
  "HasCoapplicant",
  "Unemployed",
];

type Gaps = Record<"distance" | "skew" | "deviation", number>;
const GAP_MARKS: readonly [gap: keyof Gaps, label: string, most: number][] = [
  ["distance", "The largest KS distance of a coefficient", 0.05],
  ["skew", "The largest error of a skewness", 0.4],
  ["deviation", "The largest relative error of a deviation", 0.15],
];

const columnsOf = (draws: readonly { coefficients: number[] }[]): number[][] =>
  draws[0].coefficients.map((_, at) => draws.map(({ coefficients }) => coefficients[at]));

function shapeOf(values: readonly number[]): { deviation: number; skew: number } {
  const centre = mean(values);
  const moment = (power: number): number => mean(values.map((value) => (value - centre) ** power));
  return { deviation: Math.sqrt(moment(2)), skew: moment(3) / moment(2) ** 1.5 };
}

function gapsBetween(found: readonly number[][], truth: readonly number[][]): Gaps {
  const gaps = found.map((column, at): Gaps => {
    const own = shapeOf(column);
    const due = shapeOf(truth[at]);
    return {
      distance: ksDistance(column, truth[at]),
      skew: Math.abs(own.skew - due.skew),
      deviation: Math.abs(own.deviation / due.deviation - 1),
    };
  });
  const largest = (name: keyof Gaps): number => Math.max(...gaps.map((gap) => gap[name]));
  return { distance: largest("distance"), skew: largest("skew"), deviation: largest("deviation") };
}

export const parts: Parts = withLimits({
  async mites(marks) {
    const grid = gridOfMites();
    for (const [seed, mixing] of [
      [1, 1000],
      [2, 1000],
      [3, 1000],
      [1, 0],
    ]) {
      const draws = await measured(
        fitPosterior(negativeBinomial(MITES), { ...FIXED, deviation: 0.1, mixing, seed }),
        (model) => model.sample(20_000),
      );
      for (const name of ["r", "p"] as const) {
        const distance = ksDistance(
          draws.map((draw) => draw[name]),
          grid[name],
        );
        if (mixing > 0)
          marks.atMost(`Seed ${seed}: KS distance of ${name}`, distance, 0.03, DIGITS);
        else marks.atLeast(`Without mixing: KS distance of ${name}`, distance, 0.2, DIGITS);
      }
      if (mixing > 0)
        marks.atMost(
          `Seed ${seed}: correlation`,
          momentsOf(draws.map(({ r, p }) => [r, p])).correlations[0],
          -0.8,
          DIGITS,
        );
    }
  },

  async modes(marks) {
    const cdf = (z: number): number => 0.3 * normalCdf(z + 2) + 0.7 * normalCdf(z - 2);
    const gaussian = await measured(
      fitPosterior(testTarget("two-modes"), { noiseSize: 0 }),
      (model) => model.sample(20_000),
    );
    const distance = ksDistance(
      gaussian.map(({ z }) => z as number),
      cdf,
    );
    marks.atLeast("A Gaussian: KS distance", distance, 0.03, DIGITS);
    for (const seed of [1, 2, 3]) {
      const fitting = fitPosterior(testTarget("two-modes"), {
        ...FIXED,
        deviation: Math.sqrt(0.1),
        mixing: 100,
        seed,
      });
      const draws = (await measured(fitting, (model) => model.sample(20_000))).map(
        ({ z }) => z as number,
      );
      marks.atMost(`Seed ${seed}: KS distance`, ksDistance(draws, cdf), 0.03, DIGITS);
      marks.between(
        `Seed ${seed}: mass below 0`,
        mean(draws.map((z) => Number(z < 0))),
        0.279,
        0.339,
        DIGITS,
      );
    }
  },

  /** Few rows, and labels that are rare among them, give skewed posteriors. */
  async logistic(marks) {
    const table = await readTable(dataFile("tables/german/german_processed.csv"));
    const rows = table.take(range(LOANS)).toObjects();
    const model = await logisticRegression(
      rows.map((row) => Object.fromEntries(LOAN_COLUMNS.map((name) => [name, row[name]]))),
      { target: "GoodCustomer" },
    );
    const truth = columnsOf(await polyaGammaDraws(model, { draws: 200_000 }));
    const steps = 5000;
    const gapsOf = (options: PosteriorOptions): Promise<Gaps> =>
      measured(fitPosterior(model, { steps, seed: 1, ...options }), async (posterior) =>
        gapsBetween(columnsOf(await posterior.sample(20_000)), truth),
      );
    const own = await gapsOf({ mixing: 1000 });
    // With few weights it needs a higher rate to converge, and an unfinished rival would prove nothing.
    const gaussian = await gapsOf({ noiseSize: 0, rate: (step) => 0.05 * (1 - step / steps) ** 2 });
    for (const [gap, label, most] of GAP_MARKS) {
      marks.atMost(label, own[gap], most, DIGITS);
      marks.atLeast("The same of a full Gaussian", gaussian[gap], most, DIGITS);
    }
  },

  async encoder(marks) {
    const [training, test] = [await mnist("train"), await mnist("t10k")];
    const bound = (posterior: string): Promise<number> =>
      measured(
        fitAutoencoder(training.images, { posterior, validation: 0, seed: 1 }),
        async (model) => (await model.elbo(test.images)).mean,
      );
    const [gaussian, own] = [await bound("diagonal"), await bound("semi-implicit")];
    marks.inform(
      "Test bounds: Gaussian, semi-implicit",
      `${gaussian.toFixed(2)}, ${own.toFixed(2)}`,
    );
    marks.atLeast("The semi-implicit encoder's gain", own - gaussian, -1, {
      unit: "nats",
      digits: 3,
    });
  },
});
