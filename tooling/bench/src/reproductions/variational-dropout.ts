/** Variational dropout on MNIST: the variance of gradients, the error, and the speed of local noise. */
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
const [TIMES, PERCENT] = [
  { unit: "times", digits: 3 },
  { unit: "%", digits: 3 },
];

let first: Promise<Predictor> | undefined;
function fixedRates(): Promise<Predictor> {
  first ??= fit({ rates: "fixed" });
  return first;
}

export const parts: Parts = withLimits({
  async variance(marks) {
    const model = await fixedRates();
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
    marks.atMost("Fixed rates", await error(await fixedRates()), 3.2, PERCENT);
    await measured(fit({}), async (model) => {
      marks.atMost("Learned rates for each unit", await error(model), 3.2, PERCENT);
      marks.inform(
        "Their means by layer",
        (await model.rates()).map((rates) => mean(rates).toFixed(2)).join(", "),
      );
    });
    marks.inform(
      "Learned rates of correlated noise",
      await measured(fit({ noise: "correlated" }), error),
      PERCENT,
    );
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
