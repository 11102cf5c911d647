/** Linear support vector machines, solved in the dual on the inner products of the rows. */

import { invalidOption } from "@tracta/core";
import { dot, range, submatrix, sumOf } from "@tracta/numerics";
import type { Context, Fit, Link, Method, Sample } from "../linear/method.js";
import type { MethodOptions } from "../linear/options.js";
import { featuresAt, gramOf } from "../linear/sample.js";
import { logSpaced, products } from "../vectors.js";
import { keepGrid } from "./components.js";

const TOLERANCE = 1e-7;

/** The pairs of classes, in the order of the outputs. A positive output votes for the second. */
export const pairsOf = (classes: number): [number, number][] =>
  range(classes).flatMap((first) =>
    range(classes)
      .slice(first + 1)
      .map((second): [number, number] => [first, second]),
  );

/** Sequential minimal optimisation, choosing pairs as in Fan, Chen and Lin (2005). The result is each row's multiplier times its sign. */
async function solveDual(
  gram: Float64Array,
  signs: Float64Array,
  cost: number,
  { task }: Context,
): Promise<{ dual: Float64Array; intercept: number; converged: boolean }> {
  const size = signs.length;
  const dual = new Float64Array(size);
  const slopes = signs.slice();
  const highs = signs.map((sign) => Math.max(0, sign * cost));
  const lows = signs.map((sign) => Math.min(0, sign * cost));
  for (let step = 0; ; step++) {
    let up = -1;
    for (let row = 0; row < size; row++)
      if (dual[row] < highs[row] && (up < 0 || slopes[row] > slopes[up])) up = row;
    let down = -1;
    let lowest = Infinity;
    let best = 0;
    let length = 0;
    for (let row = 0; row < size; row++) {
      if (!(dual[row] > lows[row])) continue;
      lowest = Math.min(lowest, slopes[row]);
      const gap = slopes[up] - slopes[row];
      const move =
        gap /
        Math.max(1e-300, gram[up * size + up] + gram[row * size + row] - 2 * gram[up * size + row]);
      if (gap > 0 && gap * move > best) [down, best, length] = [row, gap * move, move];
    }
    const converged = down < 0 || slopes[up] - lowest <= TOLERANCE;
    if (converged || step > 2000 * size)
      return { dual, converged, intercept: (slopes[up] + lowest) / 2 };
    length = Math.min(length, highs[up] - dual[up], dual[down] - lows[down]);
    dual[up] = length === highs[up] - dual[up] ? highs[up] : dual[up] + length;
    dual[down] = length === dual[down] - lows[down] ? lows[down] : dual[down] - length;
    for (let row = 0; row < size; row++)
      slopes[row] -= length * (gram[up * size + row] - gram[down * size + row]);
    if (step % 4096 === 0) await task.pause();
  }
}

async function fitMachines(
  { y, rows, classes = [] }: Sample,
  x: Float64Array,
  gram: Float64Array,
  cost: number,
  context: Context,
): Promise<Fit> {
  const contests =
    classes.length > 2 && link(context.options) === "largest"
      ? range(classes.length).map((label) => [undefined, label])
      : pairsOf(classes.length);
  const fit = { weights: [] as Float64Array[], intercepts: [] as number[], converged: true };
  for (const [first, second] of contests) {
    const members = range(rows).filter(
      (row) => first === undefined || y[row] === first || y[row] === second,
    );
    const signs = Float64Array.from(members, (row) => (y[row] === second ? 1 : -1));
    const { dual, intercept, converged } = await solveDual(
      submatrix(gram, rows, members),
      signs,
      cost,
      context,
    );
    const spread = new Float64Array(rows);
    for (const [at, row] of members.entries()) spread[row] = dual[at];
    fit.weights.push(products(x, spread));
    fit.intercepts.push(intercept);
    fit.converged &&= converged;
  }
  return fit;
}

const link = ({ multiclass }: MethodOptions): Link =>
  multiclass === "one-versus-all" ? "largest" : "votes";

/** The cost at which a row of typical length just counts. */
const naturalCost = (x: Float64Array, rows: number): number => rows / (dot(x, x) || 1);

export const supportVectors: Method = {
  settings: ["cost"],
  options: ["multiclass"],
  standardize: true,
  link,
  grid: ({ x, rows }) => logSpaced(0.1 * naturalCost(x, rows), 100 * naturalCost(x, rows), 7),
  async *path(sample, costs, context) {
    const gram = sample.gram();
    for (const cost of costs) yield await fitMachines(sample, sample.x, gram, cost, context);
  },
};

/** Drops up to a fifth of the features at a time, those of least weight (Guyon, Weston, Barnhill and Vapnik, 2002). */
export const recursiveElimination: Method = {
  settings: ["keep"],
  options: ["multiclass", "cost"],
  standardize: true,
  link,
  grid: keepGrid,
  async *path(sample, counts, context) {
    const { rows, columns } = sample;
    const { cost = 1 } = context.options;
    if (typeof cost !== "number")
      throw invalidOption('Elimination chooses "keep". Give it one "cost".');
    const fits: Fit[] = [];
    let kept = range(columns);
    while (fits.length < counts.length) {
      const x = kept.length < columns ? featuresAt(sample, kept) : sample.x;
      const fit = await fitMachines(sample, x, gramOf(x, rows, context.dense), cost, context);
      const next = (): number => counts[counts.length - 1 - fits.length];
      while (next() >= kept.length) {
        const weights = fit.weights.map(() => new Float64Array(columns));
        for (const [output, own] of fit.weights.entries())
          for (const [at, column] of kept.entries()) weights[output][column] = own[at];
        fits.unshift({ ...fit, weights });
      }
      const sizes = kept.map((_, at) => sumOf(fit.weights.map((own) => own[at] ** 2)));
      const ranked = range(kept.length).sort((a, b) => sizes[b] - sizes[a]);
      kept = ranked
        .slice(0, Math.max(next() ?? 0, Math.floor(0.8 * kept.length)))
        .map((at) => kept[at]);
    }
    yield* fits;
  },
};
