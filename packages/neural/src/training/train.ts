/** The one training loop. */

import type { Tensor } from "@tensorflow/tfjs";
import {
  checkOptionNames,
  createRandom,
  createTask,
  invalidModel,
  invalidOption,
  is,
  readSettings,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { createNoise, type Noise } from "../noise.js";
import { tensorFlow } from "../tensorflow.js";
import { SavedWeights, underPrefix, withPrefix } from "../weights/saved.js";
import { loadWeights, type Weights, type WeightsSource } from "../weights/weights.js";
import { gradientsOf, type LossAndGradients } from "./gradients.js";
import { adam, type Optimizer } from "./optimizers.js";

/** All of it follows from the seed and the step, so a resumed run is the same run. */
export interface Batch {
  /** From 0. */
  readonly step: number;
  /** Which rows to use. Each epoch shuffles them afresh. */
  readonly rows: Int32Array;
  readonly noise: Noise;
}

export interface TrainingOptions extends TaskOptions {
  /** A scalar to minimise. The tensors that it makes are disposed of. */
  readonly loss?: (batch: Batch) => Tensor;
  /** In place of `loss`, for steps that must await. The tensors that it returns are disposed of. */
  readonly gradients?: (batch: Batch) => LossAndGradients | Promise<LossAndGradients>;
  /** By default Adam. One that is given stays the caller's to dispose of. */
  readonly optimizer?: Optimizer;
  /** How many rows there are, and how many make a batch (by default 128). */
  readonly rows?: number;
  readonly batchSize?: number;
  /** Training ends at the first of these limits. Without any, it takes 1,000 steps. */
  readonly steps?: number;
  readonly epochs?: number;
  readonly minutes?: number;
  /** A loss on other rows. The weights with the lowest are the ones kept. */
  readonly validate?: () => Tensor | number | Promise<number>;
  /** The steps between validations and checkpoints: by default an epoch, and from 20 to 1,000. */
  readonly checkEvery?: number;
  /** Stops after this many validations in a row without a gain. */
  readonly patience?: number;
  readonly seed?: number;
  /** Receives all that is needed to resume. */
  readonly onCheckpoint?: (checkpoint: SavedWeights) => void | Promise<void>;
  readonly resume?: WeightsSource;
}

export interface TrainingCheck {
  readonly step: number;
  /** The mean since the check before. */
  readonly loss: number;
  readonly validation?: number;
}

export interface TrainingResult {
  readonly steps: number;
  /** The step whose weights were kept. */
  readonly bestStep: number;
  readonly history: readonly TrainingCheck[];
}

const count = is.whole(1);
const RULES = {
  rows: count,
  batchSize: count,
  steps: count,
  epochs: count,
  checkEvery: count,
  patience: count,
  minutes: is.real(0),
  seed: is.whole(),
} as const;
const OTHER_OPTIONS = [
  "loss",
  "gradients",
  "optimizer",
  "validate",
  "onCheckpoint",
  "resume",
  "onProgress",
  "signal",
];

function batchMaker(rows: number, size: number, seed: number): (step: number) => Batch {
  const perEpoch = Math.max(1, Math.ceil(rows / size));
  const base = createRandom(seed).integer(2 ** 52);
  let shuffle: { epoch: number; order: Int32Array } | undefined;
  return (step) => {
    const epoch = Math.floor(step / perEpoch);
    const place = step % perEpoch;
    if (shuffle?.epoch !== epoch)
      shuffle = { epoch, order: createRandom(base - 1 - epoch).permutation(rows) };
    return {
      step,
      rows: shuffle.order.slice(place * size, (place + 1) * size),
      noise: createNoise(base + step),
    };
  };
}

async function readScalar(value: Tensor | number): Promise<number> {
  if (typeof value === "number") return value;
  try {
    return (await value.data())[0];
  } finally {
    value.dispose();
  }
}

function firstNotFinite({ state }: SavedWeights): string | undefined {
  return Object.keys(state).find((name) => {
    const { values } = state[name];
    let zero = 0;
    for (let at = 0; at < values.length; at++) zero += 0 * values[at];
    return zero !== 0;
  });
}

/** What has happened so far, and the weights to fall back on. */
class Logbook {
  history: TrainingCheck[] = [];
  bestStep = 0;

  constructor(public best: SavedWeights) {}

  static async resume(
    source: WeightsSource,
    weights: Weights,
    optimizer: Optimizer,
  ): Promise<Logbook> {
    const { state, meta } = await loadWeights(source);
    const { history, bestStep } = (meta ?? {}) as Partial<Logbook>;
    if (
      !Array.isArray(history) ||
      !Number.isInteger(history.at(-1)?.step) ||
      !Number.isInteger(bestStep)
    ) {
      throw invalidModel("These are weights, not a checkpoint. Restore them with weights.restore.");
    }
    const latest = new SavedWeights(underPrefix("latest/", state));
    await weights.restore(latest);
    optimizer.setState(underPrefix("optimizer/", state));
    const best =
      bestStep === history.at(-1)?.step ? latest : new SavedWeights(underPrefix("best/", state));
    return Object.assign(new Logbook(best), { history, bestStep });
  }

  add(check: TrainingCheck, latest: SavedWeights): void {
    const lowest = this.history.find(({ step }) => step === this.bestStep)?.validation ?? Infinity;
    this.history.push(check);
    if (check.validation === undefined || check.validation < lowest)
      [this.best, this.bestStep] = [latest, check.step];
  }

  async checkpoint(latest: SavedWeights, optimizer: Optimizer): Promise<SavedWeights> {
    const state = {
      ...withPrefix("latest/", latest.state),
      ...(this.best !== latest && withPrefix("best/", this.best.state)),
      ...withPrefix("optimizer/", await optimizer.getState()),
    };
    return new SavedWeights(state, { history: [...this.history], bestStep: this.bestStep });
  }
}

async function run(
  weights: Weights,
  optimizer: Optimizer,
  options: TrainingOptions,
): Promise<TrainingResult> {
  const tf = tensorFlow();
  const { loss, validate, onCheckpoint, resume } = options;
  const numbers = Object.fromEntries(
    Object.entries(options).filter(([name]) => Object.hasOwn(RULES, name)),
  );
  const {
    rows = 0,
    batchSize = 128,
    seed = 0,
    patience = Infinity,
    minutes = Infinity,
    ...limits
  } = readSettings("train", RULES, numbers);
  const perEpoch = Math.max(1, Math.ceil(rows / batchSize));
  const {
    epochs = Infinity,
    checkEvery = Math.min(1000, perEpoch * Math.ceil((rows > 0 ? 20 : 100) / perEpoch)),
  } = limits;
  const steps = Math.min(
    limits.steps ?? (Math.min(epochs, minutes) < Infinity ? Infinity : 1000),
    epochs * perEpoch,
  );
  const gradientsAt =
    options.gradients ?? ((batch: Batch) => gradientsOf(weights, () => loss?.(batch) as Tensor));
  const task = createTask(options);
  const batchAt = batchMaker(rows, batchSize, seed);
  const start = performance.now();

  const record = resume
    ? await Logbook.resume(resume, weights, optimizer)
    : new Logbook(await weights.snapshot());
  // Finite weights may already give an infinite loss, so they are good only once a step has followed.
  let good = { weights: record.best, step: record.bestStep };
  let step = record.history.at(-1)?.step ?? 0;
  let total = 0;
  let since = 0;
  const diverge = async (what: string): Promise<never> => {
    await weights.restore(good.weights);
    throw new TractaError(
      "diverged",
      `${what} at step ${step}, so the weights are back at those of step ${good.step}. Lower the rate, set clipNorm, or look for a log of 0 in the loss.`,
    );
  };
  const stalled = (): boolean =>
    record.history.filter((check) => check.step > record.bestStep).length >= patience;

  for (let fraction = step / steps; fraction < 1 && !stalled(); ) {
    await task.pause();
    const found = await gradientsAt(batchAt(step));
    try {
      const value = await readScalar(found.loss);
      if (!Number.isFinite(value)) await diverge(`The loss became ${value}`);
      good = { weights: record.best, step: record.bestStep };
      optimizer.step(weights, found.gradients);
      [total, since, step] = [total + value, since + 1, step + 1];
    } finally {
      tf.dispose(Object.values(found.gradients));
    }
    fraction = Math.max(step / steps, (performance.now() - start) / 60_000 / minutes);
    const metrics = { step, loss: total / since };
    if (since === checkEvery || fraction >= 1) {
      const latest = await weights.snapshot();
      const broken = firstNotFinite(latest);
      if (broken !== undefined)
        await diverge(`The variable ${JSON.stringify(broken)} stopped being finite`);
      const validation = validate && (await readScalar(await scoped(validate)));
      if (validation !== undefined && !Number.isFinite(validation))
        await diverge(`The validation loss became ${validation}`);
      record.add(Object.assign(metrics, validate && { validation }), latest);
      await onCheckpoint?.(await record.checkpoint(latest, optimizer));
      total = 0;
      since = 0;
    }
    task.report("Training", fraction, metrics);
  }
  if (record.bestStep !== step) await weights.restore(record.best);
  return { steps: step, bestStep: record.bestStep, history: record.history };
}

/** Disposes of what a function makes, unless it goes on after awaiting. */
function scoped(work: NonNullable<TrainingOptions["validate"]>): Tensor | number | Promise<number> {
  const engine = tensorFlow().engine();
  let result: ReturnType<typeof work> | undefined;
  engine.startScope();
  try {
    result = work();
    return result;
  } finally {
    const pending = result instanceof Promise ? engine.state.activeScope.track : undefined;
    engine.endScope(pending ?? (result as Tensor | undefined));
  }
}

/**
 * Trains weights in place. A loss or a weight that stops being finite is an error of code `diverged`,
 * after which the weights are those of the last good checkpoint. Cancelling leaves them as they are.
 */
export async function train(weights: Weights, options: TrainingOptions): Promise<TrainingResult> {
  checkOptionNames("train", options, [...Object.keys(RULES), ...OTHER_OPTIONS]);
  if (!options.loss === !options.gradients)
    throw invalidOption('Give train either "loss" or "gradients".');
  for (const [name, needed] of [
    ["epochs", "rows"],
    ["patience", "validate"],
  ] as const) {
    if (options[name] !== undefined && !options[needed])
      throw invalidOption(`The option "${name}" needs "${needed}". Give both, or neither.`);
  }
  const optimizer = options.optimizer ?? adam();
  try {
    return await run(weights, optimizer, options);
  } finally {
    if (!options.optimizer) optimizer.dispose();
  }
}
