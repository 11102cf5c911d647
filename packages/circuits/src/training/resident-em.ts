import type { Task } from "@tracta/core";
import type { Rows } from "../evidence/coding.js";
import { DelegableGaussian } from "../leaves/gaussian/delegable.js";
import type { Leaf } from "../leaves/leaf.js";
import { TableLeaf } from "../leaves/table-leaf.js";
import type { ResidentEm } from "../plan/contract.js";
import type { Evaluator } from "../plan/evaluator.js";
import type { GaussianRule, TableRule } from "../plan/resident.js";
import { type EmState, sumLogLikelihoods } from "./em.js";

/** The run has met something that only the engine's own EM can do, and must start again there. */
export class Declined extends Error {}

/** Passes that may be under way, so that the backend never waits for the host. */
const MOST_PENDING = 8;

/** Drives EM inside a backend, from which an epoch brings back nothing but its likelihoods. */
export class ResidentRun {
  readonly #evaluator: Evaluator;
  readonly #state: EmState;
  readonly #smoothing: number;
  readonly #resident: ResidentEm;
  /** Each gives its share of the log-likelihood. */
  readonly #pending: Promise<number>[] = [];
  #total = 0;

  /** Undefined unless the backend can estimate every leaf. */
  static start(evaluator: Evaluator, state: EmState, smoothing: number): ResidentRun | undefined {
    // Without a prior, parameters may fall below what float32 holds.
    if (!evaluator.program.startEm || smoothing === 0) return undefined;
    const tables = new Map<number, TableRule>();
    const gaussians = new Map<number, GaussianRule>();
    for (const [step, bound] of evaluator.leaves.entries()) {
      const leaf = bound?.leaf;
      if (leaf instanceof DelegableGaussian)
        gaussians.set(step, leaf.rule(state.parts[step] as Float64Array));
      else if (leaf instanceof TableLeaf && leaf.rule) tables.set(step, leaf.rule());
      else if (leaf?.training) return undefined;
    }
    const counts = state.statistics.subarray(0, evaluator.parameters.length);
    const resident = evaluator.program.startEm({ smoothing, counts, tables, gaussians });
    return resident && new ResidentRun(evaluator, state, smoothing, resident);
  }

  private constructor(
    evaluator: Evaluator,
    state: EmState,
    smoothing: number,
    resident: ResidentEm,
  ) {
    this.#evaluator = evaluator;
    this.#state = state;
    this.#smoothing = smoothing;
    this.#resident = resident;
  }

  /** Queues passes over the shards. With `blend`, they add to the statistics as `EmState.expect` does. */
  async pass(
    shards: readonly Rows[],
    task: Task,
    blend?: { keep: number; scale: number },
  ): Promise<void> {
    for (const [at, rows] of shards.entries()) {
      await this.#drain(MOST_PENDING);
      this.#queue(this.#likelihoodOf(rows, blend && { ...blend, keep: at === 0 ? blend.keep : 1 }));
      await task.pause();
    }
  }

  maximize(): void {
    this.#queue(this.#resident.maximize().then(() => 0));
  }

  /** The total log-likelihood of the passes since the last call. */
  async takeTotal(): Promise<number> {
    await this.#drain(0);
    const total = this.#total;
    this.#total = 0;
    return total;
  }

  mark(): Promise<void> {
    return this.#resident.mark();
  }

  /** Brings statistics to the host, and estimates the circuit's numbers from them in float64. */
  async download(which: "current" | "marked"): Promise<void> {
    const { counts, gaussians } = await this.#resident.read(which);
    const state = this.#state;
    state.statistics.fill(0).set(counts);
    for (const [step, { means, moments }] of gaussians) {
      const leaf = this.#evaluator.leaves[step]?.leaf as Leaf & DelegableGaussian;
      leaf.absorb(moments, 1, state.parts[step] as Float64Array, means);
    }
    state.maximize(this.#smoothing);
  }

  /** Waits for whatever is under way, however it ends. */
  async stop(): Promise<void> {
    await Promise.allSettled(this.#pending.splice(0));
  }

  async #likelihoodOf(rows: Rows, blend?: { keep: number; scale: number }): Promise<number> {
    const { leaves } = this.#evaluator;
    const shard = this.#evaluator.shard(rows);
    if ([...shard.supplied.keys()].some((step) => leaves[step]?.leaf.training))
      throw new Declined();
    const logLikelihoods = await this.#resident.run(shard, blend);
    if (!logLikelihoods || logLikelihoods.includes(-Infinity)) throw new Declined();
    const { logShares } = rows.coded;
    for (let row = 0; logShares && row < rows.count; row++)
      logLikelihoods[row] += logShares[rows.start + row];
    return sumLogLikelihoods({ logLikelihoods }, rows);
  }

  #queue(work: Promise<number>): void {
    // It is awaited in its turn; until then a failure must not count as unhandled.
    work.catch(() => undefined);
    this.#pending.push(work);
  }

  async #drain(most: number): Promise<void> {
    while (this.#pending.length > most) {
      const share = await (this.#pending.shift() as Promise<number>);
      this.#total += share;
    }
  }
}
