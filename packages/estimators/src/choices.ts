/** Checking logits, and the plain draws that many estimators start from. */
import { invalidData, limitExceeded, type Random, TractaError } from "@tracta/core";
import { sigmoid } from "@tracta/numerics";
import type { Choices } from "./contract.js";

/** A flat array in row-major order. Bits have the shape [examples, variables]; categories add an axis. */
export interface Logits {
  readonly shape: readonly number[];
  readonly values: ArrayLike<number>;
}

const MOST_NUMBERS = 2 ** 28;
/** Keeps a masked category's probability above 0, so that ratios of two stay finite. */
const LOWEST_LOG = -300;

export const exponential = (random: Random): number => -Math.log(openUniform(random));
/** Never 0 or 1. */
export const openUniform = (random: Random): number => random.uniform() || 2 ** -53;

/** The softmax of `scale` times one variable's entries, in place. */
export function softmaxAt(values: Float64Array, from: number, width: number, scale = 1): void {
  let largest = -Infinity;
  let total = 0;
  for (let at = from; at < from + width; at++) if (values[at] > largest) largest = values[at];
  for (let at = from; at < from + width; at++) {
    values[at] = Math.exp(Math.max(LOWEST_LOG, scale * (values[at] - largest)));
    total += values[at];
  }
  for (let at = from; at < from + width; at++) values[at] /= total;
}

export function checkShape(shape: readonly number[]): void {
  const sized = Array.isArray(shape) && shape.every((size) => Number.isInteger(size) && size > 0);
  if (sized && (shape.length === 2 || (shape.length === 3 && shape[2] > 1))) return;
  throw invalidData(
    `Logits of shape [${shape}] fit no variables. Give [examples, variables] for bits, or [examples, variables, categories] with at least two categories.`,
  );
}

export function choicesOf(given: Logits): Choices {
  const { shape, values } = given ?? {};
  checkShape(shape);
  const [examples, variables, width = 1] = shape;
  if (values?.length !== examples * variables * width)
    throw invalidData(
      `Logits of shape [${shape}] need ${examples * variables * width} values, not ${values?.length}. Give them as one flat array.`,
    );
  const logits = new Float64Array(values);
  const probabilities = logits.slice();
  for (let at = 0; at < logits.length; at++) {
    if (!Number.isFinite(logits[at]))
      throw new TractaError(
        Number.isNaN(logits[at]) ? "diverged" : "invalid-data",
        `A logit of example ${Math.floor(at / variables / width)} is ${logits[at]}. Lower the learning rate, or rule out a choice with a finite logit such as -50.`,
      );
    if (width === 1) probabilities[at] = sigmoid(logits[at]);
  }
  for (let at = 0; width > 1 && at < logits.length; at += width)
    softmaxAt(probabilities, at, width);
  return {
    family: width === 1 ? "binary" : "categorical",
    examples,
    variables,
    width,
    logits,
    probabilities,
  };
}

export function checkRoom(numbers: number): void {
  if (numbers <= MOST_NUMBERS) return;
  throw limitExceeded(
    `This estimate needs ${numbers.toPrecision(3)} numbers, and the limit is ${MOST_NUMBERS}. Take a smaller batch, or an estimator with fewer evaluations.`,
  );
}

export function allocatePoints({ logits }: Choices, count: number): Float32Array {
  checkRoom(count * logits.length);
  return new Float32Array(count * logits.length);
}

/** `count` independent draws of every variable. */
export function drawPoints(choices: Choices, count: number, random: Random): Float32Array {
  const { width, probabilities } = choices;
  const points = allocatePoints(choices, count);
  for (let base = 0; base < points.length; base += probabilities.length) {
    for (let from = 0; from < probabilities.length; from += width) {
      let left = random.uniform() - probabilities[from];
      if (width === 1) {
        points[base + from] = left < 0 ? 1 : 0;
        continue;
      }
      let category = 0;
      while (left >= 0 && category < width - 1) left -= probabilities[from + ++category];
      points[base + from + category] = 1;
    }
  }
  return points;
}
