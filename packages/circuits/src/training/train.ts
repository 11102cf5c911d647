import {
  checkOptionNames,
  createRandom,
  createTask,
  type Random,
  readSettings,
  type Task,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { type CodedEvidence, codeEvidence, type Rows } from "../evidence/coding.js";
import { type Evidence, totalWeight } from "../evidence/evidence.js";
import { allRows, cutRows, type Evaluator } from "../plan/evaluator.js";
import { type Circuit, withValues } from "../structure/circuit.js";
import { type CheckpointStore, runKey } from "./checkpoint.js";
import { EmState, sumLogLikelihoods, weightOf } from "./em.js";
import { Schedule, type TrainResult } from "./schedule.js";

/** Training rows that are loaded a page at a time, for tables beyond memory. */
export interface PagedEvidence {
  readonly pages: number;
  /** The total weight of the rows of all pages. */
  readonly rows: number;
  load(page: number): Evidence | Promise<Evidence>;
}

export interface TrainOptions extends TaskOptions {
  /** How many times to go through the rows; with `validation`, at most. Default 50. */
  readonly epochs?: number;
  /** Rows that decide when to stop, and which epoch's parameters to keep. */
  readonly validation?: Evidence;
  /**
   * Rows per update; by default all of them. A batch is a run of neighbouring rows, so shuffle
   * sorted rows first. The last epochs always use all rows at once.
   */
  readonly batchSize?: number;
  /** How far, from 0 to 1, the first batches move the parameters. The step then falls. */
  readonly stepSize?: number;
  /** The weight of each unit's prior, in rows. At 0 EM is maximum likelihood. Default 0.5. */
  readonly smoothing?: number;
  /** To update a trained circuit with new rows: how many rows its present parameters stand for. */
  readonly priorRows?: number;
  /** Orders the batches. Default 0. */
  readonly seed?: number;
}

const RULES = {
  epochs: { type: "integer", min: 1, max: 1e6, description: "Passes over the rows." },
  batchSize: { type: "integer", min: 1, description: "Rows per update." },
  stepSize: { type: "number", min: 1e-6, max: 1, description: "The first step." },
  smoothing: { type: "number", min: 0, description: "The prior's weight." },
  priorRows: { type: "number", min: 0, description: "Rows already learned." },
  seed: { type: "integer", description: "Orders the batches." },
} as const;

// Learners train many circuits on the same rows, which need coding only once.
const codings = new WeakMap<Evidence, { variables: Circuit["variables"]; coded: CodedEvidence }>();

function codeOnce(evidence: Evidence, { variables }: Circuit): CodedEvidence {
  const known = codings.get(evidence);
  if (known?.variables === variables) return known.coded;
  const coded = codeEvidence(evidence, variables);
  codings.set(evidence, { variables, coded });
  return coded;
}

async function meanLogLikelihood(
  evaluator: Evaluator,
  evidence: Evidence,
  task: Task,
): Promise<number> {
  const rows = allRows(codeOnce(evidence, evaluator.circuit));
  let total = 0;
  await evaluator.runAll(halve(evaluator, rows), {}, task, (result, shard) => {
    total += sumLogLikelihoods(result, shard);
  });
  return total / totalWeight(evidence);
}

/** Shards for one update: at least two, so that threads can share them, unless the rows are few. */
function halve(evaluator: Evaluator, rows: Rows): Rows[] {
  return cutRows(
    rows,
    Math.min(evaluator.trainingShardRows, Math.max(240, 48 * Math.ceil(rows.count / 96))),
  );
}

/** One run of EM, whose state can be saved and restored between epochs. */
class Run {
  readonly state: EmState;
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
      const shards = halve(this.#evaluator, await this.#rowsOf(page));
      total += await this.state.expect(shards, page === 0 ? 0 : 1, 1, task);
    }
    this.#maximize(1);
    return total / this.#data.rows;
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
        total += await this.state.expect(
          halve(this.#evaluator, batches[at]),
          1 - step,
          (step * rows) / weight,
          task,
        );
        this.#maximize(step);
        done += weight;
      }
    }
    return total / rows;
  }

  async #rowsOf(page: number): Promise<Rows> {
    return allRows(codeOnce(await this.#data.load(page), this.#evaluator.circuit));
  }

  #maximize(step: number): void {
    const [learned, { statistics }] = [this.#learned, this.state];
    for (let at = 0; learned && at < learned.length; at++) statistics[at] += step * learned[at];
    this.state.maximize(this.#smoothing);
  }
}

/** @param values - The numbers that the evaluator's circuit views, which training overwrites. */
export async function train(
  evaluator: Evaluator,
  values: Float64Array,
  rows: Evidence | PagedEvidence,
  options: TrainOptions,
  checkpoints?: CheckpointStore,
): Promise<TrainResult> {
  checkOptionNames("train", options, [...Object.keys(RULES), "validation", "onProgress", "signal"]);
  const { validation, onProgress, signal, ...numbers } = options;
  const settings = readSettings("train", RULES, numbers);
  const { epochs = 50, batchSize = Infinity, smoothing = 0.5, priorRows = 0, seed = 0 } = settings;
  const data: PagedEvidence =
    "pages" in rows ? rows : { pages: 1, rows: totalWeight(rows), load: () => rows };
  if (!(data.rows > 0) || (validation && !(totalWeight(validation) > 0))) {
    throw new TractaError(
      "invalid-data",
      "Training and validation each need at least one row of positive weight.",
    );
  }
  const task = createTask({ onProgress, signal });
  const run = new Run(evaluator, data, smoothing, priorRows);
  const schedule = new Schedule(
    epochs,
    rows.rows / batchSize,
    settings.stepSize,
    validation !== undefined,
  );
  const best = values.slice();

  const key = checkpoints
    ? runKey(values, [JSON.stringify(settings), data.rows, validation?.rows])
    : "";
  const saved = checkpoints?.get(key);
  if (saved) {
    schedule.restore(saved.progress);
    best.set(saved.best);
    values.set(saved.values);
    run.state.statistics.set(saved.statistics);
    evaluator.refresh();
  } else if (schedule.batched) {
    run.state.assumeOwnRows(data.rows + priorRows);
  }

  while (!schedule.finished) {
    const random = createRandom((seed % 2 ** 32) * 2 ** 20 + schedule.epoch);
    const logLikelihood = schedule.batched
      ? await run.batchedEpoch(batchSize, (done) => schedule.stepAt(done), random, task)
      : await run.fullEpoch(task);
    const score = validation && (await meanLogLikelihood(evaluator, validation, task));
    if (schedule.endEpoch(logLikelihood, score)) best.set(values);
    const metrics = {
      epoch: schedule.epoch,
      logLikelihood,
      ...(score !== undefined && { validation: score }),
    };
    const live = (array: Float64Array): Float64Array =>
      array.slice(0, schedule.finished ? 0 : undefined);
    await checkpoints?.set(key, {
      progress: schedule.save(),
      best: best.slice(),
      values: live(values),
      statistics: live(run.state.statistics),
    });
    task.report("Training", schedule.fraction, metrics);
  }
  return { circuit: withValues(evaluator.circuit, best), ...schedule.outcome };
}
