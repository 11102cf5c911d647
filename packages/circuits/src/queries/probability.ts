import { TractaError } from "@tracta/core";
import {
  type Cell,
  intersectRanges,
  isRanges,
  type LeafCell,
  toLeafCell,
  weightAt,
} from "../evidence/cell.js";
import { codeEvidence } from "../evidence/coding.js";
import { evidenceFromRows } from "../evidence/evidence.js";
import { allRows, type Evaluator } from "../plan/evaluator.js";
import { checkVariable, impossibleEvidence } from "./posteriors.js";

/** Cells by variable, as an array or as an object such as `{ 3: 1 }`. The rest are missing. */
export type Assignment = readonly Cell[] | Readonly<Record<number, Cell>>;

export interface QueryResult {
  /** A density if the event gives a value to a real variable. */
  readonly probability: number;
  readonly logProbability: number;
  /** A bound on the probability's error. Present only if a leaf had to integrate numerically. */
  readonly error?: number;
}

/** One cell for every variable. */
export function expandAssignment(evaluator: Evaluator, assignment: Assignment): Cell[] {
  const cells: Cell[] = evaluator.circuit.variables.map(() => null);
  for (const [variable, cell] of Object.entries(assignment)) {
    checkVariable(evaluator, Number(variable));
    cells[Number(variable)] = cell;
  }
  return cells;
}

export const asCell = (cell: LeafCell): Cell => (isRanges(cell) ? { ranges: cell } : cell);

/** Both cells at once, and the factor that is left over where one of them is a value. */
export function conjoin(a: LeafCell, b: LeafCell, discrete: boolean): [LeafCell, number] {
  if (a === null || b === null) return [a ?? b, 1];
  if (!isRanges(a)) return [a, isRanges(b) ? weightAt(b, a) : Number(a === b)];
  return isRanges(b) ? [intersectRanges(a, b, discrete), 1] : [b, weightAt(a, b)];
}

export async function computeProbability(
  evaluator: Evaluator,
  event: Assignment,
  given: Assignment,
): Promise<QueryResult> {
  if (typeof event !== "object" || typeof given !== "object" || !event || !given) {
    throw new TractaError(
      "invalid-option",
      "An event and its condition are cells by variable, such as { 0: 1 }.",
    );
  }
  const { variables } = evaluator.circuit;
  const [asked, known] = [expandAssignment(evaluator, event), expandAssignment(evaluator, given)];
  let logFactor = 0;
  const both = variables.map((variable, index) => {
    const [a, b] = [
      toLeafCell(asked[index], variable, index),
      toLeafCell(known[index], variable, index),
    ];
    const [cell, factor] = conjoin(a, b, variable.kind !== "real");
    logFactor += Math.log(factor);
    return asCell(cell);
  });

  const conditional = known.some((cell) => cell !== null && cell !== undefined);
  const rows = allRows(
    codeEvidence(evidenceFromRows(conditional ? [both, known] : [both]), variables),
  );
  const errors = new Map<number, Float64Array>();
  // So few rows are not worth handing their Gaussians to a backend.
  const shard = evaluator.shard(rows, errors, false);
  const [joint, condition = 0] = (await evaluator.run(rows, {}, shard)).logLikelihoods;
  if (condition === -Infinity) throw impossibleEvidence();

  const mayExceedOne = asked.some((cell, index) => {
    const own = toLeafCell(cell, variables[index], index);
    return isRanges(own)
      ? own.some(({ weight }) => weight > 1)
      : own !== null && variables[index].kind === "real";
  });
  const logProbability = Math.min(mayExceedOne ? Infinity : 0, joint - condition + logFactor);
  const probability = Math.exp(logProbability);
  if (errors.size === 0 || probability === 0) return { probability, logProbability };

  // A circuit grows with each leaf, so raising every leaf by its error bounds the total.
  for (const [step, relative] of errors) {
    const logs = shard.supplied.get(step) as Float64Array;
    for (let at = 0; at < logs.length; at++) logs[at] += Math.log1p(relative[at]);
  }
  const [raisedJoint, raisedCondition = 0] = (await evaluator.run(rows, {}, shard)).logLikelihoods;
  const error =
    probability * Math.expm1(Math.abs(raisedJoint - joint) + Math.abs(raisedCondition - condition));
  return { probability, logProbability, error };
}
