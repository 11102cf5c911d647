/** The inverse autoregressive flow of Kingma, "Variational Inference & Deep Learning: A New Synthesis", 2017. */

import type { Tensor } from "@tensorflow/tfjs";
import { is } from "@tracta/core";
import { dense, tensorFlow, type Weights } from "@tracta/neural";
import { halves, logNormal } from "../../gaussian.js";
import type { PosteriorFamily } from "../contracts.js";
import { diagonalDivergence, drawDiagonal, head } from "./gaussians.js";

export interface FlowShape {
  readonly latents: number;
  readonly context: number;
  /** Of the hidden layer. With 0 the step is linear. */
  readonly width: number;
  readonly gated: boolean;
}

/** Output i, of each of `copies` runs, depends only on the inputs before i, and on the context. */
export function maskedNetwork(
  weights: Weights,
  name: string,
  { latents, context, width }: FlowShape,
  copies: number,
): (z: Tensor, h: Tensor) => Tensor {
  const tf = tensorFlow();
  function masked(part: string, from: number[], to: number[], strict: boolean, gain: number) {
    const shape = [from.length, to.length];
    const open = from.flatMap((low) => to.map((high) => Number(strict ? low < high : low <= high)));
    const mask = weights.add(`${name}.${part}.mask`, () => tf.tensor(open, shape), {
      trainable: false,
    });
    const kernel = weights.add(`${name}.${part}.kernel`, (noise) =>
      tf.mul(noise.normal(shape), gain / Math.sqrt(from.length)),
    );
    return (x: Tensor): Tensor => tf.matMul(x, tf.mul(kernel, mask));
  }
  const degrees = (count: number, most: number): number[] =>
    Array.from({ length: count }, (_, at) => 1 + (at % Math.max(1, most)));
  const inputs = degrees(latents, latents);
  const outputs = degrees(copies * latents, latents);
  // The first output sees no hidden unit, so the context reaches the outputs directly as well.
  const direct = dense(weights, `${name}.direct`, context, outputs.length, { gain: 0.1 });
  const last = masked("out", width > 0 ? degrees(width, latents - 1) : inputs, outputs, true, 0.1);
  if (width === 0) return (z, h) => tf.add(last(z), direct(h));
  const first = masked("in", inputs, degrees(width, latents - 1), false, 1);
  const steer = dense(weights, `${name}.context`, context, width);
  return (z, h) => tf.add(last(tf.elu(tf.add(first(z), steer(h)))), direct(h));
}

/** Starts each gate near 1, and so each step near the identity. */
const GATE_OFFSET = 2;

/** Moves a code, and adds to its log-density for each latent. Both come back in reverse order. */
export function flowStep(
  weights: Weights,
  name: string,
  shape: FlowShape,
): (state: readonly Tensor[], h: Tensor) => Tensor[] {
  const tf = tensorFlow();
  const network = maskedNetwork(weights, name, shape, shape.gated ? 2 : 1);
  return ([z, logDensity], h) => {
    if (!shape.gated) return [tf.add(z, network(z, h)), logDensity].map((x) => tf.reverse(x, 1));
    const [target, raw] = halves(network(z, h));
    const opening = tf.add(raw, GATE_OFFSET);
    const moved = tf.add(target, tf.mul(tf.sigmoid(opening), tf.sub(z, target)));
    return [moved, tf.add(logDensity, tf.softplus(tf.neg(opening)))].map((x) => tf.reverse(x, 1));
  };
}

const RULES = {
  steps: is.whole(1, 32),
  width: is.whole(0, 8192),
  context: is.whole(1, 8192),
  gated: is.flag(),
};

export const autoregressiveFlow: PosteriorFamily<typeof RULES> = {
  settings: RULES,
  create({ weights, features, latents, settings }) {
    const { steps: count = 2, width = 100, context = 32, gated = true } = settings;
    const tf = tensorFlow();
    const moments = head(weights, "moments", features, 2 * latents);
    const summary = dense(weights, "posterior.context", features, context);
    const steps = Array.from({ length: count }, (_, at) =>
      flowStep(weights, `posterior.step${at}`, { latents, context, width, gated }),
    );
    function push(input: Tensor, start: Tensor[]): Tensor[] {
      const h = summary(input);
      return steps.reduce((state, step) => step(state, h), start);
    }
    return {
      width: latents,
      draw(input, noise) {
        const start = halves(moments(input));
        const first = drawDiagonal(start, noise);
        const logStart = first.logPosterior;
        const [z, logPosterior] = push(input, [first.z, logStart]);
        const logPrior = logNormal(z);
        // The start's formula less its sampled value has a mean of 0, and cancels most of the noise.
        const control = tf.sub(
          diagonalDivergence(start, first),
          tf.sub(logStart, logNormal(first.z)),
        );
        const aligned = count % 2 === 1 ? tf.reverse(control, 1) : control;
        return {
          z,
          logPosterior,
          logPrior,
          divergence: tf.add(tf.sub(logPosterior, logPrior), aligned),
        };
      },
      centre: (input) => push(input, halves(moments(input)))[0],
    };
  },
};
