import type { Task } from "@tracta/core";
import { codesOrValues, completeRowsOf, type Table } from "@tracta/data";
import { AdditiveModel } from "../regression/additive-model.js";
import { Curves } from "../regression/curves.js";

/** So many rows show any curve that counts. */
const MOST_ROWS = 4000;

/** `bdeu` for labels, `bge` for numbers that act along straight lines, and otherwise `additive`. */
export async function chooseScore({ columns }: Table<unknown>, task: Task): Promise<string> {
  const labelled = columns.filter(({ kind }) => kind === "category").length;
  if (labelled > 0) return labelled === columns.length ? "bdeu" : "additive";
  const cells = columns.map(codesOrValues);
  const complete = Float64Array.from(completeRowsOf(cells));
  // Too few rows are whole to tell, and the score that can bend costs only time.
  if (complete.length < cells[0].length / 2) return "additive";
  const step = Math.ceil(complete.length / MOST_ROWS);
  const kept = complete.filter((_, at) => at % step === 0);
  const model = new AdditiveModel(
    cells.map((values) => ({ values: kept.map((row) => values[row]) })),
  );
  const curves = new Curves(model);
  for (const child of cells.keys()) {
    if (cells.some((_, parent) => parent !== child && curves.has(parent, child))) return "additive";
    await task.pause();
  }
  return "bge";
}
