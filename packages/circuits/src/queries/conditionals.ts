/** How probable each value of a row is, given the row's other values. */
import type { Task } from "@tracta/core";
import { type CodedEvidence, codeEvidence } from "../evidence/coding.js";
import { cellAt, type Evidence } from "../evidence/evidence.js";
import { logShare } from "../leaves/cells.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";

export interface Conditionals {
  readonly logLikelihoods: Float64Array;
  /** By variable, log P(value | the row's other evidence). NaN where the row has no single value. */
  readonly logConditionals: readonly Float64Array[];
}

/** Below this, a unit's flow may have been lost to the precision of the kernels. */
const LEAST_ENTRY = 1e-25;

const reciprocals = new WeakMap<Evaluator, (Float32Array | undefined)[]>();

/** By step, the reciprocals of its table, if flows can tell what each unit would be without its cell. */
function reciprocalsOf(evaluator: Evaluator): (Float32Array | undefined)[] {
  let known = reciprocals.get(evaluator);
  known ??= evaluator.leaves.map((bound) => {
    const table = bound?.leaf.table;
    if (!table) return undefined;
    const inverse = new Float32Array(table.length);
    for (let at = 0; at < table.length; at++) {
      if (table[at] < LEAST_ENTRY) return undefined;
      inverse[at] = 1 / table[at];
    }
    return inverse;
  });
  reciprocals.set(evaluator, known);
  return known;
}

async function logLikelihoodsOf(
  evaluator: Evaluator,
  coded: CodedEvidence,
  task: Task,
): Promise<Float64Array> {
  const logs = new Float64Array(coded.evidence.rows);
  const shards = cutRows(allRows(coded), evaluator.shardRows);
  await evaluator.runAll(shards, {}, task, (result, { start }) => {
    logs.set(result.logLikelihoods, start);
  });
  return logs;
}

/** Adds each row's flows, over their units' probabilities of the row's cell. */
function addRatios(
  flows: ArrayLike<number>,
  inverse: Float32Array,
  codes: ArrayLike<number>,
  ratios: Float64Array,
): void {
  const units = flows.length / ratios.length;
  for (let row = 0; row < ratios.length; row++) {
    if (codes[row] < 0) continue;
    const from = row * units;
    const entry = codes[row] * units;
    let total = 0;
    for (let unit = 0; unit < units; unit++) total += flows[from + unit] * inverse[entry + unit];
    ratios[row] += total;
  }
}

/**
 * P(row without a value) / P(row) is the sum, over the variable's units, of the flow divided by the
 * unit's probability of the value. So one pass up and one down serve all variables. A unit that
 * rules the value out has no flow, so a variable with such units takes a pass of its own.
 */
export async function computeConditionals(
  evaluator: Evaluator,
  { rows, columns }: Evidence,
  task: Task,
): Promise<Conditionals> {
  const { variables } = evaluator.circuit;
  const coded = codeEvidence({ rows, columns }, variables);
  const inverses = reciprocalsOf(evaluator);
  const given = [...variables.keys()].filter((index) => columns[index] !== undefined);
  const byFlows = given.filter((index) => evaluator.inputsOf[index].every((at) => inverses[at]));
  const steps = byFlows.flatMap((index) => evaluator.inputsOf[index]);
  const logLikelihoods = new Float64Array(rows);
  const logConditionals = variables.map(() => new Float64Array(rows));

  const shards = cutRows(allRows(coded), evaluator.shardRows);
  await evaluator.runAll(shards, { flows: steps }, task, (result, { start, count }) => {
    logLikelihoods.set(result.logLikelihoods, start);
    let place = 0;
    for (const index of byFlows) {
      const codes = coded.codes[index]?.subarray(start, start + count) ?? [];
      const ratios = logConditionals[index].subarray(start, start + count);
      for (const step of evaluator.inputsOf[index])
        addRatios(result.flows?.[place++] ?? [], inverses[step] as Float32Array, codes, ratios);
    }
  });

  for (const [index, variable] of variables.entries()) {
    const column = coded.evidence.columns[index];
    const logs = logConditionals[index];
    const codes = coded.codes[index] ?? [];
    let without: Float64Array | undefined;
    if (column !== undefined && !byFlows.includes(index)) {
      const others = { rows, columns: columns.with(index, undefined) };
      without = await logLikelihoodsOf(evaluator, codeEvidence(others, variables), task);
    }
    for (let row = 0; row < rows; row++) {
      const cell = cellAt(column, row, variable, index);
      if (typeof cell !== "number") logs[row] = NaN;
      else if (without) logs[row] = logLikelihoods[row] - without[row];
      else if (logLikelihoods[row] === -Infinity) logs[row] = NaN;
      else {
        const share = variable.kind === "category" ? 0 : logShare(variable, cell, codes[row]);
        logs[row] = share - Math.log(logs[row]);
      }
    }
  }
  return { logLikelihoods, logConditionals };
}
