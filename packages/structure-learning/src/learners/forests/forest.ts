import {
  type Circuit,
  type Effort,
  type Evidence,
  type Learner,
  mixCircuits,
} from "@tracta/circuits";
import type { Task } from "@tracta/core";
import { is } from "@tracta/core";
import { cellsOf, leafSize, marginalOf, valuesOf } from "../rows/columns.js";
import { conclude } from "../selection/ensemble.js";
import { sizeRule } from "../selection/family-learner.js";
import { checkSize, Study } from "../selection/study.js";
import { growForest } from "./adversary.js";
import { treeCircuit } from "./density.js";
import type { CodedColumn, TreeNode } from "./tree.js";

const TREES: Record<Effort, number> = { quick: 4, default: 16, best: 40 };
const ROUNDS: Record<Effort, number> = { quick: 1, default: 3, best: 6 };
/** Leaves grow with the table, so that queries stay quick. */
const PARAMETERS: Record<Effort, number> = { quick: 5e5, default: 4e6, best: 2e7 };
const LEAST_LEAF_ROWS = 5;
/** In rows. The first is for a table too small to choose on. */
const SHRINKAGES = [8, 2, 32];
/** For the leaves of other families than tables, which only EM can fit. */
const EPOCHS = 5;

const RULES = {
  trees: sizeRule("Trees in the forest."),
  minRows: { type: "integer", min: 1, description: "A cut leaves this many real rows each side." },
  rounds: is.whole(1, 100, "The most adversarial rounds."),
  shrinkage: is.real(1e-6, 1e6, "The weight, in rows, of a node's parent in its distributions."),
} as const;

/** A column whose leaf is no table counts as empty, and so is never cut. */
function codeColumns({ variables, leaves }: Study, { columns, rows }: Evidence): CodedColumn[] {
  return variables.map((variable, at) => ({
    cells: leaves.isTable(at)
      ? cellsOf(variable, valuesOf(columns[at], rows))
      : new Int16Array(rows).fill(-1),
    size: marginalOf(variable).length,
    ordered: variable.kind !== "category",
  }));
}

async function forestCircuit(
  study: Study,
  trees: readonly TreeNode[],
  rows: Evidence,
  shrinkage: number,
  task: Task,
): Promise<Circuit> {
  const table = { columns: codeColumns(study, rows), weights: rows.weights };
  const isCounted = study.variables.every((_, at) => study.leaves.isTable(at));
  const options = { epochs: EPOCHS, signal: task.asOptions().signal };
  const circuits: Circuit[] = [];
  for (const tree of trees) {
    await task.pause();
    const circuit = treeCircuit(study, tree, table, shrinkage, study.random);
    circuits.push(isCounted ? circuit : (await study.engine.train(circuit, rows, options)).circuit);
    task.report("Counting the leaves", circuits.length / trees.length);
  }
  return mixCircuits(circuits);
}

/**
 * Adversarial random forests (Watson and others, "Adversarial Random Forests for Density Estimation
 * and Generative Modeling", 2023), as circuits (Correia and others, "Joints in Random Forests", 2020).
 */
export const forest: Learner<typeof RULES> = {
  settings: RULES,
  async learn(data, context) {
    const { settings, effort, random, task } = context;
    const study = await Study.open(data, context, settings.shrinkage === undefined);
    const { train } = study.folds[0];
    const cells = data.variables.reduce((total, variable) => total + leafSize(variable), 0);
    const { trees = TREES[effort], rounds = ROUNDS[effort] } = settings;
    // A leaf has half as many rows again as the least allowed.
    const parametersAtOneRow = (trees * cells * train.rows) / 1.5;
    const affordable = Math.ceil(parametersAtOneRow / PARAMETERS[effort]);
    const { minRows = Math.max(LEAST_LEAF_ROWS, affordable) } = settings;
    checkSize(
      Math.max(trees * cells, parametersAtOneRow / minRows),
      "Set fewer trees, or a larger minRows.",
    );
    const shape = { trees, minRows, rounds };
    const grown = await growForest(codeColumns(study, train), shape, random, task.part(0, 0.6));

    const open = study.canChoose && effort !== "quick" ? SHRINKAGES : SHRINKAGES.slice(0, 1);
    const shrinkages = settings.shrinkage === undefined ? open : [settings.shrinkage];
    let best: { circuit: Circuit; shrinkage: number; score: number } | undefined;
    for (const [at, shrinkage] of shrinkages.entries()) {
      const part = task.part(0.6, 0.9).part(at / shrinkages.length, (at + 1) / shrinkages.length);
      const circuit = await forestCircuit(study, grown.forest, train, shrinkage, part);
      const score = shrinkages.length > 1 ? await study.score(circuit, 0) : 0;
      if (!best || score > best.score) best = { circuit, shrinkage, score };
    }
    const { circuit, shrinkage } = best as NonNullable<typeof best>;
    const ensemble = {
      members: [{ circuit, fold: 0, epochs: 0, smoothing: 0 }],
      choices: { trees, minRows, rounds: grown.rounds, shrinkage },
      finish: async (part: Task) =>
        train === data.rows
          ? circuit
          : forestCircuit(study, grown.forest, data.rows, shrinkage, part),
    };
    return conclude(study, [ensemble], [1], task.part(0.9, 1));
  },
};
