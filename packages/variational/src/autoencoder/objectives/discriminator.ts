import type { Tensor } from "@tensorflow/tfjs";
import type { Random } from "@tracta/core";
import {
  adam,
  gradientsOf,
  type Layer,
  perceptron,
  type SavedState,
  type Stateful,
  stopGradient,
  tensorFlow,
  Weights,
} from "@tracta/neural";
import { compute } from "../../data/tensors.js";

/** Shuffles each column on its own, which keeps the marginals and removes their dependence. */
export function permuteColumns(codes: Tensor, random: Random): Tensor {
  const tf = tensorFlow();
  const [rows, width] = codes.shape as [number, number];
  const places = new Int32Array(rows * width);
  for (let column = 0; column < width; column++) {
    const order = random.permutation(rows);
    for (let row = 0; row < rows; row++) places[row * width + column] = order[row] * width + column;
  }
  return tf.reshape(tf.gather(tf.reshape(codes, [-1]), tf.tensor1d(places, "int32")), codes.shape);
}

/** How fast its figures forget earlier batches. */
const MEMORY = 0.99;

/** Tells real codes from others. It has its own weights and optimiser, so no other step moves it. */
export class Discriminator implements Stateful {
  readonly weights: Weights;
  readonly #network: Layer;
  readonly #optimizer;
  /** Running sums of the accuracy, of the log-ratio on real codes, and of 1. */
  readonly #figures;

  constructor(sizes: readonly number[], rate: number, seed: number) {
    const tf = tensorFlow();
    this.weights = new Weights({ seed });
    this.#network = perceptron(this.weights, "layer", [...sizes, 2], { activation: "leakyRelu" });
    this.#optimizer = adam({ rate, momentum: 0.5, memory: 0.9 });
    this.#figures = this.weights.add("figures", () => tf.zeros([3]), { trainable: false });
  }

  /** Estimates log q(z) less the logarithm of the other density, as a difference of logits. */
  logRatio(codes: Tensor): Tensor {
    const tf = tensorFlow();
    return tf.reshape(tf.matMul(this.#network(codes), tf.tensor([[1], [-1]])), [-1]);
  }

  learn(real: Tensor, other: Tensor): void {
    const tf = tensorFlow();
    tf.tidy(() => {
      const [codes, rows] = [tf.concat([real, other]), real.shape[0]];
      const signs = tf.tensor(new Float32Array(codes.shape[0]).fill(-1).fill(1, 0, rows));
      let margins = signs;
      const { gradients } = gradientsOf(this.weights, () => {
        const own = tf.mul(this.logRatio(codes), signs);
        margins = tf.keep(stopGradient(own));
        return tf.mean(tf.softplus(tf.neg(own)));
      });
      this.#optimizer.step(this.weights, gradients);
      const latest = tf.stack([
        tf.mean(tf.step(margins)),
        tf.mean(tf.slice(margins, 0, rows)),
        tf.scalar(1),
      ]);
      margins.dispose();
      this.#figures.assign(tf.add(tf.mul(this.#figures, MEMORY), latest));
    });
  }

  /** Over the last hundred steps or so, each measured before it was learned from. */
  async figures(): Promise<{ accuracy: number; logRatio: number }> {
    const [accuracy, logRatio, total] = (await compute(() => ({ sums: this.#figures }))).sums;
    return { accuracy: accuracy / (total || 1), logRatio: logRatio / (total || 1) };
  }

  async getState(): Promise<SavedState> {
    const moments = Object.entries(await this.#optimizer.getState());
    return {
      ...(await this.weights.snapshot()).state,
      ...Object.fromEntries(moments.map(([name, array]) => [`/${name}`, array])),
    };
  }

  setState(state: SavedState): void {
    const tf = tensorFlow();
    for (const [name, variable] of this.weights.variables)
      tf.tidy(() =>
        variable.assign(tf.tensor(Float32Array.from(state[name].values), variable.shape)),
      );
    const moments = Object.entries(state).filter(([name]) => name.startsWith("/"));
    this.#optimizer.setState(
      Object.fromEntries(moments.map(([name, array]) => [name.slice(1), array])),
    );
  }

  dispose(): void {
    this.weights.dispose();
    this.#optimizer.dispose();
  }
}
