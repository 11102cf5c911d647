import {
  checkOptionNames,
  createRandom,
  createTask,
  readSettings,
  TractaError,
} from "@tracta/core";
import { type Evidence, totalWeight } from "../evidence/evidence.js";
import type { Trainers } from "../plan/contract.js";
import type { Evaluator } from "../plan/evaluator.js";
import { gatherValues, withValues } from "../structure/circuit.js";
import { type CheckpointStore, runKey } from "./checkpoint.js";
import type { TrainOptions, TrainResult } from "./options.js";
import { Declined, ResidentRun } from "./resident-em.js";
import { type PagedEvidence, Run } from "./run.js";
import { Schedule } from "./schedule.js";

const RULES = {
  epochs: { type: "integer", min: 1, max: 1e6, description: "Passes over the rows." },
  batchSize: { type: "integer", min: 1, description: "Rows per update." },
  stepSize: { type: "number", min: 1e-6, max: 1, description: "The first step." },
  smoothing: { type: "number", min: 0, description: "The prior's weight." },
  priorRows: { type: "number", min: 0, description: "Rows already learned." },
  seed: { type: "integer", description: "Orders the batches." },
} as const;

/** How long a backend that holds the parameters may go without handing them to a checkpoint. */
const CHECKPOINT_MILLISECONDS = 10_000;

export interface Means {
  readonly checkpoints?: CheckpointStore;
  /** Where a run on rows in memory is to go as a whole. */
  readonly trainers?: Trainers;
  /** Whether the backend may take over both steps of EM. */
  readonly mayReside?: boolean;
}

/** @param values - The numbers that the evaluator's circuit views, which training overwrites. */
export async function train(
  evaluator: Evaluator,
  values: Float64Array,
  rows: Evidence | PagedEvidence,
  options: TrainOptions,
  { checkpoints, trainers, mayReside = true }: Means,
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
  const initial = evaluator.program.startEm && values.slice();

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
  } else if (trainers && !("pages" in rows)) {
    const result = await trainers.train(evaluator.circuit, rows, {
      ...numbers,
      validation,
      signal,
    });
    schedule.finishAs(result);
    const none = new Float64Array(0);
    await checkpoints?.set(key, {
      progress: schedule.save(),
      best: gatherValues(result.circuit),
      values: none,
      statistics: none,
    });
    task.report("Training", 1);
    return result;
  } else if (schedule.batched) {
    run.state.assumeOwnRows(data.rows + priorRows);
  }

  if (mayReside && priorRows === 0 && !schedule.finished)
    run.resident = ResidentRun.start(evaluator, run.state, smoothing);
  const { resident } = run;

  let isMarked = false;
  let due = performance.now() + CHECKPOINT_MILLISECONDS;
  /** Makes `best` and `values` current, if they are wanted now. */
  async function catchUp(): Promise<boolean> {
    if (!resident) return true;
    if (!schedule.finished && !(checkpoints && performance.now() > due)) return false;
    if (isMarked) {
      await resident.download("marked");
      best.set(values);
    }
    if (!schedule.finished) await resident.download("current");
    due = performance.now() + CHECKPOINT_MILLISECONDS;
    return true;
  }

  async function epoch(): Promise<void> {
    const random = createRandom((seed % 2 ** 32) * 2 ** 20 + schedule.epoch);
    const logLikelihood = schedule.batched
      ? await run.batchedEpoch(
          schedule.joined * batchSize,
          (done) => schedule.stepAt(done),
          random,
          task,
        )
      : await run.fullEpoch(task);
    const score = validation && (await run.meanLogLikelihood(validation, task));
    if (schedule.endEpoch(logLikelihood, score)) {
      isMarked = true;
      if (resident) await resident.mark();
      else best.set(values);
    }
    const live = (array: Float64Array): Float64Array =>
      array.slice(0, schedule.finished ? 0 : undefined);
    if (await catchUp()) {
      await checkpoints?.set(key, {
        progress: schedule.save(),
        best: best.slice(),
        values: live(values),
        statistics: live(run.state.statistics),
      });
    }
    const metrics = {
      epoch: schedule.epoch,
      logLikelihood,
      ...(score !== undefined && { validation: score }),
    };
    task.report("Training", schedule.fraction, metrics);
  }

  try {
    while (!schedule.finished) await epoch();
  } catch (error) {
    await resident?.stop();
    if (!(error instanceof Declined && initial)) throw error;
    values.set(initial);
    evaluator.program.dispose?.();
    evaluator.refresh();
    return train(evaluator, values, rows, options, { checkpoints, mayReside: false });
  }
  return { circuit: withValues(evaluator.circuit, best), ...schedule.outcome };
}
