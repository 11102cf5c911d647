import { quote, type Random, type TractaError } from "@tracta/core";
import type { CategoryVariable, InputBlock, Variable } from "../structure/circuit.js";
import { invalidCircuit, isDistribution } from "../structure/validate.js";
import type { LeafFamily } from "./leaf.js";
import { TableLeaf } from "./table-leaf.js";

export function invalidLeaf(block: InputBlock, need: string): TractaError {
  return invalidCircuit(
    `the ${quote(block.family)} leaf on variable ${block.variables[0]} needs ${need}`,
  );
}

/** Refuses parameters that are not one distribution over `cells` for each unit. */
export function checkTable(block: InputBlock, cells: number): void {
  const { parameters, units } = block;
  let sound = parameters.length === cells * units;
  for (let unit = 0; sound && unit < units; unit++) {
    sound = isDistribution(parameters, unit, cells, units);
  }
  if (!sound) throw invalidLeaf(block, `${cells} probabilities per unit that sum to 1`);
}

function categoryOf(block: InputBlock, variables: readonly Variable[]): CategoryVariable {
  const [variable] = variables;
  if (variables.length === 1 && variable.kind === "category") return variable;
  throw invalidLeaf(block, "one variable of kind category");
}

/** The sum of a table's cells, for each unit. */
export function unitTotals(counts: Float64Array, units: number): Float64Array {
  const totals = new Float64Array(units);
  for (let row = 0; row < counts.length; row += units) {
    for (let unit = 0; unit < units; unit++) totals[unit] += counts[row + unit];
  }
  return totals;
}

/** Adds `smoothing` rows, spread like `marginal`, to each unit's counts and normalises them. */
export function estimateTable(
  counts: Float64Array,
  marginal: readonly number[],
  smoothing: number,
  table: Float64Array,
): void {
  const units = (counts.length / marginal.length) | 0;
  const totals = unitTotals(counts, units);
  const perShare = smoothing / marginal.reduce((total, share) => total + share);
  for (let unit = 0; unit < units; unit++) {
    totals[unit] = totals[unit] + smoothing > 1e-200 ? 1 / (totals[unit] + smoothing) : 0;
  }
  for (let cell = 0; cell < marginal.length; cell++) {
    const prior = perShare * marginal[cell];
    for (let unit = 0, at = cell * units; unit < units; unit++, at++) {
      if (totals[unit] > 0) table[at] = (counts[at] + prior) * totals[unit];
    }
  }
}

const marginalOf = ({ marginal, states }: CategoryVariable): readonly number[] =>
  marginal ?? new Array<number>(states).fill(1 / states);

/** A table whose units are the marginal, tilted by `tilt(cell, unit)`. */
export function tiltedTable(
  marginal: readonly number[],
  units: number,
  tilt: (cell: number, unit: number) => number,
): Float64Array {
  const table = new Float64Array(marginal.length * units);
  for (let at = 0; at < table.length; at++) {
    const cell = Math.floor(at / units);
    table[at] = marginal[cell] * tilt(cell, at % units);
  }
  estimateTable(table, marginal, 0, table);
  return table;
}

const randomTable = (variable: Variable, units: number, random: Random): Float64Array =>
  tiltedTable(marginalOf(variable as CategoryVariable), units, () => Math.exp(random.normal()));

/** Parameters: `parameters[state * units + unit]`. */
export const categorical: LeafFamily = {
  bind(block, variables) {
    const variable = categoryOf(block, variables);
    checkTable(block, variable.states);
    return new TableLeaf(
      variable,
      block.parameters,
      (counts, smoothing, table) => estimateTable(counts, marginalOf(variable), smoothing, table),
      () => ({ marginal: marginalOf(variable) }),
    );
  },
  initialize: ({ variables, units, random }) => ({
    parameters: randomTable(variables[0], units, random),
  }),
};

/** Parameters: each unit's probability of state 1. */
export const bernoulli: LeafFamily = {
  bind(block, variables) {
    const variable = categoryOf(block, variables);
    const { parameters, units } = block;
    if (
      variable.states !== 2 ||
      parameters.length !== units ||
      parameters.some((p) => p < 0 || p > 1)
    ) {
      throw invalidLeaf(block, "a variable of two states and one probability per unit");
    }
    const table = Float64Array.of(...parameters.map((p) => 1 - p), ...parameters);
    return new TableLeaf(
      variable,
      table,
      (counts, smoothing, probabilities) => {
        const estimated = table.slice();
        estimateTable(counts, marginalOf(variable), smoothing, estimated);
        probabilities.set(estimated.subarray(units).map((p) => Math.min(1, p)));
      },
      () => ({ marginal: marginalOf(variable) }),
    );
  },
  initialize: ({ variables, units, random }) => ({
    parameters: randomTable(variables[0], units, random).slice(units),
  }),
};

/** Parameters: the state that each unit is certain of. Training leaves them alone. */
export const indicator: LeafFamily = {
  bind(block, variables) {
    const variable = categoryOf(block, variables);
    const { parameters, units } = block;
    const isState = (state: number): boolean =>
      Number.isInteger(state) && state >= 0 && state < variable.states;
    if (parameters.length !== units || !parameters.every(isState)) {
      throw invalidLeaf(block, `one state from 0 to ${variable.states - 1} per unit`);
    }
    const table = new Float64Array(variable.states * units);
    for (const [unit, state] of parameters.entries()) table[state * units + unit] = 1;
    return new TableLeaf(variable, table);
  },
};
