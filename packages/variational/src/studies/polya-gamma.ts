/** Logistic regression by Pólya-Gamma variables, in float64: mean-field inference, and a Gibbs sampler as the reference. */
import {
  createRandom,
  createTask,
  invalidOption,
  is,
  type Random,
  readOptions,
  type Task,
} from "@tracta/core";
import {
  cholesky,
  choleskyInverse,
  dot,
  normalCdf,
  solveLower,
  solveLowerTransposed,
} from "@tracta/numerics";
import type { DrawOptions } from "../models/options.js";
import { designOf, type LogisticRegression } from "../posterior/ready.js";

/** Where the proposal changes from an inverse Gaussian to an exponential. */
const JOINT = 0.64;
const exponential = (random: Random): number => -Math.log(1 - random.uniform());

/** An inverse Gaussian of mean 1 / z, below the joint. */
function lowProposal(z: number, random: Random): number {
  for (;;) {
    if (z < 1 / JOINT) {
      const first = exponential(random);
      const second = exponential(random);
      const x = JOINT / (1 + JOINT * first) ** 2;
      if (first ** 2 <= (2 * second) / JOINT && random.uniform() < Math.exp((-x * z ** 2) / 2))
        return x;
      continue;
    }
    const mean = 1 / z;
    const y = random.normal() ** 2 / z;
    const root = mean * (1 + y / 2 - Math.sqrt(4 * y + y ** 2) / 2);
    const x = random.uniform() <= mean / (mean + root) ? root : mean ** 2 / root;
    if (x < JOINT) return x;
  }
}

/** An exact draw from PG(1, tilt), by rejection with an alternating series. */
export function drawPolyaGamma(tilt: number, random: Random): number {
  const z = Math.abs(tilt) / 2;
  const rate = Math.PI ** 2 / 8 + z ** 2 / 2;
  const high = (Math.PI / (2 * rate)) * Math.exp(z - rate * JOINT);
  const tail = (sign: number): number => normalCdf((sign * z * JOINT - 1) / Math.sqrt(JOINT));
  const low = 2 * (tail(1) + Math.exp(2 * z + Math.log(tail(-1))));
  for (;;) {
    const x =
      random.uniform() * (high + low) < high
        ? JOINT + exponential(random) / rate
        : lowProposal(z, random);
    // Each term as a share of the first.
    const decay = x > JOINT ? (Math.PI ** 2 * x) / 2 : 2 / x;
    const level = random.uniform();
    for (let n = 1, sum = 1; ; n++) {
      sum += (n % 2 === 1 ? -1 : 1) * (2 * n + 1) * Math.exp(-decay * n * (n + 1));
      if (n % 2 === 1 && level <= sum) return x / 4;
      if (n % 2 === 0 && level > sum) break;
    }
  }
}

class Regression {
  readonly rows: Float64Array[];
  readonly pull: Float64Array;
  readonly size: number;
  readonly #prior: number;

  constructor(model: LogisticRegression) {
    const design = designOf(model);
    if (!design) throw invalidOption("This needs a model from logisticRegression.");
    const { x, y, size, precision } = design;
    this.rows = Array.from(y, (_, row) =>
      Float64Array.from(x.subarray(row * size, (row + 1) * size)),
    );
    this.pull = new Float64Array(size).map((_, at) =>
      this.rows.reduce((sum, row, index) => sum + row[at] * (y[index] - 0.5), 0),
    );
    this.size = size;
    this.#prior = precision;
  }

  /** The precision given a weight for each row, its factor, and the mean. */
  given(
    weigh: (row: Float64Array) => number,
  ): Record<"precision" | "factor" | "mean", Float64Array> {
    const { size } = this;
    const precision = new Float64Array(size * size).map((_, at) =>
      at % (size + 1) ? 0 : this.#prior,
    );
    for (const row of this.rows) {
      const weight = weigh(row);
      for (let a = 0; a < size; a++)
        for (let b = 0, scaled = weight * row[a]; b <= a; b++)
          precision[a * size + b] += scaled * row[b];
    }
    for (let a = 0; a < size; a++)
      for (let b = 0; b < a; b++) precision[b * size + a] = precision[a * size + b];
    const factor = precision.slice();
    const mean = this.pull.slice();
    cholesky(factor, size);
    solveLower(factor, size, mean);
    solveLowerTransposed(factor, size, mean);
    return { precision, factor, mean };
  }

  draw({ factor, mean }: Record<"factor" | "mean", Float64Array>, random: Random): Float64Array {
    const noise = mean.map(() => random.normal());
    solveLowerTransposed(factor, this.size, noise);
    return noise.map((value, at) => value + mean[at]);
  }
}

async function meanField(
  regression: Regression,
  diagonal: boolean,
  task: Task,
): Promise<Record<"factor" | "mean", Float64Array>> {
  const { size } = regression;
  const covariance = new Float64Array(size * size);
  let state: Record<"factor" | "mean", Float64Array> = {
    factor: covariance,
    mean: new Float64Array(size),
  };
  for (let round = 0, moved = Infinity; round < 5000 && moved > 1e-7; round++) {
    await task.pause();
    const { mean } = state;
    const next = regression.given((row) => {
      const spread = row.reduce(
        (sum, value, at) => sum + value * dot(covariance.subarray(at * size, (at + 1) * size), row),
        0,
      );
      const c = Math.sqrt(spread + dot(row, mean) ** 2);
      return c > 1e-8 ? Math.tanh(c / 2) / (2 * c) : 0.25;
    });
    // Coordinate updates of the diagonal form end at the same mean.
    const factor = diagonal
      ? next.precision.map((value, at) => (at % (size + 1) ? 0 : Math.sqrt(value)))
      : next.factor;
    choleskyInverse(factor, size, covariance);
    moved = Math.max(...next.mean.map((value, at) => Math.abs(value - mean[at])));
    state = { factor, mean: next.mean };
  }
  return state;
}

const BURN_IN = 500;

/** Draws of the coefficients by `gibbs` (the default), which is exact in the long run, or from a `mean-field` or `diagonal` Gaussian. */
export async function polyaGammaDraws(
  model: LogisticRegression,
  options: DrawOptions & {
    readonly method?: "gibbs" | "mean-field" | "diagonal";
    readonly draws?: number;
  } = {},
): Promise<{ coefficients: number[] }[]> {
  const rules = {
    seed: is.whole(),
    method: is.oneOf(["gibbs", "mean-field", "diagonal"]),
    draws: is.whole(1, 10 ** 6),
  };
  const {
    seed,
    method = "gibbs",
    draws: count = 5000,
  } = readOptions("polyaGammaDraws", options, rules);
  const regression = new Regression(model);
  const random = createRandom(seed);
  const task = createTask(options);
  const fitted =
    method === "gibbs" ? undefined : await meanField(regression, method === "diagonal", task);
  const draws: { coefficients: number[] }[] = [];
  let latest: Float64Array = new Float64Array(regression.size);
  for (let at = fitted ? 0 : -BURN_IN; at < count; at++) {
    await task.pause();
    latest = regression.draw(
      fitted ?? regression.given((row) => drawPolyaGamma(dot(row, latest), random)),
      random,
    );
    if (at >= 0) task.report("Drawing", draws.push({ coefficients: Array.from(latest) }) / count);
  }
  return draws;
}
