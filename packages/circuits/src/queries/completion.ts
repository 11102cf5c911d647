/** Filling rows by a walk from the root, in float64: at random, or along the largest terms. */
import type { Random, Task } from "@tracta/core";
import { isRanges, type LeafCell, weightAt } from "../evidence/cell.js";
import { codeEvidence } from "../evidence/coding.js";
import type { Evidence } from "../evidence/evidence.js";
import { type BoundLeaf, modeOf, sampleOf } from "../leaves/derived.js";
import type { Shard } from "../plan/contract.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import { cellsOf } from "../plan/leaf-inputs.js";
import { Step } from "../plan/plan.js";
import { RowPass } from "../plan/row-pass.js";
import { impossibleEvidence } from "./posteriors.js";

/** By variable, the least and the greatest value that a draw should have. */
export type DrawRanges = readonly (readonly [number, number] | undefined)[];

const MOST_REDRAWS = 40;
const TRIAL_DRAWS = 12;

/**
 * Draws from a unit, and then again whichever values fall outside their ranges. Values stay outside
 * where the evidence leads there, as an extreme cell calls for extreme neighbours.
 */
function drawWithin(
  bound: BoundLeaf,
  cells: readonly LeafCell[],
  unit: number,
  random: Random,
  within: DrawRanges,
): number[] {
  const isStray = (value: number, at: number): boolean => {
    const range = within[bound.block.variables[at]];
    return !!range && typeof cells[at] !== "number" && (value < range[0] || value > range[1]);
  };
  const drawn = sampleOf(bound, cells, unit, random);
  if (!drawn.some(isStray)) return drawn;

  const kept = drawn.map((value, at) => !isStray(value, at));
  if (cells.some((cell) => typeof cell === "number")) {
    const trials = Array.from({ length: TRIAL_DRAWS }, () => sampleOf(bound, cells, unit, random));
    for (const at of drawn.keys())
      kept[at] ||= trials.filter((trial) => isStray(trial[at], at)).length > 1;
  }
  let values = drawn;
  for (let tries = 0; tries < MOST_REDRAWS && kept.includes(false); tries++) {
    const known = values.map((value, at) => (kept[at] ? value : cells[at]));
    values = sampleOf(bound, known, unit, random);
    for (const [at, value] of values.entries()) kept[at] ||= !isStray(value, at);
  }
  // The other values may leave no room at all, and then none of them is kept.
  for (let tries = 0; tries < MOST_REDRAWS && kept.includes(false); tries++) {
    const fresh = sampleOf(bound, cells, unit, random);
    if (!fresh.some(isStray)) return fresh;
  }
  return values;
}

/** Walks down from the root of one row, and writes a value for every variable. */
class Walker {
  readonly #evaluator: Evaluator;
  readonly #pass: RowPass;
  /** For the current row, by sum unit, the running totals of its terms. */
  readonly #totals = new Map<number, Float64Array>();
  readonly #cells = new Map<number, LeafCell[]>();
  #evidence: Evidence = { rows: 0, columns: [] };
  #row = 0;

  constructor(evaluator: Evaluator) {
    this.#evaluator = evaluator;
    this.#pass = new RowPass(evaluator.plan);
  }

  prepare(evidence: Evidence, row: number, shard: Shard, shardRow: number, maximize = false): void {
    if (this.#pass.upward(this.#evaluator.parameters, shard, shardRow, maximize) === -Infinity) {
      throw impossibleEvidence(evidence.rows > 1 ? row : undefined);
    }
    [this.#evidence, this.#row] = [evidence, row];
    this.#totals.clear();
    this.#cells.clear();
  }

  /** Draws with `random`; without it, follows the largest terms. */
  walk(
    columns: readonly Float64Array[],
    outRow: number,
    random?: Random,
    within: DrawRanges = [],
  ): void {
    const { plan, leaves } = this.#evaluator;
    const { steps, units, childStarts, children } = plan;
    const stack = [steps.length - 1, 0];
    while (stack.length > 0) {
      const [unit, step] = [stack.pop() as number, stack.pop() as number];
      if (steps[step] === Step.product) {
        for (let link = childStarts[step]; link < childStarts[step + 1]; link++)
          stack.push(children[link], unit);
      } else if (steps[step] === Step.sum) {
        let input = this.#chooseInput(step, unit, random);
        let link = childStarts[step];
        while (input >= units[children[link]]) input -= units[children[link++]];
        stack.push(children[link], input);
      } else {
        const bound = leaves[step] as BoundLeaf;
        const cells = this.#cells.get(step) ?? cellsOf(bound, this.#evidence, this.#row);
        this.#cells.set(step, cells);
        const values = random
          ? drawWithin(bound, cells, unit, random, within)
          : modeOf(bound, cells, unit);
        for (let at = 0; at < values.length; at++)
          columns[bound.block.variables[at]][outRow] = values[at];
      }
    }
  }

  #termsOf(step: number, unit: number): Float64Array {
    const { parameters, plan } = this.#evaluator;
    const inputs = this.#pass.inputsOf(step);
    const [start, own] = [
      plan.offsets[step] + unit * inputs.length,
      this.#pass.logs[this.#pass.starts[step] + unit],
    ];
    return inputs.map((log, input) => Math.exp(Math.log(parameters[start + input]) + log - own));
  }

  #chooseInput(step: number, unit: number, random?: Random): number {
    if (!random) {
      const terms = this.#termsOf(step, unit);
      return terms.reduce((best, term, input) => (term > terms[best] ? input : best), 0);
    }
    const key = this.#pass.starts[step] + unit;
    let totals = this.#totals.get(key);
    if (!totals) {
      totals = this.#termsOf(step, unit);
      for (let input = 1; input < totals.length; input++) totals[input] += totals[input - 1];
      this.#totals.set(key, totals);
    }
    const target = random.uniform() * totals[totals.length - 1];
    let [low, high] = [0, totals.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (totals[middle] > target) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

/** Draws `draws[row]` complete rows for each row of evidence, one row's draws after another's. */
export async function drawRows(
  evaluator: Evaluator,
  evidence: Evidence,
  draws: readonly number[],
  random: Random,
  task: Task,
  within?: DrawRanges,
): Promise<Float64Array[]> {
  const { variables } = evaluator.circuit;
  const coded = codeEvidence(evidence, variables);
  const total = draws.reduce((sum, count) => sum + count, 0);
  let out = 0;
  const columns = variables.map(() => new Float64Array(total));
  const walker = new Walker(evaluator);
  for (const rows of cutRows(allRows(coded), 96)) {
    const shard = evaluator.shard(rows, undefined, false);
    for (let row = rows.start; row < rows.start + rows.count; row++) {
      walker.prepare(coded.evidence, row, shard, row - rows.start);
      for (const end = out + draws[row]; out < end; out++) {
        walker.walk(columns, out, random, within);
        if (out % 64 !== 0) continue;
        task.report("Sampling", out / total);
        await task.pause();
      }
    }
  }
  return columns;
}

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
    walker.prepare(evidence, row, { rows: 1, codes: new Int8Array(0), supplied }, 0, true);
    walker.walk(columns, row);
    task.report("Completing rows", row / evidence.rows);
    await task.pause();
  }
  return columns;
}
