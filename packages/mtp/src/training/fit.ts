/** Fits a head's weights to sampled episodes. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidData, type Random, type Task } from "@tracta/core";
import {
  adam,
  type SavedWeights,
  type TrainingCheck,
  type TrainingResult,
  tensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { sizeOf } from "@tracta/numerics";
import { type HeadDesign, layoutOf } from "../heads/design.js";
import type { HeadContents } from "../heads/head.js";
import type { LanguageModel } from "../models/contract.js";
import { Transformer } from "../models/transformer/model.js";
import { DraftLayers, frozenUnembedding } from "./backbone.js";
import type { Episode } from "./corpus.js";
import { circuitsOf, inherit, initialArrays, standardization } from "./head-network.js";
import { windowLoss } from "./loss.js";
import { type Budget, checkInterval, scheduleFor } from "./schedule.js";
import {
  commonestTokens,
  pendingVectorsOf,
  statesOf,
  targetsOf,
  type Window,
  windowsOf,
} from "./windows.js";

export interface FitPlan extends Budget {
  readonly design: HeadDesign;
  readonly choices: number;
  readonly discount: number;
  readonly rate: number;
  readonly parent?: HeadContents;
  readonly resume?: SavedWeights;
  readonly onState?: (checkpoint: SavedWeights) => Promise<void>;
  readonly onBest?: (fitted: Fitted) => void | Promise<void>;
}

export interface Fitted extends Pick<HeadContents, "tokens" | "arrays"> {
  readonly steps: number;
  readonly bestStep: number;
  readonly loss: number;
}

const BATCH_WINDOWS = 192;
/** Draft layers attend to their whole episode, so their batches are made of episodes. */
const BATCH_EPISODES = 3;
/** A step moves a logit through all of a matrix's inputs, but through one bias, so biases go faster. */
const PACE: Readonly<Record<string, number>> = { "leaves.bias": 16, "sums.bias": 16 };
const MOST_HELD_OUT = 2048;
const STANDARDIZING_WINDOWS = 4096;

const lowestLoss = (history: readonly TrainingCheck[]): number =>
  Math.min(...history.map(({ validation = Infinity }) => validation));

/** Holds out whole episodes, as the windows of one overlap. */
function split(
  episodes: readonly Episode[],
  random: Random,
): Record<"training" | "heldOut", Window[][]> {
  const all = Array.from(random.permutation(episodes.length), (at) =>
    windowsOf(episodes[at]),
  ).filter(({ length }) => length > 0);
  if (all.length === 0) {
    throw invalidData(
      "The model ended every text at once, so a head has nothing to learn. Give it other text, or more time.",
    );
  }
  const wanted = Math.min(MOST_HELD_OUT, all.reduce((sum, { length }) => sum + length, 0) / 25);
  let count = 0;
  for (let windows = 0; windows < wanted; count++) windows += all[count].length;
  return { training: count < all.length ? all.slice(count) : all, heldOut: all.slice(0, count) };
}

export async function fitHead(
  model: LanguageModel,
  episodes: readonly Episode[],
  plan: FitPlan,
  random: Random,
  task: Task,
): Promise<Fitted> {
  const tf = tensorFlow();
  const began = performance.now();
  const { design, parent, choices } = plan;
  const { stateSize } = model;
  const network =
    design.draftLayers > 0 ? Transformer.adaptable(model, design.draftLayers) : undefined;
  const layout = layoutOf(design, stateSize, network?.config.inner);
  const { training, heldOut } = split(episodes, random);
  const windows = training.flat();

  const commonest = commonestTokens(episodes, model.vocabularySize, design.shortlist);
  const tokens = parent?.tokens ?? commonest.tokens;
  const symbolOf = new Int32Array(model.vocabularySize).fill(-1);
  for (const [symbol, token] of tokens.entries()) symbolOf[token] = symbol;
  const arrays = initialArrays(design, layout, commonest.logShares, random);
  const some = Array.from(
    { length: STANDARDIZING_WINDOWS },
    () => windows[random.integer(windows.length)],
  );
  const inputs = [
    statesOf(some, stateSize),
    ...(design.pending === "input" ? [pendingVectorsOf(some, model)] : []),
  ];
  for (const [at, rows] of inputs.entries()) {
    const [shift, scale] = standardization(rows, stateSize);
    arrays["input.shift"].set(shift, at * stateSize);
    arrays["input.scale"].set(scale, at * stateSize);
  }
  if (parent) inherit(arrays, design, parent, random);

  const unembed = design.leaves === "factored" ? await frozenUnembedding(model, tokens) : undefined;
  const layers = network && new DraftLayers(network, design.draftLayers);
  const weights = new Weights();
  for (const [name, shape] of Object.entries(layout.shapes)) {
    const initial = (): Tensor => tf.div(tf.tensor(arrays[name], [...shape]), PACE[name] ?? 1);
    weights.add(name, initial, { trainable: !name.startsWith("input.") });
  }
  function lossOf(batch: readonly Window[]): Tensor {
    const variables: Record<string, Tensor> = Object.fromEntries(weights.variables);
    for (const [name, pace] of Object.entries(PACE))
      variables[name] = tf.mul(variables[name], pace);
    const shape = [batch.length, stateSize];
    const states =
      layers?.statesOf(batch, variables) ?? tf.tensor(statesOf(batch, stateSize), shape);
    const pending =
      design.pending === "input" ? tf.tensor(pendingVectorsOf(batch, model), shape) : undefined;
    const targets = targetsOf(batch, design, symbolOf, choices);
    const circuits = circuitsOf(design, layout, variables, { states, pending, unembed }, targets);
    return windowLoss(layout.route, circuits, targets, plan.discount);
  }
  function validate(): number {
    const total = heldOut.reduce(
      (sum, batch) => sum + batch.length * tf.tidy(() => lossOf(batch).dataSync()[0]),
      0,
    );
    return total / heldOut.flat().length;
  }
  const arraysIn = ({ state }: SavedWeights, prefix = ""): Fitted["arrays"] =>
    Object.fromEntries(
      Object.keys(arrays).map((name) => [
        name,
        (state[prefix + name].values as Float32Array).map((value) => value * (PACE[name] ?? 1)),
      ]),
    );

  const budget = {
    steps: plan.steps,
    spent: plan.spent,
    milliseconds: plan.milliseconds - (performance.now() - began),
  };
  const { rate, ...limits } = scheduleFor(budget, plan.rate);
  const optimizer = adam({ rate, memory: 0.99, weightDecay: 0.05 });
  // Six operations for each weight and window, at some 50 GFLOP/s. It only spaces the validations.
  const parameters = Object.values(layout.shapes).reduce((sum, shape) => sum + sizeOf(shape), 0);
  const frozen = unembed ? layout.positions * stateSize * design.shortlist : 0;
  const stepMilliseconds = 5 + (6 * (parameters + frozen) * BATCH_WINDOWS) / 5e7;
  try {
    const result = await train(weights, {
      ...{ ...limits, ...task.asOptions(), optimizer, validate },
      rows: layers ? training.length : windows.length,
      batchSize: layers ? BATCH_EPISODES : BATCH_WINDOWS,
      checkEvery: checkInterval(budget, stepMilliseconds),
      seed: random.integer(2 ** 31),
      loss: ({ rows }) =>
        lossOf(
          layers ? [...rows].flatMap((at) => training[at]) : Array.from(rows, (at) => windows[at]),
        ),
      resume: plan.resume,
      async onCheckpoint(checkpoint) {
        await plan.onState?.(checkpoint);
        const { history, bestStep } = checkpoint.meta as TrainingResult;
        if (history.at(-1)?.step !== bestStep) return;
        const arrays = arraysIn(checkpoint, "latest/");
        await plan.onBest?.({
          tokens,
          arrays,
          steps: bestStep,
          bestStep,
          loss: lowestLoss(history),
        });
      },
    });
    return {
      tokens,
      arrays: arraysIn(await weights.snapshot()),
      steps: result.steps,
      bestStep: result.bestStep,
      loss: lowestLoss(result.history),
    };
  } finally {
    weights.dispose();
    optimizer.dispose();
    layers?.dispose();
  }
}
