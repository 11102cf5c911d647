import { type Circuit, CircuitBuilder, type Learner } from "@tracta/circuits";
import type { Random, Task } from "@tracta/core";
import { centreTree, type Tree } from "../dependence/spanning-tree.js";
import { makeTable } from "../leaves.js";
import { cellsOf, leafSize, marginalOf, valuesOf } from "../rows/columns.js";
import type { Contestant } from "../selection/contestant.js";
import { learnFamily, sizeRule, TRAINING_RULES } from "../selection/family-learner.js";
import { fewLabels } from "../selection/labels-first.js";
import { type Family, search } from "../selection/search.js";
import type { Study } from "../selection/study.js";
import { countGroups, type Groups, groupCells } from "./groups.js";
import { TreeFinder } from "./structure.js";

/** At the start, the chance that a child is in its parent's cluster. */
const SELF_TRANSITION = 0.96;
/** At the start, the share of a leaf that lies outside its own group. */
const LEAK = 0.3;
const NOISE = 0.5;
const SAMPLE_ROWS = 20_000;

/**
 * Starts a hidden tree as a mixture of Chow-Liu trees. Each state stands for one group of its
 * column's values within one cluster, and a child mostly stays in its parent's cluster. From a
 * random start, EM needs many epochs to carry anything across several edges, and ends lower.
 */
function startHiddenTree(
  study: Study,
  tree: Tree,
  states: number,
  fold: number,
  random: Random,
): Circuit {
  const { variables, leaves } = study;
  const { train } = study.folds[fold];
  const sizes = variables.map(leafSize).sort((a, b) => a - b);
  const perCluster = Math.min(
    states,
    sizes[Math.floor(0.7 * sizes.length)] > 3 && states >= 8 ? 4 : 2,
  );
  const clusters = Math.ceil(states / perCluster);
  const groups = variables.map(
    (variable, at): Groups =>
      leaves.isTable(at)
        ? groupCells(variable, perCluster, random)
        : { count: 1, ofCell: new Int16Array(1) },
  );
  const cells = variables.map((variable, at) =>
    leaves.isTable(at)
      ? cellsOf(variable, valuesOf(train.columns[at], Math.min(train.rows, SAMPLE_ROWS)))
      : new Int16Array(Math.min(train.rows, SAMPLE_ROWS)),
  );
  const groupOf = (column: number, state: number): number =>
    (state % perCluster) % groups[column].count;
  const noise = (): number => Math.exp(NOISE * Math.sqrt(12) * (random.uniform() - 0.5));

  const builder = new CircuitBuilder(variables);
  const messages = variables.map((): number[] => []);
  let root = 0;
  for (const column of tree.order.toReversed()) {
    const own = groups[column];
    let block = leaves.make([column], leaves.isTable(column) ? 1 : states, random);
    if (leaves.isTable(column)) {
      const marginal = marginalOf(variables[column]);
      const masses = new Float64Array(own.count);
      for (const [cell, share] of marginal.entries()) masses[own.ofCell[cell]] += share;
      const parameters = makeTable(marginal.length, states, (cell, state) => {
        const inside = own.ofCell[cell] === groupOf(column, state);
        const share =
          marginal[cell] * (LEAK + (inside ? (1 - LEAK) / masses[own.ofCell[cell]] : 0));
        return marginal.length > own.count ? share * noise() : share;
      });
      block = { ...block, units: states, parameters };
    }
    const product = builder.product([builder.input(block), ...messages[column]]);

    const parent = tree.parents[column];
    const above =
      parent < 0 ? { count: 1, ofCell: new Int16Array(own.ofCell.length) } : groups[parent];
    const counts = countGroups(above, cells[parent < 0 ? column : parent], own, cells[column]);
    const tilts = Array.from({ length: states }, noise);
    const weights = new Float64Array(parent < 0 ? states : states * states);
    for (let from = 0, at = 0; at < weights.length; from++) {
      const row = parent < 0 ? 0 : groupOf(parent, from) * own.count;
      const cluster = Math.floor(from / perCluster);
      for (let to = 0; to < states; to++) {
        const stays = parent >= 0 && Math.floor(to / perCluster) === cluster;
        const move =
          (stays ? SELF_TRANSITION : 0) +
          ((1 - SELF_TRANSITION) / clusters) * (0.5 + random.uniform());
        weights[at++] = counts[row + groupOf(column, to)] * move * tilts[to];
      }
    }
    root = builder.sum([product], weights);
    messages[parent]?.push(root);
  }
  return builder.build(root);
}

function treeFamily(
  study: Study,
  countName: string,
  treeOf: (fold: number, member: number, random: Random, task: Task) => Tree | Promise<Tree>,
): Family {
  const columns = study.variables.length;
  const cells = study.variables.reduce((total, variable) => total + leafSize(variable), 0);
  const computed = study.variables.filter((_, at) => !study.leaves.isTable(at)).length;
  return {
    sizeName: "states",
    countName,
    usualSize: (rows) => (columns === 1 && computed === 0 ? 1 : Math.sqrt(rows / 7)),
    parameters: (states) => (columns - 1) * states * states + cells * states,
    rowCost: (states) =>
      columns * (3.5 * states * states + 30 * states + 100) +
      (8 * cells * states) / 20 +
      4000 * computed * states,
    start: async (states, fold, member, random, task) =>
      startHiddenTree(study, await treeOf(fold, member, random, task), states, fold, random),
  };
}

/** Hidden Chow-Liu trees (Liu and Van den Broeck, "Tractable Regularization of Probabilistic Circuits", 2021). */
function hiddenTrees(study: Study): Family {
  const finders: TreeFinder[] = [];
  return treeFamily(study, "trees", (fold, member, random, task) => {
    finders[fold] ??= new TreeFinder(
      study.variables,
      study.folds[fold].train,
      study.engine,
      fewLabels(study.variables),
    );
    return member < study.folds.length
      ? finders[fold].plain(random, task)
      : finders[fold].resampled(random, task);
  });
}

const STATES = sizeRule("States of each hidden variable.");
const TREE_RULES = {
  states: STATES,
  trees: sizeRule("Trees in the mixture."),
  ...TRAINING_RULES,
} as const;
const CHAIN_RULES = {
  states: STATES,
  chains: sizeRule("Chains in the mixture."),
  ...TRAINING_RULES,
} as const;

export const hiddenTree: Contestant<typeof TREE_RULES> = {
  settings: TREE_RULES,
  enter: async (study) => ({ train: (task) => search(study, hiddenTrees(study), {}, task) }),
  learn(data, context) {
    const { states, trees, ...training } = context.settings;
    return learnFamily(data, context, { size: states, count: trees, ...training }, hiddenTrees);
  },
};

/** A hidden Markov model along the columns in their order, with its own parameters at each step. */
export const hiddenMarkovModel: Learner<typeof CHAIN_RULES> = {
  settings: CHAIN_RULES,
  learn(data, context) {
    const { states, chains, ...training } = context.settings;
    const chain = centreTree(Int32Array.from(data.variables, (_, column) => column - 1));
    return learnFamily(data, context, { size: states, count: chains, ...training }, (study) =>
      treeFamily(study, "chains", () => chain),
    );
  },
};
