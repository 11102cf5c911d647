import { CircuitBuilder, type Learner } from "@tracta/circuits";
import type { Random } from "@tracta/core";
import type { Tree } from "../dependence/spanning-tree.js";
import { makeTable } from "../leaves.js";
import { cellsOf, marginalOf, valuesOf } from "../rows/columns.js";
import { conclude } from "../selection/ensemble.js";
import { TRAINING_RULES } from "../selection/family-learner.js";
import { checkSize, Study } from "../selection/study.js";
import { countGroups, type Groups, groupCells } from "./groups.js";
import { TreeFinder } from "./structure.js";

/** A number takes part in the tree through this many groups of its bins. */
const NUMBER_GROUPS = 8;
/** A category with more labels than this is grouped too, as its edges would be too large. */
const MOST_STATES = 256;

/**
 * Adds a Chow-Liu tree with parameters counted on the given rows, and returns its root. Over
 * categories it is deterministic.
 *
 * @param columns - The columns that the tree's nodes stand for.
 */
export function addChowLiuTree(
  builder: CircuitBuilder,
  study: Study,
  columns: readonly number[],
  tree: Tree,
  cells: readonly Int16Array[],
  random: Random,
): number {
  const { variables, leaves } = study;
  const isPlain = (column: number): boolean =>
    leaves.familyOf(column) === "categorical" &&
    marginalOf(variables[column]).length <= MOST_STATES;
  const groups = columns.map((column): Groups => {
    const variable = variables[column];
    const { length } = marginalOf(variable);
    if (isPlain(column))
      return { count: length, ofCell: new Int16Array(length).map((_, cell) => cell) };
    if (!leaves.isTable(column))
      return { count: NUMBER_GROUPS, ofCell: new Int16Array(Math.max(1, length)) };
    return groupCells(variable, variable.kind === "category" ? MOST_STATES : NUMBER_GROUPS, random);
  });
  checkSize(
    groups.reduce(
      (total, { count }, node) => total + count * (groups[tree.parents[node]]?.count ?? 1),
      0,
    ),
    "Use the learner hidden-tree, or leave out columns with many labels.",
  );

  const messages = columns.map((): number[] => []);
  let root = 0;
  for (const node of tree.order.toReversed()) {
    const column = columns[node];
    const own = groups[node];
    const parent = tree.parents[node];
    let leaf: number;
    if (isPlain(column)) {
      leaf = builder.indicator(column, Array.from(own.ofCell));
    } else {
      const block = leaves.make([column], own.count, random);
      const marginal = marginalOf(variables[column]);
      const inGroup = (cell: number, group: number): number =>
        own.ofCell[cell] === group ? marginal[cell] : 0;
      const parameters = leaves.isTable(column)
        ? makeTable(marginal.length, own.count, inGroup)
        : block.parameters;
      leaf = builder.input({ ...block, parameters });
    }
    const above =
      parent < 0 ? { count: 1, ofCell: new Int16Array(own.ofCell.length) } : groups[parent];
    const counts = countGroups(above, cells[parent < 0 ? node : parent], own, cells[node]);
    const below = messages[node].length > 0 ? builder.product([leaf, ...messages[node]]) : leaf;
    root = builder.sum([below], leaves.isTable(column) ? counts : counts.fill(1));
    messages[parent]?.push(root);
  }
  return root;
}

/** The maximum-likelihood tree (Chow and Liu, "Approximating Discrete Probability Distributions with Dependence Trees", 1968). */
export const chowLiu: Learner<typeof TRAINING_RULES> = {
  settings: TRAINING_RULES,
  async learn(data, context) {
    const { task, random, settings } = context;
    const study = await Study.open(data, context, false);
    const { variables, rows } = data;
    const tree = await new TreeFinder(variables, rows, context.engine).plain(
      random,
      task.part(0, 0.5),
    );
    const cells = variables.map((variable, at) =>
      cellsOf(variable, valuesOf(rows.columns[at], Math.min(rows.rows, 20_000))),
    );
    const builder = new CircuitBuilder(variables);
    const circuit = builder.build(
      addChowLiuTree(builder, study, [...variables.keys()], tree, cells, random),
    );

    // On complete rows of labels, one step of EM is the exact estimate.
    const complete =
      circuit.blocks.every((block) => block.kind !== "input" || block.family === "indicator") &&
      rows.columns.every((column) => !valuesOf(column, rows.rows).some(Number.isNaN));
    const { epochs = complete ? 1 : 8, smoothing = 0.4 } = settings;
    const options = { epochs, smoothing, batchSize: undefined, exact: true, stage: "Training" };
    const member = await study.train(circuit, 0, options, task.part(0.5, 1));
    return conclude(
      study,
      [{ members: [member], choices: { epochs, smoothing } }],
      [1],
      task.part(1, 1),
    );
  },
};
