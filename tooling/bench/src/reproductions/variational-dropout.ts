/** Variational dropout on MNIST: the variance of gradients, the error, pruning, and the speed of local noise. */
import { createNoise, gradientsOf, tensorFlow, Weights } from "@tracta/neural";
import {
  bayesianDense,
  fitPredictor,
  type NoiseEstimator,
  type Predictor,
  type PredictorOptions,
} from "@tracta/variational";
import type { Parts } from "../runner.js";
import { measure } from "../timing.js";
import { errorPercent, mean, measured, mnist, withLimits } from "../variational/shared.js";

const [training, test] = [await mnist("train"), await mnist("t10k")];
const fit = (options: Partial<PredictorOptions>): Promise<Predictor> =>
  fitPredictor(training.images, {
    target: training.labels,
    task: "classification",
    validation: 0,
    seed: 1,
    ...options,
  });
const error = async (model: Predictor): Promise<number> =>
  errorPercent(await model.predict(test.images, { passes: 0 }), test.labels);
const TIMES = { unit: "times", digits: 3 };
const PERCENT = { unit: "%", digits: 3 };
const POINTS = { unit: "points", digits: 2 };

export const parts: Parts = withLimits({
  async variance(marks) {
    const model = await fit({ rates: "fixed" });
    const at = (estimator: NoiseEstimator | "none", batchSize: number): Promise<number[]> =>
      model.gradientVariance(training.images, {
        target: training.labels,
        estimator,
        batchSize,
        batches: 50,
      });
    const [none, local, batch] = [
      await at("none", 1000),
      await at("local", 1000),
      await at("batch", 1000),
    ];
    for (const [name, layer] of [
      ["First", 0],
      ["Last", 3],
    ] as const) {
      marks.inform(
        `${name} layer: none, local, batch`,
        [none, local, batch].map((each) => each[layer].toExponential(1)).join(", "),
      );
      marks.atLeast(`${name} layer: local over no noise`, local[layer] / none[layer], 1, TIMES);
      marks.atLeast(
        `${name} layer: a draw for the batch over local`,
        batch[layer] / local[layer],
        layer > 0 ? 3 : 1,
        TIMES,
      );
    }
    marks.atLeast(
      "Local, from 100 rows to 1,000",
      (await at("local", 100))[3] / local[3],
      7,
      TIMES,
    );
    marks.inform("A draw for the batch, the same", (await at("batch", 100))[3] / batch[3], TIMES);
  },

  async error(marks) {
    async function meanError(name: string, options: Partial<PredictorOptions>): Promise<number> {
      const errors: number[] = [];
      for (const seed of [1, 2, 3]) errors.push(await measured(fit({ ...options, seed }), error));
      marks.inform(`${name}, by seed`, `${errors.map((each) => each.toFixed(2)).join(", ")} %`);
      return mean(errors);
    }
    const learned = await meanError("Learned rates", {});
    const fixed = await meanError("Fixed rates", { rates: "fixed" });
    const none = await meanError("No noise", { noise: "none" });
    marks.atLeast("Learned rates, below fixed ones", fixed - learned, 0.1, POINTS);
    marks.atLeast("Learned rates, below no noise", none - learned, 0.1, POINTS);
  },

  async convolutions(marks) {
    const options = { channels: [8, 16], hidden: [100], steps: 2000 };
    const own = await measured(fit(options), error);
    marks.atMost("Learned rates", own, 1.5, PERCENT);
    const none = await measured(fit({ ...options, noise: "none" }), error);
    marks.atLeast(`Below no noise, ${none.toFixed(2)} %`, none - own, 0, POINTS);
  },

  /** A tenth of a point is within the test set's own standard error. */
  async pruning(marks) {
    const steps = 8000;
    // The default schedule of sparse noise, which the whole network gets too.
    const rate = (step: number): number => 0.002 * Math.min(1, 2 * (1 - step / steps));
    const options = { hidden: [300, 100], steps, rate };
    const whole = await measured(fit({ ...options, noise: "none" }), error);
    await measured(fit({ ...options, noise: "sparse" }), async (model) => {
      marks.atLeast("Weights that are gone", 100 * model.sparsity, 90, PERCENT);
      const loss = (await error(model)) - whole;
      marks.atMost(`Above the whole network's error, ${whole.toFixed(2)} %`, loss, 0.1, POINTS);
    });
  },

  async speed(marks) {
    const [tf, weights, noise] = [tensorFlow(), new Weights(), createNoise()];
    const [layer, x] = [bayesianDense(weights, "layer", 784, 100), noise.uniform([100, 784])];
    const time = async (estimator: NoiseEstimator): Promise<number> =>
      (
        await measure(() =>
          tf.tidy(
            () =>
              void gradientsOf(weights, () => tf.mean(tf.square(layer.apply(x, noise, estimator)))),
          ),
        )
      ).best;
    marks.atLeast(
      "Local noise over a draw for each row",
      (await time("row")) / (await time("local")),
      20,
      TIMES,
    );
  },
});
