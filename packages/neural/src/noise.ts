import type { Tensor } from "@tensorflow/tfjs";
import { createRandom, type Random } from "@tracta/core";
import { tensorFlow } from "./tensorflow.js";

/** A stream of random tensors. Every call gives new numbers, and a seed gives the same on any backend. */
export interface Noise {
  /** The stream behind it, for draws that need no tensor. */
  readonly random: Random;
  /** Strictly between 0 and 1, also in float32. */
  uniform(shape: readonly number[]): Tensor;
  normal(shape: readonly number[]): Tensor;
  gumbel(shape: readonly number[]): Tensor;
  logistic(shape: readonly number[]): Tensor;
}

const STEPS = 2 ** 23;

export function createNoise(seed: number | Random = 0): Noise {
  const random = typeof seed === "number" ? createRandom(seed) : seed;
  function draw(shape: readonly number[], reshape?: (values: Float32Array) => void): Tensor {
    const size = shape.reduce((a, b) => a * b, 1);
    const values = new Float32Array(size + (size % 2));
    for (let at = 0; at < size; at += 2) {
      // One draw has the bits for two floats.
      const scaled = random.uniform() * STEPS;
      const whole = Math.floor(scaled);
      values[at] = (whole + 0.5) / STEPS;
      values[at + 1] = (Math.floor((scaled - whole) * STEPS) + 0.5) / STEPS;
    }
    reshape?.(values);
    return tensorFlow().tensor(values.subarray(0, size), [...shape]);
  }
  const mapped =
    (map: (u: number) => number) =>
    (shape: readonly number[]): Tensor =>
      draw(shape, (values) => {
        for (let at = 0; at < values.length; at++) values[at] = map(values[at]);
      });
  return {
    random,
    uniform: (shape) => draw(shape),
    gumbel: mapped((u) => -Math.log(-Math.log(u))),
    logistic: mapped((u) => Math.log(u / (1 - u))),
    normal: (shape) =>
      draw(shape, (values) => {
        for (let at = 0; at < values.length; at += 2) {
          const radius = Math.sqrt(-2 * Math.log(values[at]));
          const angle = 2 * Math.PI * values[at + 1];
          values[at] = radius * Math.cos(angle);
          values[at + 1] = radius * Math.sin(angle);
        }
      }),
  };
}
