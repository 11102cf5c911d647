import { type Task, TractaError } from "@tracta/core";
import { isRanges, type Ranges } from "../evidence/cell.js";
import { cellAt, type Evidence } from "../evidence/evidence.js";
import { cellCount } from "../leaves/cells.js";
import { type BoundLeaf, marginalOf } from "../leaves/derived.js";
import type { Marginal } from "../leaves/leaf.js";
import { piecewiseMarginal, TableLeaf, tablePosterior } from "../leaves/table-leaf.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import { cellsOf } from "../plan/leaf-inputs.js";
import { type Distribution, mixMarginals, pointMarginal } from "./distribution.js";

/** The distributions of single variables in each row, given that row's evidence. */
export interface Posteriors {
  readonly logLikelihoods: Float64Array;
  /** @throws TractaError if the row's evidence is impossible. */
  of(row: number, variable: number): Distribution;
}

export function impossibleEvidence(row?: number): TractaError {
  return new TractaError(
    "impossible-evidence",
    `The evidence${row === undefined ? "" : ` in row ${row}`} has probability zero. Check the given values, or train with smoothing.`,
  );
}

export function checkVariable({ circuit }: Evaluator, variable: number): void {
  if (circuit.variables[variable]) return;
  throw new TractaError(
    "unknown-column",
    `There is no variable ${variable}; they run from 0 to ${circuit.variables.length - 1}.`,
  );
}

function posterior(
  evaluator: Evaluator,
  evidence: Evidence,
  row: number,
  index: number,
  flowsOf: (step: number) => Float32Array | Float64Array,
): Distribution {
  const variable = evaluator.circuit.variables[index];
  const cell = cellAt(evidence.columns[index], row, variable, index);
  const parts: Marginal[] = [];
  const weights: number[] = [];
  let mixed: Float64Array | undefined;

  for (const step of typeof cell === "number" ? [] : evaluator.inputsOf[index]) {
    const bound = evaluator.leaves[step] as BoundLeaf;
    const flows = flowsOf(step);
    let weight = 0;
    for (let unit = 0; unit < flows.length; unit++) weight += flows[unit];
    if (weight === 0) continue;
    if (bound.leaf instanceof TableLeaf) {
      mixed ??= new Float64Array(cellCount(variable));
      bound.leaf.mixInto(cell as Ranges | null, flows, mixed);
    } else if (weight > 1e-14) {
      const shares = new Float64Array(flows).map((flow) => flow / weight);
      const position = bound.block.variables.indexOf(index);
      parts.push(marginalOf(bound, cellsOf(bound, evidence, row), position, shares));
      weights.push(weight);
    }
  }
  if (typeof cell === "number") {
    parts.push(pointMarginal(cell));
    weights.push(1);
  }
  const table = mixed && tablePosterior(variable, isRanges(cell) ? cell : null, mixed);

  if (variable.kind !== "category") {
    if (table) {
      const { marginal, weight } = piecewiseMarginal(variable, table.pieces, table.masses);
      parts.push(marginal);
      weights.push(weight);
    }
    return mixMarginals(variable.kind, parts, weights);
  }
  const masses = new Float64Array(variable.states);
  for (let at = 0; table && at < table.masses.length; at++)
    masses[table.pieces[at].cell] = table.masses[at];
  let total = 0;
  for (let state = 0; state < masses.length; state++) {
    for (let at = 0; at < parts.length; at++)
      masses[state] += weights[at] * parts[at].density(state);
    total += masses[state];
  }
  for (let state = 0; state < masses.length; state++) masses[state] /= total;
  return { kind: "category", probabilities: masses };
}

export async function computePosteriors(
  evaluator: Evaluator,
  { rows, columns }: Evidence,
  variables: readonly number[],
  task: Task,
): Promise<Posteriors> {
  for (const variable of variables) checkVariable(evaluator, variable);
  const coded = evaluator.code({ rows, columns });
  const { evidence } = coded;
  const steps = [...new Set(variables.flatMap((variable) => evaluator.inputsOf[variable]))];
  const places = new Map(steps.map((step, at) => [step, at]));
  const wanted = new Set(variables);
  const shards = cutRows(allRows(coded), evaluator.shardRows);
  const logLikelihoods = new Float64Array(rows);
  const flows: (readonly (Float32Array | Float64Array)[])[] = [];
  await evaluator.runAll(shards, { flows: steps }, task, (result, { start, count }) => {
    logLikelihoods.set(result.logLikelihoods, start);
    flows.push(result.flows ?? []);
    task.report("Computing posteriors", (start + count) / rows);
  });

  return {
    logLikelihoods,
    of(row, variable) {
      if (!wanted.has(variable) || logLikelihoods[row] === undefined) {
        throw new TractaError(
          "invalid-option",
          `Row ${row} of variable ${variable} was not asked for.`,
        );
      }
      if (logLikelihoods[row] === -Infinity) throw impossibleEvidence(rows > 1 ? row : undefined);
      const shard = Math.floor(row / shards[0].count);
      const offset = row - shards[shard].start;
      return posterior(evaluator, evidence, row, variable, (step) => {
        const units = evaluator.plan.units[step];
        return flows[shard][places.get(step) as number].subarray(
          offset * units,
          (offset + 1) * units,
        );
      });
    },
  };
}
