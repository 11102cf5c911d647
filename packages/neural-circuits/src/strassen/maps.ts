/** The linear maps of a converted network, as tensors that train. */
import type { Tensor, Variable } from "@tensorflow/tfjs";
import type { Task } from "@tracta/core";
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
import { decompose, type Term } from "./semidiscrete.js";

/** How one pass runs. */
export interface Pass {
  /** Ternary matrices are used as reals, quantised with a straight-through gradient, or frozen. */
  readonly phase: "real" | "quantized" | "frozen";
  /** If set, normalisation uses the batch's moments, and moves the running ones by this share. */
  readonly rate?: number;
  /** If set, the forms' normalisations take the batch's moments, and still compute what they did. */
  readonly calibrate?: boolean;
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

/** The bounds of a random start for the two matrices, which keeps the size of a signal. */
const limitsOf = ({ inputs, units }: MapSize): readonly [number, number] => [
  Math.sqrt(3 / inputs),
  Math.sqrt(3 / units),
];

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
    const limits = limitsOf(size);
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

  #variable(part: string): Variable {
    return this.weights.variables.get(`${this.name}.${part}`) as Variable;
  }

  /**
   * Makes a form approximate the given map. Its matrices are then ternary already, so the quantiser
   * changes nothing.
   *
   * @param matrices - For each group, its inputs by the outputs.
   */
  async approximate(matrices: readonly ArrayLike<number>[], task: Task): Promise<void> {
    const tf = tensorFlow();
    const { units, outputs, groups } = this.size;
    const { random } = this.weights.noise;
    const terms: Term[] = [];
    for (const [group, matrix] of matrices.entries()) {
      const part = task.part(group / groups, (group + 1) / groups);
      for (const term of await decompose(matrix, outputs, units / groups, random, part))
        terms.push(term);
    }
    const [before, after] = limitsOf(this.size);
    const assign = (part: string, entry: (at: number) => number): void => {
      const variable = this.#variable(part);
      const values = new Float32Array(variable.size).map((_, at) => entry(at));
      tf.tidy(() => variable.assign(tf.tensor(values, variable.shape)));
    };
    const first = before / this.#gains[0];
    const second = after / this.#gains[1];
    assign("wb", (at) => first * terms[at % units].left[Math.floor(at / units)]);
    assign("wc", (at) => second * terms[Math.floor(at / outputs)].right[at % outputs]);
    assign(this.#normalize ? "a.scale" : "a", (at) => terms[at].scale / (before * after));
  }

  /** Training normalises by each batch's moments, which would undo a start that assumed others. */
  #calibrate(hidden: Tensor): void {
    const tf = tensorFlow();
    const [scale, shift, mean, variance] = ["scale", "shift", "mean", "variance"].map((part) =>
      this.#variable(`a.${part}`),
    );
    const moments = tf.moments(hidden, 0);
    const slope = tf.div(scale, tf.sqrt(tf.add(variance, EPSILON)));
    shift.assign(tf.add(shift, tf.mul(slope, tf.sub(moments.mean, mean))));
    scale.assign(tf.mul(slope, tf.sqrt(tf.add(moments.variance, EPSILON))));
    mean.assign(moments.mean);
    variance.assign(moments.variance);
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
    if (pass.calibrate && this.#normalize) this.#calibrate(hidden);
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
