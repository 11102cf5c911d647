import type { Evidence } from "@tracta/circuits";
import { invalidData, readSettings } from "@tracta/core";
import { valuesOf } from "../learners/rows/columns.js";
import { type Psdd, withWeights } from "./psdd.js";
import { countRoutes, routeRows } from "./routes.js";
import { sum } from "./rows.js";

const RULES = {
  pseudocount: { type: "number", min: 0, description: "Added to each count." },
} as const;

/**
 * Fits the weights in closed form to complete rows, which may be weighted. A node that no row
 * reaches keeps its weights if `pseudocount` (default 1, added to each element's count) is 0.
 */
export function fitPsdd(
  psdd: Psdd,
  rows: Evidence,
  options: { readonly pseudocount?: number } = {},
): Psdd {
  const { pseudocount = 1 } = readSettings("fitPsdd", RULES, options);
  const columns = psdd.states.map((states, variable) => {
    const values = valuesOf(rows.columns[variable], rows.rows);
    const row = values.findIndex(
      (value) => !(Number.isInteger(value) && value >= 0 && value < states),
    );
    if (row < 0) return new Int16Array(values);
    throw invalidData(
      `Row ${row} needs a state from 0 to ${states - 1} for variable ${variable}. For rows with missing cells, train the PSDD's circuit with smoothing 0.`,
    );
  });
  const weights = rows.weights ?? new Float64Array(rows.rows).fill(1);
  if (
    weights.length !== rows.rows ||
    !weights.every((weight) => weight >= 0 && weight < Infinity)
  ) {
    throw invalidData("Each row needs one finite weight of at least 0.");
  }
  const counts = new Float64Array(sum(psdd.nodes.map((node) => node.weights.length)));
  countRoutes(routeRows(psdd, { columns, weights }), weights, counts);
  let end = 0;
  for (const node of psdd.nodes) {
    const own = counts.subarray(end, end + node.weights.length);
    const total = sum(own) + own.length * pseudocount;
    own.set(total > 0 ? own.map((count) => (count + pseudocount) / total) : node.weights);
    end += own.length;
  }
  return withWeights(psdd, counts);
}
