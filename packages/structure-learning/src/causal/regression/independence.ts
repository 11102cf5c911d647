import type { Random, Task } from "@tracta/core";
import { chiSquareTail } from "@tracta/numerics";
import type { ScoredColumn } from "../contracts.js";
import { AdditiveModel } from "./additive-model.js";
import { Curves } from "./curves.js";
import { fillGaps } from "./fill.js";

/** The p-value of "a and b are independent given these". */
export type IndependenceTest = (a: number, b: number, given: readonly number[]) => number;

/** With fewer rows than this for each given column, their curves are not fitted. */
const ROWS_FOR_CURVES = 40;

/**
 * Tests numbers as numbers: by the partial correlation of two columns after splines of the given
 * ones, and along a curve where the pair has one. Labels may take part, and NaN is an empty cell.
 */
export async function regressionTest(
  columns: readonly ScoredColumn[],
  random: Random,
  task: Task,
): Promise<IndependenceTest> {
  const model = new AdditiveModel(await fillGaps(columns, random, task));
  const curves = new Curves(model);
  const { straight, rows } = model;
  // A drawn cell is no evidence.
  const shares = columns.map(
    ({ values }) =>
      values.reduce((count, value) => count + Number(!Number.isNaN(value)), 0) / values.length,
  );
  return (a, b, given) => {
    const bends = rows > ROWS_FOR_CURVES * given.length;
    const known = given.flatMap((column) => [
      ...straight[column],
      ...(bends ? model.curves(column) : []),
    ]);
    const share = [a, b, ...given].reduce((product, column) => product * shares[column], 1);
    function pValue(child: number, added: readonly number[]): number {
      const degrees = added.length * straight[child].length;
      // Bartlett's approximation to Wilks' lambda.
      const weight = share * rows - known.length - (added.length + straight[child].length + 3) / 2;
      if (degrees === 0 || weight <= 0) return Number(degrees === 0);
      return chiSquareTail(Math.max(0, weight * model.gain(child, added, known)), degrees);
    }
    const values = [pValue(a, straight[b])];
    if (curves.has(a, b)) values.push(pValue(b, [...straight[a], ...model.curves(a)]));
    if (curves.has(b, a)) values.push(pValue(a, [...straight[b], ...model.curves(b)]));
    return Math.min(1, values.length * Math.min(...values));
  };
}
