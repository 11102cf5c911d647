/** Drawing rows: a random walk from the root picks a unit of each leaf, which then draws its values. */
import type { Random, Task } from "@tracta/core";
import type { LeafCell, Ranges } from "../evidence/cell.js";
import type { CodedEvidence } from "../evidence/coding.js";
import { cellAt, type Evidence, selectRows } from "../evidence/evidence.js";
import { type BoundLeaf, sampleOf } from "../leaves/derived.js";
import { TableLeaf } from "../leaves/table-leaf.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import { cellsOf } from "../plan/leaf-inputs.js";
import { impossibleEvidence } from "./posteriors.js";
import { Walker } from "./walker.js";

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

/** A row of evidence with more draws than this is worth an upward pass in float64 of its own. */
const MOST_REPEATS = 128;
/** How many draws' paths are held at a time, times the variables. */
const PATH_ENTRIES = 2 ** 19;

/** Draws the values of rows whose paths are known. */
class Drawer {
  readonly columns: Float64Array[];
  readonly #evaluator: Evaluator;
  readonly #evidence: Evidence;
  readonly #random: Random;
  readonly #within: DrawRanges;

  constructor(
    evaluator: Evaluator,
    evidence: Evidence,
    count: number,
    random: Random,
    within: DrawRanges,
  ) {
    this.columns = evaluator.circuit.variables.map(() => new Float64Array(count));
    this.#evaluator = evaluator;
    this.#evidence = evidence;
    this.#random = random;
    this.#within = within;
  }

  /** Completes a row of evidence along the path at `start`, and writes it to the row `out`. */
  draw(row: number, paths: Int32Array, start: number, out: number): void {
    const { leaves, plan } = this.#evaluator;
    const { columns } = this;
    for (let at = start; at < start + 2 * plan.variables && paths[at] >= 0; at += 2) {
      const bound = leaves[paths[at]] as BoundLeaf;
      const unit = paths[at + 1];
      const { leaf, block, variables } = bound;
      if (leaf instanceof TableLeaf) {
        const index = block.variables[0];
        const cell = cellAt(this.#evidence.columns[index], row, variables[0], index);
        columns[index][out] =
          typeof cell === "number" ? cell : this.#fromTable(leaf, cell, unit, index);
        continue;
      }
      const cells = cellsOf(bound, this.#evidence, row);
      const values = drawWithin(bound, cells, unit, this.#random, this.#within);
      for (let own = 0; own < values.length; own++)
        columns[block.variables[own]][out] = values[own];
    }
  }

  #fromTable(leaf: TableLeaf, cell: Ranges | null, unit: number, variable: number): number {
    const range = this.#within[variable];
    for (let tries = 0; ; tries++) {
      const value = leaf.draw(cell, unit, this.#random);
      if (!range || (value >= range[0] && value <= range[1]) || tries === 2 * MOST_REDRAWS)
        return value;
    }
  }
}

/** The paths of draws, as far as the backend finds them. `rows` gives each one's row of evidence. */
async function findPaths(
  evaluator: Evaluator,
  { evidence }: CodedEvidence,
  rows: readonly number[],
  keys: Int32Array,
  task: Task,
): Promise<Int32Array> {
  const width = 2 * evaluator.plan.variables;
  const paths = new Int32Array(width * rows.length);
  if (rows.length === 0) return paths;
  await evaluator.runAll(
    cutRows(allRows(evaluator.code(selectRows(evidence, rows))), evaluator.shardRows),
    (_, { start, count }) => ({ paths: keys.slice(start, start + count) }),
    task,
    (result, { start, count }) => {
      paths.set(result.paths as Int32Array, start * width);
      for (let row = 0; row < count; row++)
        if (result.logLikelihoods[row] === -Infinity) paths[(start + row) * width] = -1;
    },
  );
  return paths;
}

/** Draws `draws[row]` complete rows for each row of evidence, one row's draws after another's. */
export async function drawRows(
  evaluator: Evaluator,
  evidence: Evidence,
  draws: readonly number[],
  random: Random,
  task: Task,
  within: DrawRanges = [],
): Promise<Float64Array[]> {
  const coded = evaluator.code(evidence);
  const total = draws.reduce((sum, count) => sum + count, 0);
  const drawer = new Drawer(evaluator, coded.evidence, total, random, within);
  const walker = new Walker(evaluator);
  let prepared = -1;
  function prepare(row: number): void {
    if (row === prepared) return;
    const shard = evaluator.shard({ coded, start: row, count: 1 }, undefined, false);
    if (!walker.prepare(shard)) throw impossibleEvidence(evidence.rows > 1 ? row : undefined);
    prepared = row;
  }
  // Impossible evidence is an error even where nothing is to be drawn.
  for (const [row, count] of draws.entries()) if (count === 0) prepare(row);

  const width = 2 * evaluator.plan.variables;
  const size = Math.max(96, Math.min(8192, Math.floor(PATH_ENTRIES / width)));
  const isForBackend = (row: number): boolean =>
    evaluator.can("paths") && draws[row] <= MOST_REPEATS;
  let next = 0;
  let done = 0;
  for (let first = 0; first < total; first += size) {
    const rows: number[] = [];
    while (rows.length < Math.min(size, total - first)) {
      if (done++ < draws[next]) rows.push(next);
      else {
        next++;
        done = 0;
      }
    }
    const keys = new Int32Array(rows.map(() => random.integer(2 ** 32)));
    const sentKeys = keys.filter((_, at) => isForBackend(rows[at]));
    const paths = await findPaths(evaluator, coded, rows.filter(isForBackend), sentKeys, task);
    let sent = 0;
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      const start = isForBackend(row) ? width * sent++ : -1;
      if (start >= 0 && paths[start] >= 0) drawer.draw(row, paths, start, first + at);
      else {
        prepare(row);
        drawer.draw(row, walker.walk(keys[at]), 0, first + at);
      }
      if (at % 256 !== 0) continue;
      task.report("Sampling", (first + at) / total);
      await task.pause();
    }
  }
  return drawer.columns;
}
