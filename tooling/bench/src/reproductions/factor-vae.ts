/** Disentanglement on small squares over five seeds, and a short run of the 64 by 64 network. */
import { createRandom } from "@tracta/core";
import { type Autoencoder, type AutoencoderOptions, fitAutoencoder } from "@tracta/variational";
import { disentanglement, shapeImages, sweepSeeds } from "@tracta/variational/evaluation";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import { measured, withLimits } from "../variational/shared.js";

const lazy = shapeImages("small");
const squares = {
  shape: lazy.shape,
  values: Float32Array.from(
    Array.from({ length: lazy.shape[0] }, (_, at) => Array.from(lazy.row(at))).flat(),
  ),
};

async function sweep(marks: Marks, name: string, objective: AutoencoderOptions["objective"]) {
  const options = {
    objective,
    likelihood: "grey",
    latents: 6,
    hidden: [128, 64],
    batchSize: 64,
    steps: 6000,
    rate: 0.001,
  };
  const found = await sweepSeeds([1, 2, 3, 4, 5], (seed) =>
    measured(fitAutoencoder(squares, { ...options, seed }), async (model) => {
      const { score, active } = await disentanglement(model.encode, lazy);
      return {
        score,
        active: active.length,
        error: (await model.diagnose(squares)).reconstructionError,
        correlation: await model.totalCorrelation(squares),
        accuracy: model.report.discriminatorAccuracy,
        estimate: model.report.estimatedTotalCorrelation,
      };
    }),
  );
  const { score, error, active, correlation, estimate } = found;
  marks.inform(
    `${name}: score`,
    `${score.mean.toFixed(2)} (${score.least.toFixed(2)} to ${score.most.toFixed(2)})`,
  );
  marks.inform(
    `${name}: error, active latents`,
    `${error.mean.toFixed(1)}, ${active.mean.toFixed(1)}`,
  );
  marks.inform(
    `${name}: total correlation, its estimate`,
    `${correlation.mean.toFixed(2)}, ${estimate.mean ? estimate.mean.toFixed(2) : "none"}`,
  );
  return found;
}

/** Disentangled, at an error that is at most a twentieth above the plain autoencoder's. */
const LEAST_SCORE = 0.95;
const MOST_ERROR = 1.05;

export const parts: Parts = withLimits({
  async squares(marks) {
    const factor = await sweep(marks, "FactorVAE", { name: "factor", gamma: 20 });
    const plain = await sweep(marks, "VAE", { name: "factor", gamma: 0 });
    const rivals = [
      plain,
      await sweep(marks, "Beta 2", { name: "beta", beta: 2 }),
      await sweep(marks, "Beta 4", { name: "beta", beta: 4 }),
    ];
    const errorOf = ({ error }: typeof plain): number => error.mean / plain.error.mean;
    const passing = rivals.filter(
      (each) => each.score.mean >= LEAST_SCORE && errorOf(each) <= MOST_ERROR,
    );
    marks.atLeast("FactorVAE's score", factor.score.mean, LEAST_SCORE);
    marks.atMost("Its error over the VAE's", errorOf(factor), MOST_ERROR);
    marks.atMost("Plain and beta VAEs that meet both", passing.length, 0);
    marks.atMost("The discriminator's accuracy at gamma 20", factor.accuracy.mean, 0.62);
    marks.atLeast("The same at gamma 0", plain.accuracy.mean, 0.7);
  },

  async convolutional(marks) {
    const shapes = shapeImages("full");
    const random = createRandom(99);
    const chosen = Array.from({ length: 256 }, () => random.integer(shapes.shape[0]));
    const fixed = {
      shape: [chosen.length, ...shapes.shape.slice(1)],
      row: (at: number) => shapes.row(chosen[at]),
    };
    const fit = (steps: number): Promise<Autoencoder<number[]>> =>
      fitAutoencoder(shapes, {
        objective: { name: "factor", gamma: 35 },
        architecture: "convolutional",
        latents: 10,
        batchSize: 64,
        validation: 0,
        steps,
      });
    // The decoder starts at the mean image, which is also where a collapsed code ends.
    const first = await measured(
      fit(1),
      async (model) => (await model.diagnose(fixed)).reconstructionError,
    );
    await measured(fit(600), async (model) => {
      const { reconstructionError } = await model.diagnose(fixed);
      const { score, active } = await disentanglement(model.encode, shapes, { votes: 200 });
      marks.inform(
        "The error at first and at last",
        `${first.toFixed(0)}, ${reconstructionError.toFixed(0)}`,
      );
      marks.atMost("The last over the first", reconstructionError / first, 0.25, { digits: 3 });
      marks.atLeast("Active latents", active.length, 3);
      marks.atLeast("The score, where chance is 0.2", score, 0.4, { digits: 2 });
    });
  },
});
