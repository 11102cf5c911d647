/** Makes room in a circuit for the states and values that new rows bring. */
import {
  type Bins,
  type Block,
  type CategoryVariable,
  type Circuit,
  type InputBlock,
  LeafFamily,
  type Variable,
} from "@tracta/circuits";
import { quote, type Registry, TractaError } from "@tracta/core";
import type { Field } from "../encodings/field.js";
import type { FieldGraph } from "../encodings/graph.js";
import type { FieldCells } from "./field-cells.js";
import { checkStates, countStates } from "./variables.js";
import { widenBins, widenHistogram } from "./wider-bins.js";

/** A new label starts alike in all units, and so small that only the new rows speak for it. */
const NEW_LABEL_MASS = 1e-12;

/** @param standIns - By state, an earlier one, whose zeros a new label then shares. */
function addStates(
  block: InputBlock,
  states: number,
  column: string,
  standIns?: readonly number[],
): InputBlock {
  const { family, parameters, units } = block;
  if (family !== "categorical" && family !== "bernoulli") {
    throw new TractaError(
      "unsupported",
      `The leaf ${quote(family)} of column ${quote(column)} cannot take new labels. Fit a new model to all the rows.`,
    );
  }
  const table = new Float64Array(states * units).fill(NEW_LABEL_MASS);
  if (family === "bernoulli") table.set(parameters.map((share) => 1 - share));
  table.set(parameters, family === "bernoulli" ? units : 0);
  for (let at = parameters.length; standIns && at < table.length; at++) {
    if (table[standIns[Math.floor(at / units)] * units + (at % units)] === 0) table[at] = 0;
  }
  return { ...block, family: "categorical", parameters: table };
}

function withNewRows(
  before: CategoryVariable,
  { states = 0 }: Field,
  cells: Float64Array,
  priorRows: number,
): Variable {
  const counts = countStates(cells, states);
  const filled = counts.reduce((total, count) => total + count, 0);
  const marginal = counts.map((count, state) => {
    const earlier = state < before.states ? (before.marginal?.[state] ?? 1 / before.states) : 0;
    return Math.max(NEW_LABEL_MASS, (earlier * priorRows + count) / (priorRows + filled));
  });
  return { kind: "category", states, marginal };
}

/** The variables with a leaf whose parameters depend on the bins in a way that is not known here. */
async function fixedBins({ blocks }: Circuit, registry: Registry): Promise<Set<number>> {
  const fixed = new Set<number>();
  for (const block of blocks) {
    if (block.kind !== "input" || block.family === "histogram") continue;
    if ((await registry.get(LeafFamily, block.family)).usesBins)
      for (const variable of block.variables) fixed.add(variable);
  }
  return fixed;
}

export interface Widening {
  /** With the new labels and combinations. */
  readonly graph: FieldGraph;
  readonly cells: FieldCells;
  readonly priorRows: number;
  readonly registry: Registry;
  /** For a field that has gained states: by state, the earlier ones whose zeros it should share. */
  alike(field: Field, known: number): readonly (readonly number[])[] | undefined;
}

export async function widenCircuit(
  circuit: Circuit,
  { graph, cells, priorRows, registry, alike }: Widening,
): Promise<Circuit> {
  const fields = graph.variableFields();
  const nameOf = (index: number): string => graph.columns[fields[index].source].name;
  const fixed = await fixedBins(circuit, registry);
  const variables = circuit.variables.map((variable, index): Variable => {
    const points = cells.of(fields[index].index);
    checkStates(nameOf(index), fields[index].states ?? 0);
    if (variable.kind === "category")
      return withNewRows(variable, fields[index], points, priorRows);
    if (variable.kind === "real" || !variable.bins || fixed.has(index)) return variable;
    return { ...variable, bins: widenBins(variable.bins, points, priorRows) };
  });

  // A new label goes where the rarest like it does, which keeps the rules and determinism.
  const standIns = circuit.variables.map((before, index) => {
    if (before.kind !== "category" || fields[index].states === before.states) return undefined;
    const { states, marginal = [] } = before;
    return alike(fields[index], states)?.map((among) =>
      among.reduce((a, b) => (marginal[b] < marginal[a] ? b : a)),
    );
  });
  const blocks = circuit.blocks.map((block): Block => {
    if (block.kind !== "input") return block;
    for (const index of block.variables) {
      const before = circuit.variables[index];
      const after = variables[index];
      if (before.kind === "category" && after.kind === "category") {
        if (after.states > before.states)
          return addStates(block, after.states, nameOf(index), standIns[index]);
      } else if (block.family === "histogram" && "bins" in before && "bins" in after) {
        return widenHistogram(block, before.bins as Bins, after.bins as Bins);
      }
    }
    return block;
  });
  return { variables, blocks };
}
