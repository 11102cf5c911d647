/** The linear maps of a converted network, as tensors that train. */
import type { Tensor } from "@tensorflow/tfjs";
import {
  batchNorm,
  type Noise,
  stopGradient,
  straightThrough,
  tensorFlow,
  type Weights,
} from "@tracta/neural";
import type { MapSize, MapValues } from "./packed/graph.js";
import { ADAPTIVE_SHARE, FIXED_THRESHOLD, quantize, type Threshold } from "./quantize.js";

/** How one pass runs. */
export interface Pass {
  /** Ternary matrices are used as reals, quantised with a straight-through gradient, or frozen. */
  readonly phase: "real" | "quantized" | "frozen";
  /** If set, normalisation uses the batch's moments, and moves the running ones by this share. */
  readonly rate?: number;
  /** If set, dropout is on. */
  readonly noise?: Noise;
}

/** What `batchNorm` adds to a variance. */
export const EPSILON = 1e-5;

export function quantizeTensor(real: Tensor, threshold: Threshold): Tensor {
  const tf = tensorFlow();
  const w = stopGradient(real);
  const limit =
    threshold === "fixed" ? FIXED_THRESHOLD : tf.mul(tf.mean(tf.abs(w)), ADAPTIVE_SHARE);
  const signs = tf.sub(tf.step(tf.sub(w, limit)), tf.step(tf.sub(tf.neg(w), limit)));
  if (threshold === "fixed") return signs;
  return tf.mul(signs, tf.div(tf.sum(tf.mul(w, signs)), tf.maximum(tf.sum(tf.abs(signs)), 1)));
}

export const valuesOf = async (weights: Weights, name: string): Promise<Float32Array> =>
  Float32Array.from((await weights.variables.get(name)?.data()) ?? []);

/** A normalisation in evaluation, as a scale and a shift for each channel. */
export async function foldNormalization(
  weights: Weights,
  name: string,
): Promise<[Float32Array, Float32Array]> {
  const [scale, shift, mean, variance] = await Promise.all(
    ["scale", "shift", "mean", "variance"].map((part) => valuesOf(weights, `${name}.${part}`)),
  );
  const slopes = scale.map((value, at) => value / Math.sqrt(variance[at] + EPSILON));
  return [slopes, shift.map((value, at) => value - slopes[at] * mean[at])];
}

export class TensorMap {
  readonly #first: Tensor;
  readonly #second?: Tensor;
  readonly #a?: Tensor;
  /** Its scale is the vector a, so the normalisation has none of its own. */
  readonly #normalize?: ReturnType<typeof batchNorm>;
  /** Under a fixed threshold, weights stay near ±1, and these constants scale them by fan-in. */
  readonly #gains: readonly [number, number] = [1, 1];

  /** @param kernel - The layer's own weights, from which the forms with one matrix start. */
  constructor(
    readonly weights: Weights,
    readonly name: string,
    readonly size: MapSize,
    readonly style: { readonly normalize: boolean; readonly threshold: Threshold },
    kernel: () => Tensor,
  ) {
    const tf = tensorFlow();
    const { form, inputs, units, outputs } = size;
    const fixed = style.threshold === "fixed" && form !== "full";
    const limits = [Math.sqrt(3 / inputs), Math.sqrt(3 / units)] as const;
    if (fixed) this.#gains = limits;
    if (form !== "strassen") {
      this.#first = weights.add(`${name}.kernel`, () =>
        tf.div(tf.reshape(kernel(), [inputs, units]), this.#gains[0]),
      );
      return;
    }
    const random = (shape: number[], limit: number) => (noise: Noise) =>
      tf.mul(tf.sub(noise.uniform(shape), 0.5), fixed ? 2 : 2 * limit);
    this.#first = weights.add(`${name}.wb`, random([inputs, units], limits[0]));
    this.#second = weights.add(`${name}.wc`, random([units, outputs], limits[1]));
    if (style.normalize) this.#normalize = batchNorm(weights, `${name}.a`, units);
    else this.#a = weights.add(`${name}.a`, () => tf.ones([units]));
  }

  #used(matrix: Tensor, gain: number, { phase }: Pass): Tensor {
    let used = matrix;
    if (phase !== "real" && this.size.form !== "full") {
      used = quantizeTensor(matrix, this.style.threshold);
      if (phase === "quantized") used = straightThrough(used, matrix);
    }
    return gain === 1 ? used : tensorFlow().mul(used, gain);
  }

  /** The matrix that reads the input: inputs by units. */
  first(pass: Pass): Tensor {
    return this.#used(this.#first, this.#gains[0], pass);
  }

  /** From rows of units to rows of outputs. */
  finish(hidden: Tensor, pass: Pass): Tensor {
    if (!this.#second) return hidden;
    const tf = tensorFlow();
    const scaled = this.#normalize
      ? this.#normalize(hidden, { training: pass.rate !== undefined, rate: pass.rate })
      : tf.mul(hidden, this.#a as Tensor);
    return tf.matMul(scaled, this.#used(this.#second, this.#gains[1], pass));
  }

  /** Folds the quantiser's scales and the normalisation into one scale for each unit, and the bias. */
  async export(channelBias: Float32Array): Promise<MapValues> {
    const { form, units, outputs } = this.size;
    const bias = Float32Array.from(
      { length: outputs },
      (_, at) => channelBias[at % channelBias.length] ?? 0,
    );
    const real = Float32Array.from(await this.#first.data());
    if (form === "full") return { first: real, bias };
    const first = quantize(real, this.style.threshold);
    const before = first.scale * this.#gains[0];
    if (!this.#second)
      return { first: first.signs, scale: new Float32Array(units).fill(before), bias };
    const second = quantize(await this.#second.data(), this.style.threshold);
    const after = second.scale * this.#gains[1];
    const [slopes, shifts] = this.#normalize
      ? await foldNormalization(this.weights, `${this.name}.a`)
      : [await valuesOf(this.weights, `${this.name}.a`), new Float32Array(units)];
    return {
      first: first.signs,
      scale: slopes.map((slope) => before * slope * after),
      second: second.signs,
      bias: bias.map((own, out) =>
        shifts.reduce(
          (sum, shift, unit) => sum + after * shift * second.signs[unit * outputs + out],
          own,
        ),
      ),
    };
  }
}
