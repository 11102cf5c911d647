/** The network that turns values of the cutset into a Gaussian chain over the other columns. */

import type { Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { chainLogDensity, chainSize } from "./gaussian.js";
import { LEAST_VARIANCE } from "./mixture.js";

const LEAST_SD = Math.sqrt(LEAST_VARIANCE);
const EPSILON = 1e-5;
const WEIGHT_DECAY = 1e-6;

/** A linear map, batch normalisation and ReLU. Its numbers are the five parts below, in turn. */
interface Block {
  readonly inputs: number;
  readonly outputs: number;
  readonly start: number;
}

const partsOf = ({ inputs, outputs, start }: Block, all: Float64Array) => {
  const vector = (at: number): Float64Array =>
    all.subarray(start + (inputs + at) * outputs, start + (inputs + at + 1) * outputs);
  return {
    weights: all.subarray(start, start + inputs * outputs),
    scale: vector(0),
    shift: vector(1),
    mean: vector(2),
    variance: vector(3),
  };
};

/** What a block's backward pass needs. */
interface Trace {
  readonly input: Float64Array;
  readonly normalized: Float64Array;
  readonly output: Float64Array;
  readonly inverse: Float64Array;
}

/** Without `widths` there is no network, and the parameters are one fixed chain. */
export class Network {
  readonly size: number;
  readonly #blocks: Block[] = [];
  /** By output, where its head's features begin. The deviations, the biases and each row of W have one. */
  readonly #heads: readonly number[];
  readonly #width: number;
  /** Where the last layer begins: by output, a weight for each feature of its head and a bias. */
  readonly #last: number;

  constructor(
    readonly inputs: number,
    readonly m: number,
    widths: readonly number[],
    readonly dense: Dense,
  ) {
    this.#width = widths.at(-1) ?? 0;
    const sizes = widths.length > 0 ? [inputs, ...widths, (m + 1) * this.#width] : [];
    let start = 0;
    for (let at = 1; at < sizes.length; at++) {
      // The first blocks of all heads are one wide block.
      this.#blocks.push({ inputs: sizes[at - 1], outputs: sizes[at], start });
      start += (sizes[at - 1] + 4) * sizes[at];
    }
    const heads = [m, m, ...range(m).slice(1)].flatMap((count, head) =>
      range(count).map(() => head),
    );
    this.#heads = heads.map((head) => head * this.#width);
    this.#last = start;
    this.size = start + heads.length * (this.#width + 1);
  }

  /** The last layer starts near zero, with deviations near 1. */
  initialize(random: Random): Float64Array {
    const parameters = Float64Array.from({ length: this.size }, () => 2 * random.uniform() - 1);
    for (const block of this.#blocks) {
      const { weights, scale, shift, mean, variance } = partsOf(block, parameters);
      for (let at = 0; at < weights.length; at++) weights[at] /= Math.sqrt(block.inputs);
      for (const ones of [scale, variance]) ones.fill(1);
      for (const zeros of [shift, mean]) zeros.fill(0);
    }
    for (let at = this.#last; at < this.size; at++) parameters[at] *= 0.01;
    for (let out = 0; out < this.m; out++)
      parameters[this.#last + out * (this.#width + 1) + this.#width] = 0.5;
    return parameters;
  }

  /** A chain for each row. It uses the running statistics, so rows do not affect one another. */
  chains(parameters: Float64Array, x: Float64Array, rows: number): Float64Array[] {
    if (this.#blocks.length === 0) return range(rows).map(() => parameters);
    let features = x;
    for (const block of this.#blocks) {
      const { weights, scale, shift, mean, variance } = partsOf(block, parameters);
      const { outputs } = block;
      const slopes = scale.map((own, at) => own / Math.sqrt(variance[at] + EPSILON));
      const y = this.dense.multiply(features, weights, { rows, columns: outputs });
      for (let start = 0; start < y.length; start += outputs) {
        for (let at = 0; at < outputs; at++) {
          const value = (y[start + at] - mean[at]) * slopes[at] + shift[at];
          y[start + at] = (value + Math.abs(value)) / 2;
        }
      }
      features = y;
    }
    return this.#finish(parameters, features, rows);
  }

  /** The mean of -log p(y | x) under the batch's own statistics, towards which it moves the running ones. */
  loss(parameters: Float64Array, x: Float64Array, y: Float64Array, gradient: Float64Array): number {
    const { m } = this;
    const width = this.#width;
    const rows = x.length / this.inputs;
    const traces: Trace[] = [];
    for (const block of this.#blocks)
      traces.push(this.#forward(block, parameters, traces.at(-1)?.output ?? x, rows));
    const features = traces[traces.length - 1].output;
    let slopes: Float64Array = new Float64Array(features.length);
    const raw = new Float64Array(chainSize(m));
    let loss = 0;
    for (const [row, chain] of this.#finish(parameters, features, rows).entries()) {
      const cells = y.subarray(row * m, (row + 1) * m);
      loss -= chainLogDensity(chain, cells) / rows;
      for (let j = 0, at = 2 * m; j < m; at += j++) {
        let residual = cells[j] - chain[m + j];
        for (let i = 0; i < j; i++) residual -= chain[at + i] * cells[i];
        const pull = -residual / chain[j] ** 2 / rows;
        raw[j] = ((1 / rows + pull * residual) / chain[j]) * -Math.expm1(LEAST_SD - chain[j]);
        raw[m + j] = pull;
        for (let i = 0; i < j; i++) raw[at + i] = pull * cells[i];
      }
      for (let out = 0, at = this.#last; out < raw.length; out++, at += width + 1) {
        const from = row * (m + 1) * width + this.#heads[out];
        for (let k = 0; k < width; k++) {
          gradient[at + k] += raw[out] * features[from + k];
          slopes[from + k] += raw[out] * parameters[at + k];
        }
        gradient[at + width] += raw[out];
      }
    }
    for (let at = traces.length - 1; at >= 0; at--) {
      const block = this.#blocks[at];
      const own = partsOf(block, parameters);
      const into = partsOf(block, gradient);
      unnormalize(traces[at], slopes, own.scale, into);
      const found = this.dense.multiply(traces[at].input, slopes, {
        rows: block.inputs,
        columns: block.outputs,
        transposeA: true,
      });
      for (let k = 0; k < found.length; k++)
        into.weights[k] = found[k] + WEIGHT_DECAY * own.weights[k];
      if (at > 0)
        slopes = this.dense.multiply(slopes, own.weights, {
          rows,
          columns: block.inputs,
          transposeB: true,
        });
    }
    return loss;
  }

  #forward(block: Block, parameters: Float64Array, input: Float64Array, rows: number): Trace {
    const { weights, scale, shift, mean, variance } = partsOf(block, parameters);
    const { outputs } = block;
    const normalized = this.dense.multiply(input, weights, { rows, columns: outputs });
    const centre = new Float64Array(outputs);
    const inverse = new Float64Array(outputs);
    const output = new Float64Array(normalized.length);
    for (let start = 0; start < normalized.length; start += outputs) {
      for (let at = 0; at < outputs; at++) {
        centre[at] += normalized[start + at];
        inverse[at] += normalized[start + at] * normalized[start + at];
      }
    }
    for (let at = 0; at < outputs; at++) {
      centre[at] /= rows;
      const spread = Math.max(0, inverse[at] / rows - centre[at] ** 2);
      mean[at] += 0.1 * (centre[at] - mean[at]);
      variance[at] += 0.1 * (spread - variance[at]);
      inverse[at] = 1 / Math.sqrt(spread + EPSILON);
    }
    for (let start = 0; start < normalized.length; start += outputs) {
      for (let at = 0; at < outputs; at++) {
        normalized[start + at] = (normalized[start + at] - centre[at]) * inverse[at];
        const value = normalized[start + at] * scale[at] + shift[at];
        output[start + at] = (value + Math.abs(value)) / 2;
      }
    }
    return { input, normalized, output, inverse };
  }

  #finish(parameters: Float64Array, features: Float64Array, rows: number): Float64Array[] {
    const { m } = this;
    const width = this.#width;
    const heads = this.#heads;
    const all = new Float64Array(rows * heads.length);
    return range(rows).map((row) => {
      const chain = all.subarray(row * heads.length, (row + 1) * heads.length);
      for (let out = 0, at = this.#last; out < chain.length; out++, at += width + 1) {
        const from = row * (m + 1) * width + heads[out];
        let total = parameters[at + width];
        for (let k = 0; k < width; k++) total += parameters[at + k] * features[from + k];
        chain[out] =
          out < m ? LEAST_SD + Math.max(0, total) + Math.log1p(Math.exp(-Math.abs(total))) : total;
      }
      return chain;
    });
  }
}

/** Carries slopes back through the ReLU and the normalisation, in place. */
function unnormalize(
  { normalized, output, inverse }: Trace,
  slopes: Float64Array,
  scale: Float64Array,
  into: ReturnType<typeof partsOf>,
): void {
  const outputs = scale.length;
  const share = scale.length / slopes.length;
  const { scale: byScale, shift: byShift } = into;
  for (let start = 0; start < slopes.length; start += outputs) {
    for (let at = 0; at < outputs; at++) {
      const slope = slopes[start + at] * Number(output[start + at] > 0);
      slopes[start + at] = slope;
      byScale[at] += slope * normalized[start + at];
      byShift[at] += slope;
    }
  }
  for (let start = 0; start < slopes.length; start += outputs) {
    for (let at = 0; at < outputs; at++)
      slopes[start + at] =
        scale[at] *
        inverse[at] *
        (slopes[start + at] - share * (byShift[at] + normalized[start + at] * byScale[at]));
  }
}
