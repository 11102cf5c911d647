/** Tables as plain rows, which cross to Python as JSON. */
import { createRandom } from "@tracta/core";
import { dataFile } from "@tracta/testing";
import { type CellValue, readTable } from "tracta";
import { runPeer } from "../peers.js";

export type Row = Record<string, CellValue>;

export const readRows = async (file: string): Promise<Row[]> =>
  (await readTable(dataFile(file))).toObjects();

export const without = (rows: readonly Row[], ...names: string[]): Row[] =>
  rows.map((row) =>
    Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name))),
  );

export const every = (rows: readonly Row[], step: number): Row[] =>
  rows.filter((_, at) => at % step === 0);

export const shuffled = (rows: readonly Row[]): Row[] =>
  Array.from(createRandom(1).permutation(rows.length), (at) => rows[at]);

/** The columns of numbers, apart from flags. */
export const numericColumns = (rows: readonly Row[]): string[] =>
  Object.keys(rows[0]).filter(
    (name) =>
      rows.some((row) => typeof row[name] === "number") &&
      new Set(rows.map((row) => row[name] ?? 0)).size > 2,
  );

/** Empties a fifth of the cells. */
export function hideCells(rows: readonly Row[]): Row[] {
  const random = createRandom(2);
  return rows.map((row) =>
    Object.fromEntries(
      Object.entries(row).map(([name, cell]) => [name, random.uniform() < 0.2 ? null : cell]),
    ),
  );
}

/** Runs a task of `peers/tables.py` on scikit-learn. */
export const sklearn = <Output>(task: string, input: object): Promise<Output> =>
  runPeer("tables.py", { requirements: ["scikit-learn", "pandas"], input: { task, ...input } });

/** The area under the ROC curve; ties count half. */
export function areaUnderCurve(scores: ArrayLike<number>, positive: readonly boolean[]): number {
  const order = [...positive.keys()].sort((a, b) => scores[a] - scores[b]);
  let [area, negatives] = [0, 0];
  for (let start = 0, end = 0; start < order.length; start = end) {
    while (end < order.length && scores[order[end]] === scores[order[start]]) end++;
    const hits = order.slice(start, end).filter((at) => positive[at]).length;
    area += hits * (negatives + (end - start - hits) / 2);
    negatives += end - start - hits;
  }
  return area / negatives / (order.length - negatives);
}
