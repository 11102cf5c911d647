/** A whole row's likelihood: the plugin's for numbers, and a softmax for each category. */
import type { Tensor } from "@tensorflow/tfjs";
import type { Random } from "@tracta/core";
import { type Noise, tensorFlow } from "@tracta/neural";
import type { Layout } from "../data/layout.js";
import { beside, type Cells, toCells } from "../data/tensors.js";
import type { Likelihood } from "./contracts.js";
import { drawOneHot } from "./posteriors/discrete.js";

const chancesAt = new Int32Array(1024);

/** Replaces each value between 0 and 1 by a bit that is 1 with that chance. */
function drawBits(values: Float32Array, random: Random): void {
  for (let start = 0, level = 0, left = 0; start < values.length; start += chancesAt.length) {
    const end = Math.min(values.length, start + chancesAt.length);
    let count = 0;
    // Listed without a branch, which the processor would often guess wrong.
    for (let at = start; at < end; at++) {
      chancesAt[count] = at;
      count += +(values[at] * (1 - values[at]) > 0);
    }
    for (let next = 0; next < count; next++) {
      // One draw has the bits for three cells.
      if (left-- === 0) {
        level = random.uniform();
        left = 2;
      }
      values[chancesAt[next]] = +(level < values[chancesAt[next]]);
      level *= 2 ** 17;
      level -= Math.floor(level);
    }
  }
}

export class Observations {
  readonly #perCell: number;

  constructor(
    readonly layout: Layout,
    readonly likelihood: Likelihood,
  ) {
    this.#perCell = likelihood.start(0.5).length;
  }

  /** The decoder's first outputs, for rows with these means. */
  start(means: Float32Array = new Float32Array(this.layout.width)): Float32Array {
    const { numbers } = this.layout;
    const cells = Array.from(means.subarray(0, numbers), (mean) => this.likelihood.start(mean));
    return Float32Array.from([
      ...Array.from({ length: this.#perCell }, (_, output) =>
        cells.map((cell) => cell[output]),
      ).flat(),
      ...means.subarray(numbers).map((share) => Math.log(share + 1e-3)),
    ]);
  }

  /** Draws bits in place of chances, where the likelihood asks for that. It changes `values`. */
  cells(values: Float32Array, random?: Random): Cells {
    if (random && this.likelihood.drawsBits) drawBits(values, random);
    return toCells(values, this.layout.width);
  }

  #join(
    outputs: Tensor,
    ofNumbers: (outputs: Tensor[]) => Tensor,
    ofCategory: (logits: Tensor) => Tensor,
  ): Tensor[] {
    const { numbers, categories } = this.layout;
    const own = numbers > 0 ? this.#perCell : 0;
    const sizes = [
      ...new Array<number>(own).fill(numbers),
      ...categories.map(({ width }) => width),
    ];
    const parts = sizes.length === 1 ? [outputs] : tensorFlow().split(outputs, sizes, 1);
    return [
      ...(own > 0 ? [ofNumbers(parts.slice(0, own))] : []),
      ...parts.slice(own).map(ofCategory),
    ];
  }

  /** Of the cells that are known, for each row. */
  logDensity(outputs: Tensor, { x, mask }: Cells): Tensor {
    const tf = tensorFlow();
    const { numbers, width } = this.layout;
    const front = (cells: Tensor): Tensor =>
      numbers === width ? cells : tf.slice(cells, [0, 0], [-1, numbers]);
    const logs = this.#join(
      outputs,
      (own) => this.likelihood.logDensity(own, front(x)),
      (logits) => tf.logSoftmax(logits),
    );
    // An empty category is all 0 in `x`, so it needs no mask.
    const labels = numbers === width ? undefined : tf.slice(x, [0, numbers]);
    const counted =
      labels && numbers > 0 ? beside(front(mask ?? tf.onesLike(x)), labels) : (labels ?? mask);
    return tf.sum(counted ? tf.mul(beside(...logs), counted) : logs[0], 1);
  }

  mean(outputs: Tensor): Tensor {
    return beside(
      ...this.#join(
        outputs,
        (own) => this.likelihood.mean(own),
        (logits) => logits,
      ),
    );
  }

  sample(outputs: Tensor, noise: Noise): Tensor {
    return beside(
      ...this.#join(
        outputs,
        (own) => this.likelihood.sample(own, noise),
        (logits) => (logits.shape[1] === 1 ? logits : drawOneHot(logits, noise)),
      ),
    );
  }
}
