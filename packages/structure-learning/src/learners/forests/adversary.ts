/** The rounds of an adversarial random forest: each learns to tell real rows from those of the last. */
import type { Random, Task } from "@tracta/core";
import { type CodedColumn, growTree, type Pool, type TreeNode, visitLeaves } from "./tree.js";

export interface ForestShape {
  readonly trees: number;
  readonly minRows: number;
  readonly rounds: number;
}

export const firstRows = (count: number): Int32Array => new Int32Array(count).map((_, row) => row);

/** The real rows, and as many drawn ones. Each of those takes its cells from the rows of one leaf. */
async function drawPool(
  columns: readonly CodedColumn[],
  forest: readonly TreeNode[],
  random: Random,
  task: Task,
): Promise<Pool> {
  const realRows = columns[0].cells.length;
  const pooled = columns.map((column) => {
    const cells = new Int16Array(2 * realRows);
    cells.set(column.cells);
    return { ...column, cells };
  });
  const treeOf = new Int32Array(realRows).map(() => random.integer(forest.length));
  for (const [at, tree] of forest.entries()) {
    visitLeaves(tree, columns, firstRows(realRows), random, (rows) => {
      for (const row of rows) {
        if (treeOf[row] !== at) continue;
        for (const { cells } of pooled)
          cells[realRows + row] = cells[rows[random.integer(rows.length)]];
      }
    });
    await task.pause();
  }
  return { columns: pooled, realRows };
}

/** A forest, and how often it is right about the rows that its trees did not see. */
async function discriminate(
  pool: Pool,
  { trees, minRows }: ForestShape,
  random: Random,
  task: Task,
): Promise<{ forest: TreeNode[]; accuracy: number }> {
  const size = 2 * pool.realRows;
  const votes = new Float64Array(size);
  const forest: TreeNode[] = [];
  while (forest.length < trees) {
    const bag = new Int32Array(size).map(() => random.integer(size));
    const tree = await growTree(pool, bag, minRows, random, task);
    const inBag = new Uint8Array(size);
    for (const row of bag) inBag[row] = 1;
    const outOfBag = firstRows(size).filter((row) => !inBag[row]);
    visitLeaves(tree, pool.columns, outOfBag, random, (rows, { realShare }) => {
      for (const row of rows) votes[row] += realShare - 0.5;
    });
    task.report("Growing trees", forest.push(tree) / trees);
  }
  const lead = votes.reduce(
    (total, vote, row) => total + Math.sign(row < pool.realRows ? vote : -vote),
    0,
  );
  return { forest, accuracy: 0.5 + lead / (2 * size) };
}

/** Grows forests until one cannot tell the rows of the one before from real ones. */
export async function growForest(
  columns: readonly CodedColumn[],
  shape: ForestShape,
  random: Random,
  task: Task,
): Promise<{ forest: readonly TreeNode[]; rounds: number }> {
  // A single leaf draws every column on its own.
  let forest: readonly TreeNode[] = [{ realShare: 1 }];
  let lastAccuracy = Infinity;
  let rounds = 0;
  for (; rounds < shape.rounds; rounds++) {
    const part = task.part(rounds / shape.rounds, (rounds + 1) / shape.rounds);
    const pool = await drawPool(columns, forest, random, part);
    const next = await discriminate(pool, shape, random, part);
    if (rounds > 0 && (next.accuracy <= 0.5 || next.accuracy >= lastAccuracy)) break;
    forest = next.forest;
    lastAccuracy = next.accuracy;
  }
  return { forest, rounds };
}
