/** Semi-implicit posteriors against a grid, a formula and Gibbs sampling, and the semi-implicit encoder. */
import { readTable } from "@tracta/data";
import { logGamma, normalCdf } from "@tracta/numerics";
import { dataFile } from "@tracta/testing";
import {
  fitAutoencoder,
  fitPosterior,
  logisticRegression,
  negativeBinomial,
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
      marks.atMost(
        `Seed ${seed}: KS distance`,
        ksDistance(draws, (z) => 0.3 * normalCdf(z + 2) + 0.7 * normalCdf(z - 2)),
        0.03,
        DIGITS,
      );
      marks.between(
        `Seed ${seed}: mass below 0`,
        mean(draws.map((z) => Number(z < 0))),
        0.279,
        0.339,
        DIGITS,
      );
    }
  },

  async logistic(marks) {
    const table = await readTable(dataFile("tables/german/german_processed.csv"));
    const rows = table
      .take([...new Array(400).keys()])
      .toObjects()
      .map(({ PurposeOfLoan: _, ...rest }) => rest);
    const model = await logisticRegression(rows, { target: "GoodCustomer" });
    const summary = (draws: readonly { coefficients: number[] }[]) =>
      momentsOf(draws.map(({ coefficients }) => coefficients));
    const truth = summary(await polyaGammaDraws(model, { draws: 30_000 }));
    function compare(draws: readonly { coefficients: number[] }[]): {
      ratio: number;
      error: number;
    } {
      const { deviations, correlations } = summary(draws);
      const ratios = deviations.map((own, at) => own / truth.deviations[at]).sort((a, b) => a - b);
      return {
        ratio: ratios[ratios.length >> 1],
        error: mean(correlations.map((own, at) => Math.abs(own - truth.correlations[at]))),
      };
    }
    const own = compare(
      await measured(fitPosterior(model, { steps: 5000, mixing: 1000, seed: 1 }), (posterior) =>
        posterior.sample(20_000),
      ),
    );
    const [diagonal, full] = [
      await polyaGammaDraws(model, { method: "diagonal", draws: 20_000 }),
      await polyaGammaDraws(model, { method: "mean-field", draws: 20_000 }),
    ].map(compare);
    const gaussian = compare(
      await measured(fitPosterior(model, { noiseSize: 0, seed: 1 }), (posterior) =>
        posterior.sample(20_000),
      ),
    );
    for (const [name, { ratio, error }] of Object.entries({
      "Diagonal mean-field": diagonal,
      "Full mean-field": full,
      "Gaussian inference": gaussian,
    }))
      marks.inform(`${name}: ratio, error`, `${ratio.toFixed(3)}, ${error.toFixed(3)}`);
    marks.between("Median ratio of deviations", own.ratio, 0.9, 1.1, DIGITS);
    marks.atMost("Mean error of correlations", own.error, 0.06, DIGITS);
    marks.atLeast(
      "Closer than diagonal mean-field: deviations",
      Math.abs(diagonal.ratio - 1) - Math.abs(own.ratio - 1),
      0,
      DIGITS,
    );
    marks.atLeast(
      "Closer than diagonal mean-field: correlations",
      diagonal.error - own.error,
      0,
      DIGITS,
    );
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
