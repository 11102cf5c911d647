/** Filling rows along the circuit's largest terms. */
import type { Task } from "@tracta/core";
import { isRanges, type LeafCell, weightAt } from "../evidence/cell.js";
import { codeEvidence } from "../evidence/coding.js";
import type { Evidence } from "../evidence/evidence.js";
import { type BoundLeaf, modeOf } from "../leaves/derived.js";
import type { Evaluator } from "../plan/evaluator.js";
import { cellsOf } from "../plan/leaf-inputs.js";
import { impossibleEvidence } from "./posteriors.js";
import { Walker } from "./walker.js";

/** Each unit's largest log-value over the completions of the evidence. */
function peakLogs(bound: BoundLeaf, cells: readonly LeafCell[], out: Float64Array): void {
  const logs = new Float64Array(out.length);
  bound.leaf.logMass(cells, out);
  if (cells.every((cell) => typeof cell === "number")) return;
  for (let unit = 0; unit < out.length; unit++) {
    if (out[unit] === -Infinity) continue;
    const values = modeOf(bound, cells, unit);
    bound.leaf.logMass(values, logs);
    out[unit] = cells.reduce<number>(
      (log, cell, at) => (isRanges(cell) ? log + Math.log(weightAt(cell, values[at])) : log),
      logs[unit],
    );
  }
}

/** Completes each row along the circuit's largest terms. */
export async function maximizeRows(
  evaluator: Evaluator,
  evidence: Evidence,
  task: Task,
): Promise<Float64Array[]> {
  const { variables } = evaluator.circuit;
  codeEvidence(evidence, variables);
  const columns = variables.map(() => new Float64Array(evidence.rows));
  const walker = new Walker(evaluator);
  const supplied = new Map<number, Float64Array>();
  const whenMissing = new Map<number, Float64Array>();
  for (let row = 0; row < evidence.rows; row++) {
    for (const [step, bound] of evaluator.leaves.entries()) {
      if (!bound) continue;
      const cells = cellsOf(bound, evidence, row);
      const missing = cells.every((cell) => cell === null);
      let logs = missing ? whenMissing.get(step) : undefined;
      if (!logs) {
        logs = new Float64Array(bound.block.units);
        peakLogs(bound, cells, logs);
        if (missing) whenMissing.set(step, logs);
      }
      supplied.set(step, logs);
    }
    if (!walker.prepare({ rows: 1, codes: new Int8Array(0), supplied }, true))
      throw impossibleEvidence(evidence.rows > 1 ? row : undefined);
    const path = walker.walk();
    for (let at = 0; path[at] >= 0; at += 2) {
      const bound = evaluator.leaves[path[at]] as BoundLeaf;
      const values = modeOf(bound, cellsOf(bound, evidence, row), path[at + 1]);
      for (const [own, value] of values.entries()) columns[bound.block.variables[own]][row] = value;
    }
    task.report("Completing rows", row / evidence.rows);
    await task.pause();
  }
  return columns;
}
