import type { Tensor } from "@tensorflow/tfjs";
import { type DiagnoseOptions, type Diagnosis, diagnose, type Estimator } from "@tracta/estimators";
import {
  draw,
  elbo,
  fromTensors,
  klDivergence,
  type TensorObjective,
  toWeights,
} from "@tracta/estimators/tensors";
import {
  adam,
  createNoise,
  type Layer,
  perceptron,
  type TrainingOptions,
  type TrainingResult,
  tensorFlow,
  train,
  Weights,
} from "@tracta/neural";
import { bitsOf, type Images } from "./images.js";

const first = (count: number): Int32Array => new Int32Array(count).map((_, at) => at);

export interface VaeOptions {
  /** The width of two hidden layers on each side. Without it, the encoder and the decoder are linear. */
  readonly hidden?: number;
  readonly seed?: number;
}

/** An encoder and a decoder of black and white images, around discrete codes. */
export class Vae {
  readonly weights: Weights;
  readonly #means: Float32Array;
  readonly #encoder: Layer;
  readonly #decoder: Layer;

  /** @param code - [variables] for bits, or [variables, categories]. */
  constructor(
    readonly images: Images,
    readonly code: readonly number[],
    { hidden, seed = 1 }: VaeOptions = {},
  ) {
    const { count, size, pixels } = images;
    const lit = new Float32Array(size);
    for (let at = 0; at < pixels.length; at++) lit[at % size] += pixels[at] >> 7;
    this.#means = lit.map((times) => times / count);
    const bias = this.#means
      .map((mean) => Math.min(0.999, Math.max(0.001, mean)))
      .map((p) => Math.log(p / (1 - p)));
    const width = code.reduce((a, b) => a * b);
    this.weights = new Weights({ seed });
    const between = hidden ? [hidden, hidden] : [];
    const activation = "leakyRelu";
    this.#encoder = perceptron(this.weights, "encoder", [size, ...between, width], { activation });
    this.#decoder = perceptron(this.weights, "decoder", [width, ...between, size], {
      activation,
      bias,
    });
  }

  /** The logits of some images' codes, and the log-likelihood of those images given codes. */
  problem(rows: Int32Array): { logits: Tensor; logLikelihood: TensorObjective } {
    const tf = tensorFlow();
    const x = tf.tensor(bitsOf(this.images, rows), [rows.length, this.images.size]);
    return {
      logits: tf.reshape(this.#encoder(tf.sub(x, this.#means)), [rows.length, ...this.code]),
      logLikelihood: (codes, expand) => {
        const logits = this.#decoder(tf.reshape(codes, [codes.shape[0], -1]));
        return tf.sum(tf.sub(tf.mul(expand(x), logits), tf.softplus(logits)), 1);
      },
    };
  }

  /** The negative bound on the first images, with discrete codes whatever the estimator. */
  loss(count: number): number {
    const tf = tensorFlow();
    return tf.tidy(() => {
      const { logits, logLikelihood } = this.problem(first(Math.min(count, this.images.count)));
      return tf
        .mean(
          tf.sub(
            klDivergence(logits),
            logLikelihood(draw(logits, createNoise(1)), (x) => x),
          ),
        )
        .dataSync()[0];
    });
  }

  /** The pixels' probabilities, given a code that is drawn for each of the first images. */
  reconstruct(count: number): Float32Array {
    const tf = tensorFlow();
    return tf.tidy(() => {
      const { logits } = this.problem(first(Math.min(count, this.images.count)));
      const codes = tf.reshape(draw(logits, createNoise(1)), [logits.shape[0], -1]);
      return Float32Array.from(tf.sigmoid(this.#decoder(codes)).dataSync());
    });
  }

  async train(
    estimator: Estimator,
    options: TrainingOptions & { readonly rate?: number } = {},
  ): Promise<TrainingResult> {
    const [tf, { rate = 3e-3, ...rest }] = [tensorFlow(), options];
    const optimizer = adam({ rate });
    try {
      return await train(this.weights, {
        ...{ rows: this.images.count, batchSize: 50, steps: 2000, seed: 1, optimizer, ...rest },
        loss: ({ rows, noise }) => {
          const { logits, logLikelihood } = this.problem(rows);
          return tf.neg(tf.mean(elbo(estimator, logits, logLikelihood, { random: noise.random })));
        },
      });
    } finally {
      optimizer.dispose();
    }
  }

  /** Measures estimators on the first 50 images, at the present weights. */
  async diagnose(by: Diagnosis["by"], options: DiagnoseOptions): Promise<Diagnosis> {
    const engine = tensorFlow().engine();
    engine.startScope();
    try {
      const rows = first(Math.min(50, this.images.count));
      const { logits, logLikelihood } = this.problem(rows);
      const pullBack = toWeights(this.weights, () => this.problem(rows).logits);
      return await diagnose(
        { shape: logits.shape, values: await logits.data() },
        fromTensors(logLikelihood),
        by === "weights" ? { ...options, pullBack } : options,
      );
    } finally {
      engine.endScope();
    }
  }
}
