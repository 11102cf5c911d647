/** A decision tree as a circuit: a mixture with one product of independent columns for each leaf. */

import { type Circuit, CircuitBuilder } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { makeTable } from "../leaves.js";
import { marginalOf } from "../rows/columns.js";
import type { Study } from "../selection/study.js";
import { firstRows } from "./adversary.js";
import { type CodedColumn, divide, type TreeNode } from "./tree.js";

/** The share of each distribution that ignores the tree, so that no row is impossible. */
const LEAK = 1e-4;

interface Component {
  readonly weight: number;
  /** By column, the probability of each cell. */
  readonly shares: readonly Float64Array[];
}

/**
 * @param weights - Of the rows.
 * @param smoothing - How many rows a node's parent counts for in its distributions.
 */
export function treeCircuit(
  { variables, leaves }: Study,
  tree: TreeNode,
  { columns, weights }: { columns: readonly CodedColumn[]; weights?: Float64Array },
  smoothing: number,
  random: Random,
): Circuit {
  /** The prior is proportional to `parent`, which is zero outside the node. */
  function estimate(column: number, rows: Int32Array, parent: Float64Array): Float64Array {
    const { cells } = columns[column];
    const mass = sumOf(parent);
    const counts = parent.map((share) => (smoothing * share) / mass);
    for (const row of rows) if (cells[row] >= 0) counts[cells[row]] += weights?.[row] ?? 1;
    const total = sumOf(counts);
    return counts.map((count) => count / total);
  }

  const components: Component[] = [];
  function descend({ split }: TreeNode, rows: Int32Array, parents: readonly Float64Array[]): void {
    if (rows.length === 0) return;
    const shares = parents.map((parent, column) => estimate(column, rows, parent));
    if (!split) {
      const weight = rows.reduce((total, row) => total + (weights?.[row] ?? 1), 0);
      components.push({ weight, shares });
      return;
    }
    for (const [side, part] of divide(split, columns, rows, random).entries()) {
      const inside = shares[split.column].map((share, cell) =>
        split.sides[cell] === side ? Math.max(share, 1e-100) : 0,
      );
      descend(split.children[side], part, shares.with(split.column, inside));
    }
  }
  const marginals = variables.map((variable) => Float64Array.from(marginalOf(variable)));
  descend(tree, firstRows(columns[0].cells.length), marginals);

  const builder = new CircuitBuilder(variables);
  const units = components.length;
  const inputs = marginals.map((marginal, column) => {
    if (!leaves.isTable(column)) return builder.input(leaves.make([column], units, random));
    const parameters = makeTable(
      marginal.length,
      units,
      (cell, unit) => components[unit].shares[column][cell] + LEAK * marginal[cell],
    );
    return builder.input({
      family: leaves.familyOf(column),
      variables: [column],
      units,
      parameters,
    });
  });
  const coverage = components.map(({ weight }) => weight);
  return builder.build(builder.sum([builder.product(inputs)], coverage));
}
