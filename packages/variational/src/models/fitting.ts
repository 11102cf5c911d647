/** What all models share in training: the loop's settings, held-out rows, and clearing up. */
import { createRandom, TractaError, warnOnConsole } from "@tracta/core";
import {
  adam,
  adamax,
  type Optimizer,
  SavedWeights,
  type Schedule,
  setUpTensorFlow,
  sgd,
  signDescent,
  type TrainingOptions,
  train,
  Weights,
} from "@tracta/neural";
import { upTo } from "../data/source.js";
import { type Description, encodeModel, type Stored } from "./model.js";
import { FIT_RULES, type FitOptions, readSome } from "./options.js";

/** What a fit throws when a loss or a weight stops being finite. */
export interface Divergence extends TractaError {
  readonly code: "diverged";
  /** The model file of the last good checkpoint. */
  readonly lastGood: Uint8Array;
}

/** Makes weights for `work`, and frees them if it fails. */
export async function withWeights<Result>(
  seed: number | undefined,
  work: (weights: Weights) => Promise<Result>,
): Promise<Result> {
  await setUpTensorFlow();
  const weights = new Weights({ seed });
  try {
    return await work(weights);
  } catch (error) {
    weights.dispose();
    throw error;
  }
}

export interface Plan
  extends Pick<TrainingOptions, "loss" | "gradients" | "rows" | "validate" | "patience"> {
  readonly steps: number;
  readonly batchSize?: number;
  /** The default rate, given the number of steps. */
  readonly rate: (steps: number) => Schedule;
  readonly afterStep?: () => void;
  /** Runs on the weights that are kept, also after a divergence. It may add to the description. */
  readonly finish?: () => void | Promise<void>;
}

/** A rate that falls to a quarter for the last fifth of the steps. */
export const stepDown =
  (rate: number) =>
  (steps: number): Schedule =>
  (step) =>
    step < 0.8 * steps ? rate : rate / 4;

/** A rate that holds for a share of the steps, and then falls evenly to 0. */
export const rampDown =
  (rate: number, hold = 0) =>
  (steps: number): Schedule =>
  (step) =>
    rate * Math.min(1, (1 - step / steps) / (1 - hold));

const OPTIMIZERS = { adam, adamax, sgd, sign: signDescent };

/** Leaves out what only training needs, which is attached under a name with a slash. */
async function ownWeights(weights: Weights): Promise<SavedWeights> {
  const { state } = await weights.snapshot();
  return new SavedWeights(
    Object.fromEntries(Object.entries(state).filter(([name]) => !name.includes("/"))),
  );
}

/** A fit that trains several candidates has one list of notices for all. */
const told = new WeakSet<readonly string[]>();

function tellNotices(notices: readonly string[], { onWarning = warnOnConsole }: FitOptions): void {
  if (told.has(notices)) return;
  told.add(notices);
  for (const message of notices) onWarning({ code: "reading", message });
}

export async function trainModel<Spec>(
  weights: Weights,
  describe: () => Description<Spec>,
  options: FitOptions,
  { steps: usualSteps, batchSize: usualSize, rate, afterStep, finish, ...plan }: Plan,
): Promise<Stored<Spec>> {
  const settings = readSome("the fit", options, FIT_RULES);
  const { steps = usualSteps, batchSize = usualSize, optimizer: name = "adam", ...rest } = settings;
  tellNotices(describe().notices, options);
  const inner = OPTIMIZERS[name as keyof typeof OPTIMIZERS]({ rate: options.rate ?? rate(steps) });
  const optimizer: Optimizer = {
    step(...given) {
      inner.step(...given);
      afterStep?.();
    },
    getState: () => inner.getState(),
    setState: (state) => inner.setState(state),
    dispose: () => inner.dispose(),
  };
  const { onProgress, signal, onCheckpoint, resume } = options;
  const checkEvery = Math.max(10, Math.min(500, Math.ceil(steps / 20)));
  try {
    const { history } = await train(weights, {
      ...{ ...plan, checkEvery, ...rest, steps, batchSize, optimizer },
      ...{ onProgress, signal, onCheckpoint, resume },
    });
    await finish?.();
    return { ...describe(), history, weights: await ownWeights(weights) };
  } catch (error) {
    if (!(error instanceof TractaError) || error.code !== "diverged") throw error;
    await finish?.();
    const lastGood = encodeModel({
      ...describe(),
      history: [],
      weights: await ownWeights(weights),
    });
    const cause = error.message.replace(/ Lower the (learning )?rate.*/, "");
    const message = `${cause} Lower the rate. The error's "lastGood" is the model file of the last good checkpoint.`;
    throw Object.assign(new TractaError("diverged", message, { cause: error }), { lastGood });
  } finally {
    optimizer.dispose();
  }
}

const MOST_HELD_OUT = 2000;

/** Splits places at random. By default a tenth is held out, unless there are fewer than 50. */
export function holdOut(
  count: number,
  share: number | undefined,
  seed = 0,
): { kept: Int32Array; held: Int32Array } {
  const usual = count < 50 ? 0 : Math.min(MOST_HELD_OUT, Math.round(count / 10));
  const size = share === undefined ? usual : Math.min(count - 1, Math.ceil(share * count));
  const order = size > 0 ? createRandom(seed).permutation(count) : upTo(count);
  return { kept: order.subarray(size), held: order.subarray(0, size) };
}
