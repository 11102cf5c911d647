/** Disentanglement on small squares over five seeds, and a short run of the 64 by 64 network. */
import { createRandom } from "@tracta/core";
import { type AutoencoderOptions, fitAutoencoder } from "@tracta/variational";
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

export const parts: Parts = withLimits({
  async squares(marks) {
    const factor = await sweep(marks, "FactorVAE", { name: "factor", gamma: 20 });
    const plain = await sweep(marks, "VAE", { name: "factor", gamma: 0 });
    const beta = await sweep(marks, "Beta 4", { name: "beta", beta: 4 });
    marks.atLeast("FactorVAE's score", factor.score.mean, 0.82);
    marks.atMost("Its reconstruction error", factor.error.mean, 17.5);
    marks.atLeast("Below that of beta 4", beta.error.mean - factor.error.mean, 3);
    marks.atMost("The discriminator's accuracy at gamma 20", factor.accuracy.mean, 0.62);
    marks.atLeast("The same at gamma 0", plain.accuracy.mean, 0.7);
    marks.inform("The gain in score over the VAE", factor.score.mean - plain.score.mean, {
      digits: 2,
    });
  },

  async convolutional(marks) {
    const objective = { name: "factor", gamma: 35, layers: 6, width: 1000, rate: 1e-4 };
    const options = {
      objective,
      architecture: "convolutional",
      latents: 10,
      batchSize: 64,
      rate: 1e-4,
    };
    // Batches differ by more than the loss falls, so the same images are scored before and after.
    const [shapes, random] = [shapeImages("full"), createRandom(99)];
    const chosen = Array.from({ length: 256 }, () => random.integer(shapes.shape[0]));
    const fixed = {
      shape: [chosen.length, ...shapes.shape.slice(1)],
      row: (at: number) => shapes.row(chosen[at]),
    };
    const lossAfter = (changes: AutoencoderOptions): Promise<number> =>
      measured(
        fitAutoencoder(shapes, { ...options, ...changes }),
        async (model) => -(await model.elbo(fixed)).mean,
      );
    const [first, last] = [await lossAfter({ steps: 1 }), await lossAfter({ steps: 100 })];
    marks.inform("The loss after 1 step and after 100", `${first.toFixed(1)}, ${last.toFixed(1)}`);
    marks.atLeast("Its fall", first - last, 0);
    // The decoder starts at the mean image, which the settings above hardly leave. This run shows that it learns.
    const plain = await lossAfter({ steps: 100, objective: "elbo", rate: 0.001 });
    marks.atLeast("Its fall without the penalty, at ten times the rate", first - plain, 100);
  },
});
