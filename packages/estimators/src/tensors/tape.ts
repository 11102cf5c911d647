/** The joints between estimators, which work on arrays, and TensorFlow.js's backward pass. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidData } from "@tracta/core";
import { stopGradient, tensorFlow } from "@tracta/neural";
import { checkNumbers } from "../black-box/objective.js";
import { choicesOf } from "../choices.js";
import type { Choices } from "../contract.js";

export const read = (tensor: Tensor): Float32Array => tensor.dataSync() as Float32Array;

export function checkTensor(logits: Tensor): Tensor {
  if (logits instanceof tensorFlow().Tensor) return logits;
  throw invalidData("The logits must be a tensor. For plain arrays, use estimateGradient.");
}

export const readChoices = (logits: Tensor): Choices =>
  choicesOf({ shape: checkTensor(logits).shape, values: read(logits) });

/** The values of an objective, which must be one for each row. */
export function readValues(values: Tensor, rows: number, examples: number): Float64Array {
  const isTensor = values instanceof tensorFlow().Tensor;
  if (!isTensor || values.rank !== 1 || values.size !== rows) {
    throw invalidData(
      `The objective must give a tensor of shape [${rows}], but gave ${isTensor ? `[${values.shape}]` : "no tensor"}. Return a value for each row, not their mean: a mean adds every other example's noise.`,
    );
  }
  const numbers = read(values);
  checkNumbers("value", numbers, rows, (row) => row % examples);
  return new Float64Array(numbers);
}

/** Has the values of `forward`, and hands `input` the gradient that `backward` makes of its own. */
export function withGradient(
  input: Tensor,
  forward: Tensor,
  backward: (upstream: Float32Array) => Float64Array,
): Tensor {
  const tf = tensorFlow();
  const { shape } = input;
  return tf.customGrad(() => ({
    value: stopGradient(forward),
    gradFunc: (dy) => tf.tensor(new Float32Array(backward(read(dy))), shape),
  }))(input);
}

/** Whether a gradient can flow from one tensor back to another. Outside a gradient, none is missed. */
export function reaches(from: Tensor, to: Tensor): boolean {
  const { activeTape, gradientDepth } = tensorFlow().engine().state;
  if (gradientDepth === 0 || !activeTape) return true;
  const reached = new Set([to.id]);
  for (const { inputs, outputs } of activeTape) {
    if (!Object.values(inputs).some((input) => reached.has(input?.id))) continue;
    // Indexes and masks end a path.
    for (const { id, dtype } of outputs) if (dtype === "float32") reached.add(id);
  }
  return reached.has(from.id);
}

/** Repeats a tensor that has a row for each example, for each row of a run. */
export type Expand = (tensor: Tensor) => Tensor;

export const expander =
  (examples: number, copies: number): Expand =>
  (tensor) => {
    if (tensor.shape[0] !== examples)
      throw invalidData(
        `expand takes a tensor with a row for each of the ${examples} examples, not the shape [${tensor.shape}].`,
      );
    const tf = tensorFlow();
    return copies === 1 ? tensor : tf.concat(Array.from({ length: copies }, () => tensor));
  };
