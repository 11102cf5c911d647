import type { Random, Task } from "@tracta/core";
import { type CodedEvidence, codeEvidence, type Rows } from "../evidence/coding.js";
import { type Evidence, totalWeight } from "../evidence/evidence.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import type { Circuit } from "../structure/circuit.js";
import { EmState, sumLogLikelihoods, weightOf } from "./em.js";
import type { ResidentRun } from "./resident-em.js";

/** Training rows that are loaded a page at a time, for tables beyond memory. */
export interface PagedEvidence {
  readonly pages: number;
  /** The total weight of the rows of all pages. */
  readonly rows: number;
  load(page: number): Evidence | Promise<Evidence>;
}

const MOST_STRETCH = 4;
const LEAST_SHARDS = 16;

// Learners train many circuits on the same rows, which need coding only once.
const codings = new WeakMap<Evidence, { variables: Circuit["variables"]; coded: CodedEvidence }>();

function codeOnce(evidence: Evidence, { variables }: Circuit): CodedEvidence {
  const known = codings.get(evidence);
  if (known?.variables === variables) return known.coded;
  const coded = codeEvidence(evidence, variables);
  codings.set(evidence, { variables, coded });
  return coded;
}

/** One run of EM, whose state can be saved and restored between epochs. */
export class Run {
  readonly state: EmState;
  /** Set if the backend has taken over both steps. */
  resident: ResidentRun | undefined;
  readonly #evaluator: Evaluator;
  readonly #data: PagedEvidence;
  readonly #smoothing: number;
  /** The statistics of the rows that the circuit has learned before. */
  readonly #learned: Float64Array | undefined;

  constructor(evaluator: Evaluator, data: PagedEvidence, smoothing: number, priorRows: number) {
    [this.#evaluator, this.#data, this.#smoothing] = [evaluator, data, smoothing];
    this.state = new EmState(evaluator);
    if (priorRows > 0) {
      this.state.assumeOwnRows(priorRows);
      this.#learned = this.state.statistics.slice();
    }
  }

  async fullEpoch(task: Task): Promise<number> {
    let total = 0;
    for (let page = 0; page < this.#data.pages; page++) {
      total += await this.#expect(await this.#rowsOf(page), page === 0 ? 0 : 1, 1, task);
    }
    this.#maximize(1);
    return (this.resident ? await this.resident.takeTotal() : total) / this.#data.rows;
  }

  /** @param stepAt - The step for a batch of full size, by the share of the epoch that is done. */
  async batchedEpoch(
    size: number,
    stepAt: (done: number) => number,
    random: Random,
    task: Task,
  ): Promise<number> {
    const { pages, rows } = this.#data;
    let [total, done] = [0, 0];
    for (const page of random.permutation(pages)) {
      const batches = cutRows(await this.#rowsOf(page), size);
      for (const at of random.permutation(batches.length)) {
        const weight = weightOf(batches[at]);
        if (weight === 0) continue;
        const step = stepAt(done / rows) * Math.min(1, batches[at].count / batches[0].count);
        total += await this.#expect(batches[at], 1 - step, (step * rows) / weight, task);
        this.#maximize(step);
        done += weight;
      }
    }
    return (this.resident ? await this.resident.takeTotal() : total) / rows;
  }

  async meanLogLikelihood(evidence: Evidence, task: Task): Promise<number> {
    const shards = this.#cut(allRows(codeOnce(evidence, this.#evaluator.circuit)));
    let total = 0;
    if (this.resident) {
      await this.resident.pass(shards, task);
      total = await this.resident.takeTotal();
    } else {
      await this.#evaluator.runAll(shards, {}, task, (result, shard) => {
        total += sumLogLikelihoods(result, shard);
      });
    }
    return total / totalWeight(evidence);
  }

  /** Shards for one update: at least two, so that threads can share them, unless the rows are few. */
  #cut(rows: Rows): Rows[] {
    const half = Math.max(
      240,
      48 * Math.ceil(rows.count / 96),
      this.#evaluator.program.leastRows ?? 0,
    );
    // Each shard costs a pass over all the counts, so many rows go in longer ones.
    const { trainingShardRows: usual } = this.#evaluator;
    const stretch = this.resident
      ? 1
      : Math.min(MOST_STRETCH, Math.floor(rows.count / (LEAST_SHARDS * usual)) || 1);
    return cutRows(rows, Math.min(stretch * usual, half));
  }

  /** Returns the rows' log-likelihood, unless the backend keeps that until the epoch ends. */
  async #expect(rows: Rows, keep: number, scale: number, task: Task): Promise<number> {
    if (!this.resident) return this.state.expect(this.#cut(rows), keep, scale, task);
    await this.resident.pass(this.#cut(rows), task, { keep, scale });
    return 0;
  }

  async #rowsOf(page: number): Promise<Rows> {
    return allRows(codeOnce(await this.#data.load(page), this.#evaluator.circuit));
  }

  #maximize(step: number): void {
    const [learned, { statistics }] = [this.#learned, this.state];
    for (let at = 0; learned && at < learned.length; at++) statistics[at] += step * learned[at];
    if (this.resident) this.resident.maximize();
    else this.state.maximize(this.#smoothing);
  }
}
