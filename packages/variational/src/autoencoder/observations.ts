/** A whole row's likelihood: the plugin's for numbers, and a softmax for each category. */
import type { Tensor } from "@tensorflow/tfjs";
import type { Random } from "@tracta/core";
import { type Noise, tensorFlow } from "@tracta/neural";
import type { Layout } from "../data/layout.js";
import { beside, type Cells, toCells } from "../data/tensors.js";
import type { Likelihood } from "./contracts.js";
import { drawOneHot } from "./posteriors/discrete.js";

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
    if (random && this.likelihood.drawsBits) {
      // One draw has the bits for three cells.
      for (let at = 0, level = 0, left = 0; at < values.length; at++) {
        const chance = values[at];
        if (!(chance > 0 && chance < 1)) continue;
        if (left-- === 0) [level, left] = [random.uniform(), 2];
        values[at] = Number(level < chance);
        level *= 2 ** 17;
        level -= Math.floor(level);
      }
    }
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
