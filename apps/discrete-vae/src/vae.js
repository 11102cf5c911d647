import { diagnose } from "@tracta/estimators";
import { draw, elbo, fromTensors, klDivergence } from "@tracta/estimators/tensors";
import { adam, createNoise, dense, tensorFlow, train, Weights } from "@tracta/neural";

const first = (count) => new Int32Array(count).map((_, at) => at);
/** A linear encoder and decoder of black and white images, around discrete codes. */
export class Vae {
  images;
  code;
  weights;
  #means;
  #encoder;
  #decoder;
  /** @param code - [variables] for bits, or [variables, categories]. */
  constructor(images, code, seed = 1) {
    this.images = images;
    this.code = code;
    const { count, size, pixels } = images;
    const lit = new Float32Array(size);
    for (let at = 0; at < pixels.length; at++) lit[at % size] += pixels[at] >> 7;
    this.#means = lit.map((times) => times / count);
    const bias = this.#means
      .map((mean) => Math.min(0.999, Math.max(0.001, mean)))
      .map((p) => Math.log(p / (1 - p)));
    const width = code.reduce((a, b) => a * b);
    this.weights = new Weights({ seed });
    this.#encoder = dense(this.weights, "encoder", size, width);
    this.#decoder = dense(this.weights, "decoder", width, size, { bias });
  }
  /** The logits of some images' codes, and the log-likelihood of those images given codes. */
  problem(rows) {
    const [tf, { size, pixels }] = [tensorFlow(), this.images];
    const bits = new Float32Array(rows.length * size);
    for (const [at, row] of rows.entries())
      bits.set(
        pixels.subarray(row * size, (row + 1) * size).map((pixel) => pixel >> 7),
        at * size,
      );
    const x = tf.tensor(bits, [rows.length, size]);
    return {
      logits: tf.reshape(this.#encoder(tf.sub(x, this.#means)), [rows.length, ...this.code]),
      logLikelihood: (codes, expand) => {
        const logits = this.#decoder(tf.reshape(codes, [codes.shape[0], -1]));
        return tf.sum(tf.sub(tf.mul(expand(x), logits), tf.softplus(logits)), 1);
      },
    };
  }
  /** The negative bound on the first images, with discrete codes whatever the estimator. */
  loss(count) {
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
  async train(estimator, options = {}) {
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
  async diagnose(options) {
    const engine = tensorFlow().engine();
    engine.startScope();
    try {
      const { logits, logLikelihood } = this.problem(first(Math.min(50, this.images.count)));
      return await diagnose(
        { shape: logits.shape, values: await logits.data() },
        fromTensors(logLikelihood),
        options,
      );
    } finally {
      engine.endScope();
    }
  }
}
