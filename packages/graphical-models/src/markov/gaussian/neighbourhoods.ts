import { invalidOption, is, startWork, type WorkOptions } from "@tracta/core";
import type { Rows } from "@tracta/data";
import { dot, normalQuantile } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { solveGramLasso } from "@tracta/numerics/lasso";
import { Graph } from "../../graphs/graph.js";
import { adjacencyWhere } from "./graphical-lasso.js";
import { groupPenalty } from "./groups.js";
import { type Covariance, readSample, type SampleOptions } from "./sample.js";

export interface NeighbourhoodOptions extends WorkOptions, SampleOptions {
  /** On half the mean squared error. By default, the one that joins unconnected parts with a chance of 5%. */
  readonly penalty?: number;
  /** Whether both regressions must use an edge (the default), or either. */
  readonly rule?: "and" | "or";
}

/**
 * Regresses each column on the others by lasso (Meinshausen and Bühlmann, "High-dimensional graphs
 * and variable selection with the Lasso", 2006). It gives a graph, which `fitGaussianGraph` takes as `edges`.
 */
export async function selectNeighbours(
  data: Rows | Covariance,
  options: NeighbourhoodOptions = {},
): Promise<Graph> {
  const { task, warn } = startWork(
    "selectNeighbours",
    options,
    { penalty: is.real(0), rule: is.oneOf(["and", "or"]), standardize: is.flag() },
    ["ignore"],
  );
  const automatic = options.penalty === undefined;
  const { names, rows, covariance, scales, groups } = readSample(
    data,
    automatic ? { ...options, standardize: true } : options,
    false,
    await loadDense(),
    warn,
  );
  if (automatic && rows === 0)
    throw invalidOption('Give a penalty, or the number of "rows" beside the covariance.');
  const size = names.length;
  const { penalty = -normalQuantile(0.05 / (2 * size * size)) / Math.sqrt(rows), rule = "and" } =
    options;
  const gram = covariance.map(
    (entry, cell) => entry / (scales[Math.floor(cell / size)] * scales[cell % size]),
  );
  const votes = new Uint8Array(size * size);
  const fitted = new Float64Array(size);
  // What is left of each column beside the labels sets the scale of its noise.
  const spreads = fitted.map((_, column) => {
    if (!automatic || groups.size === 0 || groups.has(column)) return 1;
    const target = gram.subarray(column * size, (column + 1) * size);
    const penalties = target.map((_, at) => (groups.has(at) ? groupPenalty(rows) : Infinity));
    const weights = new Float64Array(size);
    solveGramLasso({ gram, target, penalties, tolerance: 1e-8 }, weights, new Float64Array(size));
    return Math.sqrt(Math.max(0, 1 - dot(weights, target)));
  });
  let converged = true;
  for (let column = 0; column < size; column++) {
    const target = gram.subarray(column * size, (column + 1) * size);
    const coefficients = new Float64Array(size);
    const isFree = (at: number): boolean => groups.has(at) && !groups.has(column);
    const scaleOf = (at: number): number =>
      groups.has(column) ? 1 : spreads[column] * spreads[at];
    const penalties = target.map((_, at) =>
      isFree(at) ? groupPenalty(rows) : penalty * scaleOf(at),
    );
    penalties[column] = Infinity;
    if (
      !solveGramLasso(
        { gram, target, penalties, tolerance: 1e-8 * Math.sqrt(target[column]) },
        coefficients,
        fitted,
      )
    )
      converged = false;
    for (let at = 0; at < size; at++) {
      // A weight that was not shrunk is never 0, so the label's own regression decides.
      if (coefficients[at] === 0 || isFree(at)) continue;
      const decides = groups.has(column) && !groups.has(at);
      votes[Math.min(at, column) * size + Math.max(at, column)] += decides ? 2 : 1;
    }
    task.report("Selecting neighbours", (column + 1) / size);
    await task.pause();
  }
  if (!converged) warn("not-converged", "Some regressions did not converge. Raise the penalty.");
  return new Graph(
    names,
    adjacencyWhere(size, (cell) => votes[cell] >= (rule === "and" ? 2 : 1)),
  );
}
