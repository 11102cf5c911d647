import { quote, type Task, TractaError } from "@tracta/core";
import type { LeafCell } from "../evidence/cell.js";
import type { CodedEvidence } from "../evidence/coding.js";
import { cellAt, type Evidence } from "../evidence/evidence.js";
import type { Binder } from "../leaves/binding.js";
import { cellCount, logShare } from "../leaves/cells.js";
import type { BoundLeaf } from "../leaves/derived.js";
import type { Circuit } from "../structure/circuit.js";
import type { Backend, PassRequest, PassResult, Program, Shard } from "./contract.js";
import { gatherParameters, makePlan, type Plan, Step } from "./plan.js";

/** A stretch of coded rows. */
export interface Rows {
  readonly coded: CodedEvidence;
  readonly start: number;
  readonly count: number;
}

/** Cuts a stretch into nearly equal shards of at most `size` rows, in whole tiles of 48. */
export function cutRows({ coded, start, count }: Rows, size: number): Rows[] {
  const step = Math.min(size, 48 * Math.ceil(count / Math.ceil(count / size) / 48));
  const shards: Rows[] = [];
  for (let at = 0; at < count; at += step) {
    shards.push({ coded, start: start + at, count: Math.min(step, count - at) });
  }
  return shards;
}

export const allRows = (coded: CodedEvidence): Rows => ({
  coded,
  start: 0,
  count: coded.evidence.rows,
});

/** One row's cells for the variables of a leaf. */
export function cellsOf(
  { block, variables }: BoundLeaf,
  { columns }: Evidence,
  row: number,
): LeafCell[] {
  const cells = new Array<LeafCell>(variables.length);
  for (let at = 0; at < cells.length; at++) {
    const index = block.variables[at];
    cells[at] = cellAt(columns[index], row, variables[at], index);
  }
  return cells;
}

/** Joins a circuit's leaves to a backend's program, and feeds it shards of evidence. */
export class Evaluator {
  readonly circuit: Circuit;
  readonly plan: Plan;
  readonly parameters: Float64Array;
  /** By block; undefined for sums and products. */
  readonly leaves: (BoundLeaf | undefined)[];
  /** By variable, the input blocks that cover it. */
  readonly inputsOf: readonly number[][];
  /** The most rows in a shard. It follows from the circuit alone, so that results repeat. */
  readonly shardRows: number;
  /** The same in training, where each shard also costs a pass over all the counts. */
  readonly trainingShardRows: number;
  readonly #bind: Binder;
  readonly #alwaysSupplied: readonly number[];
  readonly #wideCodes: boolean;
  #program: Program | undefined;

  constructor(circuit: Circuit, bind: Binder) {
    this.circuit = circuit;
    this.#bind = bind;
    this.leaves = circuit.blocks.map((block) => (block.kind === "input" ? bind(block) : undefined));
    this.plan = makePlan(circuit, this.leaves);
    this.parameters = new Float64Array(this.plan.offsets[circuit.blocks.length]);
    gatherParameters(circuit, this.leaves, this.plan, this.parameters);
    this.inputsOf = circuit.variables.map(() => []);
    for (const [step, bound] of this.leaves.entries()) {
      for (const variable of bound?.block.variables ?? []) this.inputsOf[variable].push(step);
    }
    const { steps, units } = this.plan;
    this.#alwaysSupplied = [...steps.keys()].filter((step) => steps[step] === Step.supplied);
    this.#wideCodes = circuit.variables.some((variable) => cellCount(variable) > 127);

    // A shard should take some tens of milliseconds at most, and a few megabytes.
    const suppliedUnits = this.#alwaysSupplied.reduce((total, step) => total + units[step], 0);
    const work = steps.reduce((total, kind, step) => {
      const { offsets } = this.plan;
      return total + (kind === Step.sum ? offsets[step + 1] - offsets[step] : 0) + 8 * units[step];
    }, 500 * suppliedUnits);
    this.shardRows = 48 * Math.max(2, Math.min(128, Math.floor(1.5e7 / work)));
    const tiles = Math.floor(Math.min(20, 4e7 / work, 2e4 / suppliedUnits));
    this.trainingShardRows = Math.max(this.shardRows, 48 * tiles);
  }

  async start(backend: Backend): Promise<this> {
    this.#program = await backend.prepare(this.plan);
    this.#program.setParameters(this.parameters);
    return this;
  }

  dispose(): void {
    this.#program?.dispose?.();
    this.#program = undefined;
  }

  /** Takes up the numbers that training has written into the circuit's blocks. */
  refresh(): void {
    for (const [step, bound] of this.leaves.entries()) {
      // A leaf whose table is its parameters has seen the change already.
      if (bound?.leaf.training && bound.leaf.table !== bound.block.parameters) {
        this.leaves[step] = this.#bind(bound.block);
      }
    }
    gatherParameters(this.circuit, this.leaves, this.plan, this.parameters);
    this.#program?.setParameters(this.parameters);
  }

  /** The input blocks whose values are computed here for this evidence, not looked up. */
  suppliedSteps({ ranged }: CodedEvidence): readonly number[] {
    if (ranged.size === 0) return this.#alwaysSupplied;
    return [
      ...new Set([...this.#alwaysSupplied, ...[...ranged].flatMap((at) => this.inputsOf[at])]),
    ];
  }

  /** @param errors - Receives, by step, the relative errors of leaves that had to integrate. */
  shard(rows: Rows, errors?: Map<number, Float64Array>): Shard {
    const { coded, start, count } = rows;
    const codes = new (this.#wideCodes ? Int16Array : Int8Array)(coded.codes.length * count).fill(
      -1,
    );
    for (let variable = 0; variable < coded.codes.length; variable++) {
      const column = coded.codes[variable];
      if (column && count === 1) codes[variable] = column[start];
      else if (column) codes.set(column.subarray(start, start + count), variable * count);
    }
    const supplied = new Map<number, Float64Array>();
    for (const step of this.suppliedSteps(coded))
      supplied.set(step, this.#supply(step, rows, errors));
    return {
      rows: count,
      codes,
      supplied,
      weights: coded.evidence.weights?.slice(start, start + count),
    };
  }

  /** Runs one shard. Its likelihoods include the shares of values within their bins. */
  async run(
    rows: Rows,
    request: PassRequest,
    shard: Shard = this.shard(rows),
  ): Promise<PassResult> {
    if (!this.#program) {
      throw new TractaError(
        "invalid-option",
        "This circuit has been disposed of. Compile it again.",
      );
    }
    const result = await this.#program.run(shard, request);
    const { logShares } = rows.coded;
    for (let row = 0; logShares && row < rows.count; row++) {
      result.logLikelihoods[row] += logShares[rows.start + row];
    }
    return result;
  }

  /** Runs shards side by side where the program can, and hands over their results in order. */
  async runAll(
    shards: readonly Rows[],
    request: PassRequest,
    task: Task,
    consume: (result: PassResult, rows: Rows) => void,
  ): Promise<void> {
    const pending: Promise<PassResult>[] = [];
    let started = 0;
    try {
      for (const rows of shards) {
        while (started < shards.length && pending.length < (this.#program?.concurrency ?? 1)) {
          const running = this.run(shards[started++], request);
          // It is awaited in its turn; until then a failure must not count as unhandled.
          running.catch(() => undefined);
          pending.push(running);
        }
        consume(await (pending.shift() as Promise<PassResult>), rows);
        await task.pause();
      }
    } finally {
      await Promise.allSettled(pending);
    }
  }

  #supply(
    step: number,
    { coded, start, count }: Rows,
    errors?: Map<number, Float64Array>,
  ): Float64Array {
    const bound = this.leaves[step] as BoundLeaf;
    const { block, variables, leaf } = bound;
    const { units } = block;
    const values = new Float64Array(count * units);
    const relativeErrors = errors && new Float64Array(count * units);
    const logs = new Float64Array(units);
    const firstRows = variables.length === 1 && !errors ? new Map<LeafCell, number>() : undefined;
    for (let row = 0; row < count; row++) {
      const cells = cellsOf(bound, coded.evidence, start + row);
      if (cells.every((cell) => cell === null)) continue;
      const first = firstRows?.get(cells[0]);
      if (first !== undefined) {
        values.copyWithin(row * units, first * units, (first + 1) * units);
        continue;
      }
      firstRows?.set(cells[0], row);
      leaf.logMass(cells, logs, relativeErrors?.subarray(row * units, (row + 1) * units));
      // The plan works with the masses of bins; the share within a bin is added to its result.
      let share = 0;
      for (let at = 0; at < cells.length; at++) {
        const [cell, variable] = [cells[at], variables[at]];
        if (typeof cell !== "number" || variable.kind === "category" || !variable.bins) continue;
        share += logShare(variable, cell, coded.codes[block.variables[at]]?.[start + row] ?? 0);
      }
      for (let unit = 0; unit < units; unit++) {
        if (!(logs[unit] < Infinity)) {
          throw new TractaError(
            "plugin-error",
            `The leaf ${quote(block.family)} gave the log-probability ${logs[unit]} for ${JSON.stringify(cells)}. It must be finite or -Infinity.`,
          );
        }
        values[row * units + unit] = logs[unit] - share;
      }
    }
    if (relativeErrors?.some((error) => error > 0)) errors?.set(step, relativeErrors);
    return values;
  }
}
