import { type Task, TractaError } from "@tracta/core";
import { type CodedEvidence, codeEvidence, type Rows } from "../evidence/coding.js";
import type { Evidence } from "../evidence/evidence.js";
import type { Binder } from "../leaves/binding.js";
import { cellCount } from "../leaves/cells.js";
import type { BoundLeaf } from "../leaves/derived.js";
import { DelegableGaussian } from "../leaves/gaussian/delegable.js";
import type { Circuit, Variable } from "../structure/circuit.js";
import type {
  Ability,
  Backend,
  GaussianInput,
  PassRequest,
  PassResult,
  Program,
  Shard,
} from "./contract.js";
import { logValuesOf, pointsOf } from "./leaf-inputs.js";
import { gatherParameters, makePlan, type Plan, Step } from "./plan.js";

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

/** Joins a circuit's leaves to a backend's program, and feeds it shards of evidence. */
export class Evaluator {
  readonly circuit: Circuit;
  readonly plan: Plan;
  readonly parameters: Float64Array;
  /** By block; undefined for sums and products. */
  readonly leaves: (BoundLeaf | undefined)[];
  /** By variable, the input blocks that cover it. */
  readonly inputsOf: readonly number[][];
  /** About how many multiply-adds a row's upward pass takes. */
  readonly rowWork: number;
  /** The most rows in a shard. It follows from the circuit and the backend alone, so that results repeat. */
  shardRows: number;
  /** The same in training, where each shard also costs a pass over all the counts. */
  trainingShardRows: number;
  readonly #bind: Binder;
  readonly #alwaysSupplied: readonly number[];
  readonly #suppliedUnits: number;
  readonly #wideCodes: boolean;
  /** The circuit's variables, without the bins that no leaf looks up. */
  readonly #lookedUp: readonly Variable[];
  #program: Program | undefined;
  #abilities: readonly Ability[] = [];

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
    this.#lookedUp = circuit.variables.map((variable, index) =>
      variable.kind === "category" || this.inputsOf[index].some((at) => steps[at] === Step.table)
        ? variable
        : { kind: variable.kind },
    );

    // A shard should take some tens of milliseconds at most, and a few megabytes.
    const suppliedUnits = this.#alwaysSupplied.reduce((total, step) => total + units[step], 0);
    const work = steps.reduce((total, kind, step) => {
      const { offsets } = this.plan;
      const width = this.leaves[step]?.variables.length ?? 0;
      if (kind === Step.supplied) return total + (500 + 2 * width ** 2) * units[step];
      return total + (kind === Step.sum ? offsets[step + 1] - offsets[step] : 0) + 8 * units[step];
    }, 0);
    this.rowWork = work;
    this.#suppliedUnits = suppliedUnits;
    const mostTiles = Math.min(128, 4e3 / suppliedUnits);
    this.shardRows = 48 * Math.max(2, Math.floor(Math.min(mostTiles, 1.5e7 / work)));
    const tiles = Math.floor(Math.min(20, 4e7 / work, 2e4 / suppliedUnits));
    this.trainingShardRows = Math.max(this.shardRows, 48 * tiles);
  }

  async start(backend: Backend): Promise<this> {
    this.#program = await backend.prepare(this.plan);
    this.#program.setParameters(this.parameters);
    this.#abilities = backend.abilities ?? [];
    const least = Math.floor(Math.min(this.#program.leastRows ?? 0, 4e6 / this.#suppliedUnits));
    this.shardRows = Math.max(this.shardRows, least);
    this.trainingShardRows = Math.max(this.trainingShardRows, least);
    return this;
  }

  get program(): Program {
    if (this.#program) return this.#program;
    throw new TractaError("invalid-option", "This circuit has been disposed of. Compile it again.");
  }

  can(ability: Ability): boolean {
    return this.#abilities.includes(ability);
  }

  code(evidence: Evidence): CodedEvidence {
    return codeEvidence(evidence, this.#lookedUp);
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
  #suppliedSteps({ ranged }: CodedEvidence): readonly number[] {
    if (ranged.size === 0) return this.#alwaysSupplied;
    return [
      ...new Set([...this.#alwaysSupplied, ...[...ranged].flatMap((at) => this.inputsOf[at])]),
    ];
  }

  /**
   * @param errors - Receives, by step, the relative errors of leaves that had to integrate.
   * @param forBackend - Whether Gaussians may be left to the backend.
   */
  shard(rows: Rows, errors?: Map<number, Float64Array>, forBackend = true): Shard {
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
    const gaussians = new Map<number, GaussianInput>();
    // The members of an ensemble cover the same variables.
    const known = new Map<string, Float64Array | undefined>();
    for (const step of this.#suppliedSteps(coded)) {
      const bound = this.leaves[step] as BoundLeaf;
      const { block, leaf } = bound;
      if (forBackend && this.can("gaussians") && leaf instanceof DelegableGaussian) {
        const key = block.variables.join();
        const points = known.has(key) ? known.get(key) : pointsOf(bound, rows);
        known.set(key, points);
        if (points) {
          const variables = block.variables.length;
          gaussians.set(step, { variables, parameters: leaf.description, points });
          continue;
        }
      }
      const relative = errors && new Float64Array(count * block.units);
      supplied.set(step, logValuesOf(bound, rows, relative));
      if (relative?.some((error) => error > 0)) errors?.set(step, relative);
    }
    return {
      rows: count,
      codes,
      supplied,
      ...(gaussians.size > 0 && { gaussians }),
      weights: coded.evidence.weights?.slice(start, start + count),
    };
  }

  /** Runs one shard. Its likelihoods include the shares of values within their bins. */
  async run(rows: Rows, request: PassRequest, shard: Shard): Promise<PassResult> {
    const result = await this.program.run(shard, request);
    const { logShares } = rows.coded;
    for (let row = 0; logShares && row < rows.count; row++) {
      result.logLikelihoods[row] += logShares[rows.start + row];
    }
    return result;
  }

  /** Runs shards side by side where the program can, and hands over their results in order. */
  async runAll(
    shards: readonly Rows[],
    request: PassRequest | ((shard: Shard, rows: Rows) => PassRequest),
    task: Task,
    consume: (result: PassResult, rows: Rows, shard: Shard) => void,
  ): Promise<void> {
    const pending: Promise<[PassResult, Shard]>[] = [];
    const begin = async (rows: Rows, forBackend = true): Promise<[PassResult, Shard]> => {
      const shard = this.shard(rows, undefined, forBackend);
      const asked = typeof request === "function" ? request(shard, rows) : request;
      const result = await this.run(rows, asked, shard);
      return result.declined && forBackend ? begin(rows, false) : [result, shard];
    };
    let started = 0;
    try {
      for (const rows of shards) {
        while (started < shards.length && pending.length < (this.program.concurrency ?? 1)) {
          const running = begin(shards[started++]);
          // It is awaited in its turn; until then a failure must not count as unhandled.
          running.catch(() => undefined);
          pending.push(running);
        }
        const [result, shard] = await (pending.shift() as Promise<[PassResult, Shard]>);
        consume(result, rows, shard);
        await task.pause();
      }
    } finally {
      await Promise.allSettled(pending);
    }
  }
}
