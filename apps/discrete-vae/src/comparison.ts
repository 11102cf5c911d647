/** Trains a model with each estimator, and then measures them all on the first. */
import { type TaskOptions, TractaError } from "@tracta/core";
import type { Diagnosis, Estimator } from "@tracta/estimators";
import type { ProgressLine } from "./progress.js";
import type { Request } from "./request.js";
import { Vae } from "./vae.js";

export const SHOWN_IMAGES = 8;
export const SCORED_IMAGES = 10_000;
export const CURVE_IMAGES = 1000;
const CURVE_POINTS = 20;

export interface Run {
  readonly estimator: string;
  readonly curve: readonly { readonly step: number; readonly loss: number }[];
  readonly loss: number;
  readonly seconds: number;
  /** The pixels' probabilities for the first images, one image after the other. */
  readonly reconstructions: Float32Array;
}

export interface Comparison {
  readonly runs: readonly Run[];
  readonly diagnosis?: Diagnosis;
}

async function runOne(
  model: Vae,
  estimator: Estimator,
  options: TaskOptions & { readonly steps: number },
): Promise<Run> {
  const { steps } = options;
  const checkEvery = Math.ceil(steps / CURVE_POINTS);
  const curve: Run["curve"][number][] = [];
  const start = performance.now();
  await model.train(estimator, {
    ...options,
    checkEvery,
    onCheckpoint() {
      const step = Math.min(steps, (curve.length + 1) * checkEvery);
      curve.push({ step, loss: model.loss(CURVE_IMAGES) });
    },
  });
  return {
    estimator: estimator.name,
    curve,
    seconds: (performance.now() - start) / 1000,
    loss: model.loss(SCORED_IMAGES),
    reconstructions: model.reconstruct(SHOWN_IMAGES),
  };
}

/** Yields all that is known each time that something finishes. */
export async function* compare(
  { estimators, images, code, hidden, steps }: Request,
  progress: ProgressLine,
  signal: AbortSignal,
): AsyncGenerator<Comparison> {
  const runs: Run[] = [];
  let first: Vae | undefined;
  for (const [at, estimator] of estimators.entries()) {
    const model = new Vae(images, code, { hidden });
    const onProgress = progress.follow(
      `Training ${estimator.name}, ${at + 1} of ${estimators.length}`,
    );
    try {
      runs.push(await runOne(model, estimator, { steps, signal, onProgress }));
    } catch (error) {
      if (!(error instanceof TractaError && error.code === "diverged")) throw error;
      progress.say(`${estimator.name} is left out. ${error.message}`);
      model.weights.dispose();
      continue;
    }
    progress.say(`${estimator.name}: ${runs[runs.length - 1].loss.toFixed(1)} nats`);
    if (first) model.weights.dispose();
    first ??= model;
    yield { runs };
  }
  if (!first) throw new TractaError("diverged", "No estimator finished. Try others.");
  const diagnosis = await first.diagnose("weights", {
    estimators: estimators.filter(({ name }) => runs.some((run) => run.estimator === name)),
    draws: 500,
    warmUp: 200,
    signal,
    onProgress: progress.follow("Measuring bias and variance"),
  });
  yield { runs, diagnosis };
}
