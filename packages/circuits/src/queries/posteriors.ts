import { invalidOption, type Task, TractaError } from "@tracta/core";
import type { CodedEvidence } from "../evidence/coding.js";
import { cellAt, type Evidence } from "../evidence/evidence.js";
import { cellCount } from "../leaves/cells.js";
import { Cut } from "../leaves/cut.js";
import { type BoundLeaf, marginalOf } from "../leaves/derived.js";
import type { Marginal } from "../leaves/leaf.js";
import { TableLeaf } from "../leaves/table-leaf.js";
import type { PassResult } from "../plan/contract.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import { cellsOf } from "../plan/leaf-inputs.js";
import { Step } from "../plan/plan.js";
import type { Variable } from "../structure/circuit.js";
import {
  type CategoryDistribution,
  type Distribution,
  mixMarginals,
  pointMarginal,
} from "./distribution.js";

/** The distributions of single variables in each row, given that row's evidence. */
export interface Posteriors {
  readonly logLikelihoods: Float64Array;
  /** @throws TractaError if the row's evidence is impossible. */
  of(row: number, variable: number): Distribution;
  /** A category's most probable state in each row, or -1 in an impossible one. It makes no object for a row. */
  likeliest(variable: number): Int32Array;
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

/** What a downward pass has found for one row and variable. */
interface Found {
  /** Undefined for a table that the backend has mixed. */
  flowsOf(step: number): Float32Array | Float64Array | undefined;
  /** By cell, the mixture of those tables. */
  readonly mixed?: Float64Array;
}

function posterior(
  evaluator: Evaluator,
  evidence: Evidence,
  row: number,
  index: number,
  find: () => Found,
): Distribution {
  const variable = evaluator.circuit.variables[index];
  const cell = cellAt(evidence.columns[index], row, variable, index);
  if (typeof cell === "number") return mixParts(variable, [pointMarginal(cell)], [1]);

  const parts: Marginal[] = [];
  const weights: number[] = [];
  const found = find();
  let { mixed } = found;
  for (const step of evaluator.inputsOf[index]) {
    const bound = evaluator.leaves[step] as BoundLeaf;
    const flows = found.flowsOf(step) ?? [];
    let weight = 0;
    for (let unit = 0; unit < flows.length; unit++) weight += flows[unit];
    if (weight === 0) continue;
    if (bound.leaf instanceof TableLeaf) {
      mixed ??= new Float64Array(cellCount(variable));
      bound.leaf.mixInto(cell, flows, mixed);
    } else if (weight > 1e-14) {
      const shares = new Float64Array(flows.length);
      for (let unit = 0; unit < flows.length; unit++) shares[unit] = flows[unit] / weight;
      const position = bound.block.variables.indexOf(index);
      parts.push(marginalOf(bound, cellsOf(bound, evidence, row), position, shares));
      weights.push(weight);
    }
  }
  if (mixed && variable.kind !== "category") {
    const { marginal, weight } = Cut.of(variable, cell).marginal(mixed);
    if (weight > 0) {
      parts.push(marginal);
      weights.push(weight);
    }
  } else if (mixed && cell) mixed = within(Cut.of(variable, cell), mixed);
  return mixParts(variable, parts, weights, mixed);
}

function within({ cells, weights }: Cut, mixed: Float64Array): Float64Array {
  const masses = new Float64Array(mixed.length);
  for (const [place, cell] of cells.entries()) masses[cell] = weights[place] * mixed[cell];
  return masses;
}

/** @param tables - For a category, the masses that its tables add. */
function mixParts(
  variable: Variable,
  parts: readonly Marginal[],
  weights: readonly number[],
  tables?: Float64Array,
): Distribution {
  if (variable.kind !== "category") return mixMarginals(variable.kind, parts, weights);
  const masses = tables ?? new Float64Array(variable.states);
  let total = 0;
  for (let state = 0; state < masses.length; state++) {
    for (let at = 0; at < parts.length; at++)
      masses[state] += weights[at] * parts[at].density(state);
    total += masses[state];
  }
  for (let state = 0; state < masses.length; state++) masses[state] /= total;
  return { kind: "category", probabilities: masses };
}

/** Whether the backend should mix a variable's tables. Their flows are less to hold if it has very many cells. */
function isMixable(evaluator: Evaluator, { ranged }: CodedEvidence, variable: number): boolean {
  const { steps, units } = evaluator.plan;
  let tableUnits = 0;
  for (const step of evaluator.inputsOf[variable])
    if (steps[step] === Step.table && evaluator.leaves[step]?.leaf instanceof TableLeaf)
      tableUnits += units[step];
    else if (steps[step] === Step.table) return false;
  const cells = cellCount(evaluator.circuit.variables[variable]);
  return evaluator.can("mixtures") && !ranged.has(variable) && cells > 0 && cells <= 4 * tableUnits;
}

export async function computePosteriors(
  evaluator: Evaluator,
  { rows, columns }: Evidence,
  variables: readonly number[],
  task: Task,
): Promise<Posteriors> {
  for (const variable of variables) checkVariable(evaluator, variable);
  const { plan, inputsOf } = evaluator;
  const coded = evaluator.code({ rows, columns });
  const wanted = new Set(variables);
  const open = [...wanted].filter((variable) => coded.codes[variable]?.includes(-1) ?? true);
  const mixtures = open.filter((variable) => isMixable(evaluator, coded, variable));
  const mixturePlaces = new Map(mixtures.map((variable, at) => [variable, at]));
  const flows = [...new Set(open.flatMap((variable) => inputsOf[variable]))].filter(
    (step) => !mixturePlaces.has(plan.columns[step]),
  );
  const flowPlaces = new Map(flows.map((step, at) => [step, at]));

  const shards = cutRows(allRows(coded), evaluator.shardRows);
  const logLikelihoods = new Float64Array(rows);
  const results: PassResult[] = [];
  const request = { flows, ...(mixtures.length > 0 && { mixtures }) };
  await evaluator.runAll(shards, request, task, (result, { start, count }) => {
    logLikelihoods.set(result.logLikelihoods, start);
    results.push(result);
    task.report("Computing posteriors", (start + count) / rows);
  });

  function find(row: number, variable: number): Found {
    const shard = Math.floor(row / shards[0].count);
    const { start, count } = shards[shard];
    const mixture = results[shard].mixtures?.[mixturePlaces.get(variable) ?? -1];
    const mixed = mixture && new Float64Array(mixture.length / count);
    for (let cell = 0; mixed && mixture && cell < mixed.length; cell++)
      mixed[cell] = mixture[cell * count + row - start];
    const flowsOf = (step: number): Float32Array | Float64Array | undefined => {
      const place = flowPlaces.get(step);
      if (place === undefined) return undefined;
      const first = (row - start) * plan.units[step];
      return results[shard].flows?.[place].subarray(first, first + plan.units[step]);
    };
    return { mixed, flowsOf };
  }

  function of(row: number, variable: number): Distribution {
    if (!wanted.has(variable) || logLikelihoods[row] === undefined)
      throw invalidOption(`Row ${row} of variable ${variable} was not asked for.`);
    if (logLikelihoods[row] === -Infinity) throw impossibleEvidence(rows > 1 ? row : undefined);
    return posterior(evaluator, coded.evidence, row, variable, () => find(row, variable));
  }

  function likeliest(variable: number): Int32Array {
    if (!wanted.has(variable) || evaluator.circuit.variables[variable].kind !== "category")
      throw invalidOption(`Variable ${variable} is no category that was asked for.`);
    const states = new Int32Array(rows).fill(-1);
    const codes = coded.codes[variable];
    const isAllMixed = inputsOf[variable].every((step) => plan.columns[step] === variable);
    for (const [shard, { start, count }] of shards.entries()) {
      const mixture = isAllMixed
        ? results[shard].mixtures?.[mixturePlaces.get(variable) ?? -1]
        : undefined;
      for (let row = start; row < start + count; row++) {
        if (logLikelihoods[row] === -Infinity) continue;
        if (codes && codes[row] >= 0) states[row] = codes[row];
        else if (mixture) states[row] = largestOf(mixture, row - start, count);
        else
          states[row] = largestOf((of(row, variable) as CategoryDistribution).probabilities, 0, 1);
      }
    }
    return states;
  }

  return { logLikelihoods, of, likeliest };
}

/** Which of the entries from `first` on, `stride` apart, is the largest; the first among equals. */
function largestOf(values: Float32Array | Float64Array, first: number, stride: number): number {
  let best = first;
  for (let at = first + stride; at < values.length; at += stride)
    if (values[at] > values[best]) best = at;
  return (best - first) / stride;
}
