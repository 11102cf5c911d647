import { TractaError } from "@tracta/core";
import { areHeaps } from "../leaves/heaps.js";
import { type Block, type Circuit, childrenOf, type Variable } from "./circuit.js";
import { findScopeFaults } from "./scopes.js";

/** Codes travel to the backends as 16-bit integers. */
export const MAX_STATES = 32_767;
const MAX_UNITS = 16_384;
const MAX_TOTAL_UNITS = 2 ** 25;
const MAX_VARIABLES = 200_000;

export function invalidCircuit(problem: string): TractaError {
  return new TractaError("invalid-model", `The circuit is not valid: ${problem}.`);
}

const isCount = (value: number, most: number): boolean =>
  Number.isInteger(value) && value >= 1 && value <= most;
const isIndex = (value: number, count: number): boolean => isCount(value + 1, count);
const arePositive = (values: readonly number[], count: number): boolean =>
  Array.isArray(values) &&
  values.length === count &&
  values.every((value) => Number.isFinite(value) && value > 0);

/** Whether `count` entries, `stride` apart, are probabilities that sum to 1. */
export function isDistribution(
  values: Float64Array,
  start: number,
  count: number,
  stride = 1,
): boolean {
  let total = 0;
  for (let index = 0; index < count; index++) {
    const value = values[start + index * stride];
    if (!(value >= 0)) return false;
    total += value;
  }
  return Math.abs(total - 1) < 1e-6;
}

function variableFault(variable: Variable): string | undefined {
  if (variable.kind === "category") {
    if (!isCount(variable.states, MAX_STATES)) return `needs from 1 to ${MAX_STATES} states`;
    const sound = !variable.marginal || arePositive(variable.marginal, variable.states);
    return sound ? undefined : "needs one positive marginal probability per state";
  }
  if (variable.kind !== "integer" && variable.kind !== "real") return "is of an unknown kind";
  if (!variable.bins) return undefined;
  const { edges, tailScales, marginal } = variable.bins;
  const sound =
    Array.isArray(edges) &&
    isCount(edges.length - 1, MAX_STATES - 2) &&
    edges.every((edge, at) => Number.isFinite(edge) && (at === 0 || edge > edges[at - 1])) &&
    (variable.kind === "real" || edges.every((edge) => Number.isInteger(edge + 0.5))) &&
    arePositive(tailScales, 2) &&
    arePositive(marginal, edges.length + 1) &&
    (variable.bins.heaps === undefined || (variable.kind === "integer" && areHeaps(variable.bins)));
  return sound ? undefined : "has malformed bins";
}

function blockFault(block: Block, index: number, circuit: Circuit): string | undefined {
  if (!isCount(block.units, MAX_UNITS)) return `needs from 1 to ${MAX_UNITS} units`;
  if (block.kind === "input") {
    const { variables } = block;
    const known = variables.every((variable) => isIndex(variable, circuit.variables.length));
    const distinct = variables.length === 1 || new Set(variables).size === variables.length;
    if (!(known && distinct && variables.length > 0)) return "needs distinct, known variables";
    return block.parameters.every(Number.isFinite)
      ? undefined
      : "has a parameter that is not finite";
  }
  if (block.children.length === 0 || !block.children.every((child) => isIndex(child, index))) {
    return "needs children, all of which come before it";
  }
  const widths = block.children.map((child) => circuit.blocks[child].units);
  if (block.kind === "product") {
    const even = widths.every((width) => width === block.units);
    return even ? undefined : "multiplies blocks with different numbers of units";
  }
  const inputs = widths.reduce((total, width) => total + width, 0);
  if (block.weights.length !== block.units * inputs) {
    return `needs ${block.units} x ${inputs} weights, not ${block.weights.length}`;
  }
  for (let unit = 0; unit < block.units; unit++) {
    if (!isDistribution(block.weights, unit * inputs, inputs)) {
      return "needs non-negative weights that sum to 1 for each unit";
    }
  }
  return undefined;
}

/** Checks shapes, indexes and weights, but not scopes. */
export function checkShape(circuit: Circuit): void {
  const { variables, blocks } = circuit;
  if (!isCount(variables.length, MAX_VARIABLES)) {
    throw invalidCircuit(`it needs from 1 to ${MAX_VARIABLES} variables`);
  }
  for (const [index, variable] of variables.entries()) {
    const fault = variableFault(variable);
    if (fault) throw invalidCircuit(`variable ${index} ${fault}`);
  }
  const used = new Uint8Array(blocks.length);
  let totalUnits = 0;
  for (const [index, block] of blocks.entries()) {
    const fault = blockFault(block, index, circuit);
    if (fault) throw invalidCircuit(`block ${index} (${block.kind}) ${fault}`);
    for (const child of childrenOf(block)) used[child] = 1;
    totalUnits += block.units;
  }
  if (totalUnits > MAX_TOTAL_UNITS) throw invalidCircuit(`it has over ${MAX_TOTAL_UNITS} units`);
  if (blocks.at(-1)?.units !== 1) throw invalidCircuit("its root must have exactly one unit");
  if (used.indexOf(0) < blocks.length - 1) {
    throw invalidCircuit(`block ${used.indexOf(0)} does not lead to the root`);
  }
}

/** Refuses a circuit on which queries would not be exact. Leaves check their own parameters. */
export function checkCircuit(circuit: Circuit): void {
  checkShape(circuit);
  const { unsmooth, overlapping, uncovered } = findScopeFaults(circuit);
  if (overlapping !== undefined) {
    throw invalidCircuit(
      `it is not decomposable, as the children of product ${overlapping} share a variable`,
    );
  }
  if (unsmooth !== undefined) {
    throw invalidCircuit(
      `it is not smooth, as the children of sum ${unsmooth} cover different variables`,
    );
  }
  if (uncovered !== undefined) throw invalidCircuit(`no leaf covers variable ${uncovered}`);
}
