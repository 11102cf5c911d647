import {
  invalidData,
  invalidOption,
  is,
  quote,
  quoteList,
  startWork,
  type Work,
  type WorkOptions,
} from "@tracta/core";
import type { Rows, Table } from "@tracta/data";
import { toTable, varies } from "@tracta/data";
import { addScaled, sigmoid, sumOf } from "@tracta/numerics";
import { elasticNetPath, minimizeProximal, softThreshold } from "@tracta/numerics/lasso";
import { statesOf } from "../bits.js";
import { type Cells, completeRows, ignoredColumns } from "../columns.js";
import { allPairs, dataExpectation, type Field } from "./field.js";
import { independentBiases, readBits } from "./fit.js";
import { IsingModel } from "./model.js";
import { expectBy, expectExactly } from "./moments.js";
import { likelihoodOf } from "./optimisers.js";

export interface IsingStructureOptions extends WorkOptions {
  /** On the mean loss. The default, √(log columns / rows) / 2, is just above the noise of an absent edge. */
  readonly penalty?: number;
  /** `nodewise`, the default, fits a logistic regression for each column. `exact` penalises the likelihood itself, for up to 20. */
  readonly method?: "nodewise" | "exact";
  /** Which of an edge's two estimates to keep, by magnitude. The default is `min`. */
  readonly rule?: "min" | "max";
  readonly ignore?: readonly string[];
}

/** Over all pairs, in the order of `allPairs`. */
type Estimate = { parameters: Float64Array; converged: boolean };

/** The intercept that suits a logistic regression whose other terms are settled, by bisection. */
function interceptFor(scores: Float64Array, bits: Float64Array): number {
  const wanted = sumOf(bits);
  let low = -200;
  let high = 200;
  while (high - low > 1e-8) {
    const middle = (low + high) / 2;
    if (scores.reduce((sum, score) => sum + sigmoid(score + middle), 0) < wanted) low = middle;
    else high = middle;
  }
  return low;
}

/** Ravikumar, Wainwright and Lafferty, "High-dimensional Ising model selection using ℓ1-regularized logistic regression", 2010. */
async function nodewise(
  { rows, columns }: Cells,
  penalty: number,
  rule: "min" | "max",
  { task }: Work,
): Promise<Estimate> {
  const size = columns.length;
  const x = new Float64Array(rows * size);
  for (const [at, values] of columns.entries()) x.set(values, at * rows);
  const parameters = new Float64Array(size + (size * (size - 1)) / 2);
  const placeOf = (a: number, b: number): number =>
    size + (Math.max(a, b) * (Math.max(a, b) - 1)) / 2 + Math.min(a, b);
  let converged = true;
  for (const [node, y] of columns.entries()) {
    const [fit] = elasticNetPath({ x, y, classes: 2, without: node }, [penalty]);
    converged &&= fit.converged;
    for (const [other, weight] of fit.coefficients[0].entries()) {
      if (other === node) continue;
      const place = placeOf(node, other);
      if (other > node || Math.abs(weight) < Math.abs(parameters[place]) === (rule === "min"))
        parameters[place] = weight;
    }
    task.report("Regressing each column", (node + 1) / size);
    await task.pause();
  }
  // Each regression's own intercept went with weights that the rule has since changed.
  for (const [node, bits] of columns.entries()) {
    const scores = new Float64Array(rows);
    for (const [other, values] of columns.entries())
      if (other !== node && parameters[placeOf(node, other)] !== 0)
        addScaled(scores, values, parameters[placeOf(node, other)]);
    parameters[node] = interceptFor(scores, bits);
    await task.pause();
  }
  return { parameters, converged };
}

async function penalisedLikelihood(cells: Cells, penalty: number, call: Work): Promise<Estimate> {
  const size = cells.names.length;
  if (size > 20)
    throw invalidOption(
      `The method "exact" takes up to 20 columns, but there are ${size}. Use "nodewise".`,
    );
  const ends = allPairs(size);
  const biases = independentBiases(cells);
  const field: Field = {
    size,
    ends,
    parameters: new Float64Array(size + ends.length / 2).map((_, at) => biases[at] ?? 0),
  };
  const seen = dataExpectation(field, cells);
  const job = {
    field,
    ridge: 0,
    expect: expectBy("enumeration", call),
    data: (point: Float64Array) => seen(point, expectExactly(call)),
  };
  const { converged } = await minimizeProximal(
    {
      async gradient(point, out) {
        const { gradient, logLikelihood } = await likelihoodOf(job, point);
        out.set(gradient.map((slope) => -slope));
        call.task.report("Fitting the weights", undefined, { logLikelihood });
      },
      shrink(point, step) {
        for (let at = size; at < point.length; at++)
          point[at] = softThreshold(point[at], step * penalty);
      },
      tolerance: 1e-6,
      iterations: 10_000,
      step: 1,
    },
    field.parameters,
  );
  return { parameters: field.parameters, converged };
}

/** Two columns that follow a third would get a false edge if that were left out. */
function requireBinary(table: Table<unknown>, ignore: readonly string[] = []): void {
  const ignored = ignoredColumns(table, ignore);
  const wider = table.columns.filter((column) => {
    if (ignored.has(column) || column.kind === "text" || statesOf(column)) return false;
    if (column.kind === "category") return column.labels.length > 2;
    return varies(column.values);
  });
  if (wider.length === 0) return;
  throw invalidData(
    `An Ising model takes columns of two values, and ${quoteList(
      wider.map(({ name }) => name),
      5,
    )} ${wider.length > 1 ? "have" : "has"} more. Fit a Gaussian graph, or ignore what the others do not depend on.`,
  );
}

/**
 * Finds the edges of an Ising model under an L1 penalty. The weights are shrunk; `fitIsing` on its graph undoes that.
 *
 * @example
 * ```ts
 * const edges = (await learnIsing(votes)).edges();
 * ```
 */
export async function learnIsing(
  data: Rows,
  options: IsingStructureOptions = {},
): Promise<IsingModel> {
  const call = startWork(
    "learnIsing",
    options,
    {
      penalty: is.real(1e-8),
      method: is.oneOf(["nodewise", "exact"]),
      rule: is.oneOf(["min", "max"]),
    },
    ["ignore"],
  );
  const table = toTable(data);
  requireBinary(table, options.ignore);
  const all = readBits(table, options.ignore, call.warn);
  const cells = completeRows(all, call.warn);
  const { names, rows } = cells;
  const flat = names.find((_, at) => !varies(cells.columns[at]));
  if (flat !== undefined)
    throw invalidData(`In the rows without empty cells, ${quote(flat)} never varies. Ignore it.`);
  const size = names.length;
  const {
    method = "nodewise",
    rule = "min",
    penalty = Math.sqrt(Math.log(size) / rows) / 2,
  } = options;
  const { parameters, converged } = await (method === "exact"
    ? penalisedLikelihood(cells, penalty, call)
    : nodewise(cells, penalty, rule, call));
  if (!converged) call.warn("not-converged", "The fit did not converge. Raise the penalty.");
  const ends: number[] = [];
  for (let second = 1, at = size; second < size; second++)
    for (let first = 0; first < second; first++)
      if (parameters[at++] !== 0) ends.push(first, second);
  const field = {
    size,
    ends: Int32Array.from(ends),
    parameters: parameters.filter((value, at) => at < size || value !== 0),
  };
  return new IsingModel(names, all.states, 0, field, { rows, method, penalty, converged });
}
