/** Decision trees that tell real rows from drawn ones, on the cells of a table. */
import type { Random, Task } from "@tracta/core";

/** A column as its states or bins, with -1 for missing. */
export interface CodedColumn {
  readonly cells: Int16Array;
  readonly size: number;
  /** Whether its cells are bins, which are only cut at a threshold. */
  readonly ordered: boolean;
}

export interface Split {
  readonly column: number;
  /** By cell, 0 for the first child and 1 for the second. */
  readonly sides: Uint8Array;
  /** The chance that a row without a value goes to the second child. */
  readonly secondShare: number;
  readonly children: readonly [TreeNode, TreeNode];
}

export interface TreeNode {
  /** Of the rows that it was grown on. */
  readonly realShare: number;
  split?: Split;
}

/** Real rows, and after them drawn ones. */
export interface Pool {
  readonly columns: readonly CodedColumn[];
  readonly realRows: number;
}

type Cut = Omit<Split, "children"> & { readonly gain: number };

/** Keeps recursion over a tree shallow. */
const MOST_DEPTH = 60;

/** The cut of one column that lowers the Gini impurity most, and leaves `minRows` real rows each side. */
function bestCut(pool: Pool, column: number, rows: Int32Array, minRows: number): Cut | undefined {
  const { cells, size, ordered } = pool.columns[column];
  const real = new Int32Array(size);
  const all = new Int32Array(size);
  let realCount = 0;
  let count = 0;
  for (const row of rows) {
    if (cells[row] < 0) continue;
    all[cells[row]]++;
    count++;
    if (row >= pool.realRows) continue;
    real[cells[row]]++;
    realCount++;
  }
  const order = [...all.keys()];
  const shareOf = (cell: number): number => (all[cell] ? real[cell] / all[cell] : 0);
  if (!ordered) order.sort((a, b) => shareOf(a) - shareOf(b));

  let best = { gain: -1, last: -1, secondShare: 0 };
  let realFirst = 0;
  let first = 0;
  for (const [at, cell] of order.entries()) {
    realFirst += real[cell];
    first += all[cell];
    const realSecond = realCount - realFirst;
    if (realFirst < minRows || realSecond < minRows) continue;
    const second = count - first;
    const gain = ((first * second) / count) * (realFirst / first - realSecond / second) ** 2;
    if (gain > best.gain) best = { gain, last: at, secondShare: realSecond / realCount };
  }
  if (best.last < 0) return undefined;
  const sides = new Uint8Array(size);
  for (const cell of order.slice(best.last + 1)) sides[cell] = 1;
  return { column, sides, secondShare: best.secondShare, gain: best.gain };
}

/** The rows of each child. */
export function divide(
  { column, sides, secondShare }: Omit<Split, "children">,
  columns: readonly CodedColumn[],
  rows: Int32Array,
  random: Random,
): [Int32Array, Int32Array] {
  const { cells } = columns[column];
  const parted = new Int32Array(rows.length);
  let first = 0;
  let second = rows.length;
  for (const row of rows) {
    const side = cells[row] < 0 ? Number(random.uniform() < secondShare) : sides[cells[row]];
    parted[side ? --second : first++] = row;
  }
  return [parted.subarray(0, first), parted.subarray(first)];
}

/** Grows a tree of a random forest on some rows of the pool, which may repeat. */
export async function growTree(
  pool: Pool,
  sample: Int32Array,
  minRows: number,
  random: Random,
  task: Task,
): Promise<TreeNode> {
  const tries = Math.ceil(Math.sqrt(pool.columns.length));

  async function grow(rows: Int32Array, depth: number): Promise<TreeNode> {
    await task.pause();
    const real = rows.reduce((total, row) => total + Number(row < pool.realRows), 0);
    const realShare = real / rows.length;
    if (real < 2 * minRows || depth >= MOST_DEPTH) return { realShare };
    const cuts: Cut[] = [];
    for (const column of random.permutation(pool.columns.length)) {
      const cut = bestCut(pool, column, rows, minRows);
      if (cut && cuts.push(cut) === tries) break;
    }
    if (cuts.length === 0) return { realShare };
    const cut = cuts.reduce((best, other) => (other.gain > best.gain ? other : best));
    const [first, second] = divide(cut, pool.columns, rows, random);
    const children = [await grow(first, depth + 1), await grow(second, depth + 1)] as const;
    return { realShare, split: { ...cut, children } };
  }
  return grow(sample, 0);
}

/** Sends rows down a tree, and calls `visit` with those of each leaf. */
export function visitLeaves(
  node: TreeNode,
  columns: readonly CodedColumn[],
  rows: Int32Array,
  random: Random,
  visit: (rows: Int32Array, leaf: TreeNode) => void,
): void {
  const { split } = node;
  if (!split) {
    visit(rows, node);
    return;
  }
  for (const [side, part] of divide(split, columns, rows, random).entries())
    visitLeaves(split.children[side], columns, part, random, visit);
}
