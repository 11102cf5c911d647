/** How much the columns of scaled rows tell of each other. */
import type { Task } from "@tracta/core";
import type { Layout, Rows } from "../data/layout.js";
import { upTo } from "../data/source.js";

const MOST_ROWS = 4000;
const BINS = 8;

/** For each row, its quantile or its label. That is -1 in an empty cell. */
function levelsOf(values: Float32Array, layout: Layout, column: number): Int32Array {
  const { start, width } = layout.spans[column];
  const rows = upTo(values.length / layout.width);
  const cells = (row: number): Float32Array =>
    values.subarray(row * layout.width + start, row * layout.width + start + width);
  if (column >= layout.numbers) return rows.map((row) => cells(row).indexOf(1));
  const numbers = Float32Array.from(rows, (row) => cells(row)[0]);
  const sorted = numbers.filter((value) => !Number.isNaN(value)).sort();
  const cuts = Array.from(
    upTo(BINS - 1, 1),
    (at) => sorted[Math.floor((at * sorted.length) / BINS)],
  );
  // A cut at the least value goes above it, so that a rare 1 stays apart from 0, as a rare 0 does from 1.
  const isAbove = (value: number, cut: number): boolean => value >= cut && value > sorted[0];
  return Int32Array.from(numbers, (value) =>
    Number.isNaN(value) ? -1 : cuts.filter((cut) => isAbove(value, cut)).length,
  );
}

function entropyOf(counts: Map<number, number>, total: number): number {
  let sum = 0;
  for (const count of counts.values()) sum -= (count / total) * Math.log(count / total);
  return sum;
}

/** In nats, over the rows that have both, and less what independent columns would show by chance. */
function mutualInformation(a: Int32Array, b: Int32Array): number {
  const [ofA, ofB, ofBoth] = [0, 1, 2].map(() => new Map<number, number>());
  const tally = (counts: Map<number, number>, key: number): unknown =>
    counts.set(key, (counts.get(key) ?? 0) + 1);
  let total = 0;
  for (let row = 0; row < a.length; row++) {
    if (a[row] < 0 || b[row] < 0) continue;
    tally(ofA, a[row]);
    tally(ofB, b[row]);
    tally(ofBoth, a[row] * 2 ** 12 + b[row]);
    total++;
  }
  if (total === 0) return 0;
  const found = entropyOf(ofA, total) + entropyOf(ofB, total) - entropyOf(ofBoth, total);
  return Math.max(0, found - ((ofA.size - 1) * (ofB.size - 1)) / (2 * total));
}

/** The mutual information of each pair of columns, with 0 on the diagonal. */
export async function dependences(layout: Layout, rows: Rows, task: Task): Promise<number[][]> {
  const count = Math.min(rows.count, MOST_ROWS);
  const values = rows.take(upTo(count).map((at) => Math.floor((at * rows.count) / count)));
  const levels = layout.spans.map((_, column) => levelsOf(values, layout, column));
  const table = levels.map(() => levels.map(() => 0));
  for (const [column, own] of levels.entries()) {
    await task.pause();
    for (let other = 0; other < column; other++) {
      table[column][other] = mutualInformation(own, levels[other]);
      table[other][column] = table[column][other];
    }
    task.report("Finding dependencies", ((column + 1) / levels.length) ** 2);
  }
  return table;
}
