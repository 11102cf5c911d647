import { normalQuantile } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { solveGramLasso } from "@tracta/numerics/lasso";
import type { NetworkData } from "../learning/cases.js";
import { badOption, begin, oneOf, real, SWITCH, type WorkOptions } from "../undirected/call.js";
import { Graph } from "../undirected/graph.js";
import { adjacencyWhere } from "./graphical-lasso.js";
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
  data: NetworkData | Covariance,
  options: NeighbourhoodOptions = {},
): Promise<Graph> {
  const { task, warn } = begin("selectNeighbours", options, {
    penalty: real(0),
    rule: oneOf("and", "or"),
    ignore: null,
    standardize: SWITCH,
  });
  const automatic = options.penalty === undefined;
  const { names, rows, covariance, scales } = readSample(
    data,
    automatic ? { ...options, standardize: true } : options,
    false,
    await loadDense(),
    warn,
  );
  if (automatic && rows === 0)
    throw badOption('Give a penalty, or the number of "rows" beside the covariance.');
  const size = names.length;
  const { penalty = -normalQuantile(0.05 / (2 * size * size)) / Math.sqrt(rows), rule = "and" } =
    options;
  const gram = covariance.map(
    (entry, cell) => entry / (scales[Math.floor(cell / size)] * scales[cell % size]),
  );
  const [votes, fitted] = [new Uint8Array(size * size), new Float64Array(size)];
  let converged = true;
  for (let column = 0; column < size; column++) {
    const [target, coefficients] = [
      gram.subarray(column * size, (column + 1) * size),
      new Float64Array(size),
    ];
    const penalties = target.map((_, at) => (at === column ? Infinity : penalty));
    if (
      !solveGramLasso(
        { gram, target, penalties, tolerance: 1e-8 * Math.sqrt(target[column]) },
        coefficients,
        fitted,
      )
    )
      converged = false;
    for (let at = 0; at < size; at++)
      if (coefficients[at] !== 0) votes[Math.min(at, column) * size + Math.max(at, column)]++;
    task.report("Selecting neighbours", (column + 1) / size);
    await task.pause();
  }
  if (!converged) warn("not-converged", "Some regressions did not converge. Raise the penalty.");
  return new Graph(
    names,
    adjacencyWhere(size, (cell) => votes[cell] >= (rule === "and" ? 2 : 1)),
  );
}
