/** Log joints of two common models. */
import { invalidData, is, readOptions } from "@tracta/core";
import { logGamma, tensorFlow } from "@tracta/neural";
import { logGamma as plainLogGamma } from "@tracta/numerics";
import { logBernoulli } from "../autoencoder/likelihoods.js";
import type { Rows } from "../data/layout.js";
import { fitLabels, fitLayout, knownRows } from "../data/scaling.js";
import { type Data, type Labels, sourceOf, upTo } from "../data/source.js";
import { chunkFor, computeRows, pick, takeFilled } from "../data/tensors.js";
import type { LogJoint } from "./target.js";

/**
 * Counts that vary more than a Poisson's: P(x) is proportional to Gamma(x + r) p^x / x!. The priors are
 * Gamma(prior, prior) on `r` and Beta(prior, prior) on `p`, with 0.01 by default.
 */
export function negativeBinomial(
  counts: ArrayLike<number>,
  options: { readonly prior?: number } = {},
): LogJoint<{ readonly r: "positive"; readonly p: "unit" }> {
  const { prior = 0.01 } = readOptions("negativeBinomial", options, { prior: is.real(1e-9) });
  const often = new Map<number, number>();
  for (const [row, count] of Array.from(counts ?? []).entries()) {
    if (!Number.isInteger(count) || count < 0)
      throw invalidData(`Count ${row + 1} is ${count}. Give whole numbers of at least 0.`);
    often.set(count, (often.get(count) ?? 0) + 1);
  }
  if (often.size === 0) throw invalidData("There are no counts. Give at least one.");
  const values = [...often.keys()];
  const times = [...often.values()];
  const rows = counts.length;
  const sumOf = (term: (value: number) => number): number =>
    values.reduce((sum, value, at) => sum + times[at] * term(value), 0);
  const total = sumOf((value) => value);
  const constant =
    prior * Math.log(prior) +
    plainLogGamma(2 * prior) -
    3 * plainLogGamma(prior) -
    sumOf((value) => plainLogGamma(value + 1));
  return {
    parameters: { r: "positive", p: "unit" },
    logDensity({ r, p }) {
      const tf = tensorFlow();
      // The last column is Gamma(r), which every row divides by.
      const gammas = tf.mul(logGamma(tf.add(tf.expandDims(r, 1), [...values, 0])), [
        ...times,
        -rows,
      ]);
      return tf.addN([
        tf.add(tf.sum(gammas, 1), constant),
        tf.mul(tf.log(p), total + prior - 1),
        tf.mul(tf.log(tf.sub(1, p)), tf.add(tf.mul(r, rows), prior - 1)),
        tf.sub(tf.mul(tf.log(r), prior - 1), tf.mul(r, prior)),
      ]);
    },
  };
}

/** Its coefficients are those of standardised inputs, with the intercept first. */
export interface LogisticRegression
  extends LogJoint<{ readonly coefficients: { readonly size: number } }> {
  readonly names: readonly string[];
  /** The label whose chance it gives. */
  readonly positive: unknown;
  /** The mean and the standard deviation of each row's chance, over draws from a posterior. */
  predict(
    draws: readonly { readonly coefficients: readonly number[] }[],
    rows: Data,
  ): Promise<{ mean: number; deviation: number }[]>;
}

export interface Design {
  /** Row by row, each with a leading 1. */
  readonly x: Float32Array;
  readonly y: Float32Array;
  readonly size: number;
  readonly precision: number;
}

const DESIGNS = new WeakMap<object, Design>();
export const designOf = (model: LogisticRegression): Design | undefined => DESIGNS.get(model);

/** Under a Gaussian prior of this `precision`, 0.01 by default. Empty inputs count as the mean. */
export async function logisticRegression(
  data: Data,
  options: { readonly target: Labels; readonly precision?: number },
): Promise<LogisticRegression> {
  const { precision = 0.01 } = readOptions(
    "logisticRegression",
    options,
    { precision: is.real(1e-12) },
    ["target"],
  );
  const source = await sourceOf(data);
  const labels = fitLabels("target", options.target, source, "category");
  if (labels.layout.width !== 2)
    throw invalidData(`The target has ${labels.layout.width} labels. Give one with 2.`);
  const layout = fitLayout(source, { without: labels.without, notices: [] });
  const known = knownRows(labels.rows);
  // The first label of each category is the baseline, and the others are standardised like numbers.
  const places = layout.spans.flatMap(({ start, width }, at) =>
    at < layout.numbers ? [start] : [...upTo(width - 1, start + 1)],
  );
  const all = layout.read(source).take(known);
  const shares = places.map((place) =>
    place < layout.numbers
      ? 0
      : known.reduce((sum, _, row) => sum + (all[row * layout.width + place] || 0), 0) /
        known.length,
  );
  const size = places.length + 1;
  const designed = (rows: Rows): Rows => ({
    count: rows.count,
    width: size,
    take(indices) {
      const values = rows.take(indices);
      return new Float32Array(indices.length * size).map((_, at) => {
        const row = Math.floor(at / size);
        const column = (at % size) - 1;
        if (column < 0) return 1;
        const share = shares[column];
        return (
          (values[row * layout.width + places[column]] - share) /
            (Math.sqrt(share * (1 - share)) || 1) || 0
        );
      });
    },
  });
  const x = designed(layout.read(source)).take(known);
  const y = labels.rows.take(known).filter((_, at) => at % 2 === 1);
  const names = layout.spec.columns?.flatMap((column) =>
    column.kind === "category"
      ? column.labels.slice(1).map((label) => `${column.name}=${label}`)
      : [column.name],
  );

  const model: LogisticRegression = {
    parameters: { coefficients: { size } },
    names: ["intercept", ...(names ?? places.map(String))],
    positive: labels.layout.labels[1],
    rows: known.length,
    logDensity({ coefficients }) {
      const tf = tensorFlow();
      return tf.add(
        tf.mul(tf.sum(tf.square(coefficients), 1), -precision / 2),
        (size / 2) * Math.log(precision / (2 * Math.PI)),
      );
    },
    logLikelihood({ coefficients }, rows) {
      const tf = tensorFlow();
      const own = new Float32Array(rows.length * size);
      for (const [at, row] of rows.entries())
        own.set(x.subarray(row * size, (row + 1) * size), at * size);
      const logits = tf.matMul(coefficients, tf.tensor(own, [rows.length, size]), false, true);
      return tf.sum(logBernoulli(logits, tf.tensor(Float32Array.from(pick(y, rows)))), 1);
    },
    async predict(draws, given) {
      if (!(draws?.length > 0) || draws.some((draw) => draw.coefficients?.length !== size))
        throw invalidData(
          `Each draw needs ${size} coefficients. Take them from the posterior of this model.`,
        );
      const tf = tensorFlow();
      const rows = designed(layout.read(await sourceOf(given)));
      const coefficients = Float32Array.from(draws.flatMap((draw) => draw.coefficients));
      const { mean, variance } = await computeRows(
        rows.count,
        chunkFor(draws.length),
        {},
        (indices) =>
          tf.moments(
            tf.sigmoid(
              tf.matMul(
                takeFilled(rows, indices),
                tf.tensor(coefficients, [draws.length, size]),
                false,
                true,
              ),
            ),
            1,
          ),
      );
      return Array.from(mean, (own, row) => ({ mean: own, deviation: Math.sqrt(variance[row]) }));
    },
  };
  DESIGNS.set(model, { x, y, size, precision });
  return model;
}
