/** Autoencoders of dynamically binarised MNIST: the density, the flow, few labels and free bits. */
import { createRandom } from "@tracta/core";
import {
  type Autoencoder,
  type AutoencoderOptions,
  fitAutoencoder,
  fitPredictor,
  fitSemiSupervised,
} from "@tracta/variational";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";
import {
  errorPercent,
  mean,
  measured,
  mnist,
  processorMinutes,
  withLimits,
} from "../variational/shared.js";

const [training, test] = [await mnist("train"), await mnist("t10k")];
const SEEDS = [1, 2, 3];
const NATS = { unit: "nats", digits: 3 };
/** An hour for each long run, and the rest. */
const MINUTES = 140;

const fit = (options: AutoencoderOptions): Promise<Autoencoder<number[]>> =>
  fitAutoencoder(training.images, {
    latents: 20,
    hidden: [200],
    validation: 0,
    seed: 1,
    ...options,
  });
const testElbo = async (model: Autoencoder<number[]>): Promise<number> =>
  (await model.elbo(test.images)).mean;

let first: Promise<Autoencoder<number[]>> | undefined;
function plain(): Promise<Autoencoder<number[]>> {
  first ??= fit({});
  return first;
}

/** The thesis's network and 32 latents, for 20 epochs. */
async function fitResidual(
  marks: Marks,
  name: string,
  posterior: AutoencoderOptions["posterior"],
): Promise<Record<"elbo" | "likelihood" | "minutes", number>> {
  const start = processorMinutes();
  const options = { architecture: "residual", latents: 32, hidden: [450], steps: 12_000 };
  return measured(fit({ ...options, posterior }), async (model) => {
    const minutes = processorMinutes() - start;
    const elbo = await testElbo(model);
    const likelihood = (await model.logLikelihood(test.images)).mean;
    marks.inform(
      `${name}: ELBO, 128 draws, minutes of training`,
      [elbo, likelihood, minutes].map((figure) => figure.toFixed(2)).join(", "),
    );
    return { elbo, likelihood, minutes };
  });
}

export const parts: Parts = withLimits(
  {
    async density(marks) {
      const model = await plain();
      marks.atLeast("Test ELBO", await testElbo(model), -108);
      const { images } = await mnist("t10k", 2000);
      const gain = (await model.logLikelihood(images)).mean - (await model.elbo(images)).mean;
      marks.atLeast("128 draws over the ELBO, on 2,000 rows", gain, 3, { unit: "nats", digits: 3 });
    },

    async flow(marks) {
      const gains: number[] = [];
      for (const seed of SEEDS) {
        const diagonal =
          seed === 1 ? await testElbo(await plain()) : await measured(fit({ seed }), testElbo);
        const flow = await measured(
          fit({ seed, posterior: { name: "iaf", steps: 2, width: 100, context: 32 } }),
          testElbo,
        );
        marks.inform(`Seed ${seed}: diagonal, flow`, `${diagonal.toFixed(2)}, ${flow.toFixed(2)}`);
        gains.push(flow - diagonal);
      }
      marks.atLeast("The flow's gain", mean(gains), 0.3, { unit: "nats", digits: 3 });
    },

    async labels(marks) {
      const [own, alone] = [[] as number[], [] as number[]];
      for (const seed of SEEDS) {
        const counts = new Array<number>(10).fill(0);
        const shown = [...createRandom(seed).permutation(60_000)].filter(
          (row) => counts[training.labels[row]]++ < 10,
        );
        const labels = new Array<number | null>(60_000).fill(null);
        for (const row of shown) labels[row] = training.labels[row];
        const score = async (model: {
          predict(rows: typeof test.images): Promise<{ predicted: unknown }[]>;
        }): Promise<number> => errorPercent(await model.predict(test.images), test.labels);
        own.push(
          await measured(
            fitSemiSupervised(training.images, { labels, features: await plain(), seed }),
            score,
          ),
        );
        const pixels = shown.map((row) =>
          training.images.values.subarray(784 * row, 784 * (row + 1)),
        );
        const target = shown.map((row) => training.labels[row]);
        const baseline = fitPredictor(pixels, {
          target,
          task: "classification",
          hidden: [200],
          noise: "none",
          validation: 0,
          steps: 500,
          seed,
        });
        alone.push(
          await measured(baseline, async (model) =>
            errorPercent(await model.predict(test.images, { passes: 0 }), test.labels),
          ),
        );
        marks.inform(
          `Draw ${seed}: M1+M2, labels alone`,
          `${own.at(-1)?.toFixed(1)}, ${alone.at(-1)?.toFixed(1)} %`,
        );
      }
      marks.atMost("Test error with 100 labels", mean(own), 16, { unit: "%", digits: 3 });
      marks.atLeast("Below the classifier of the labels alone", mean(alone) - mean(own), 6, {
        unit: "points",
        digits: 3,
      });
    },

    async "free-bits"(marks) {
      const used = (freeBits: number): Promise<number> =>
        measured(
          fit({ latents: 50, objective: { name: "elbo", freeBits } }),
          async (model) =>
            (await model.diagnose(test.images)).divergences.filter((nats) => nats > 0.4).length,
        );
      const [free, without] = [await used(0.5), await used(0)];
      marks.atLeast("Latents of 50 above 0.4 nats", free, 45);
      marks.atLeast("More than without free bits", free - without, 1);
    },

    async residual(marks) {
      const flow = await fitResidual(marks, "Flow", { name: "iaf", steps: 2, width: 320 });
      marks.atLeast("The flow's test ELBO", flow.elbo, -88);
      marks.atMost("Its training", flow.minutes, 60, { unit: "min", digits: 3 });
      const diagonal = await fitResidual(marks, "Diagonal", "diagonal");
      marks.atLeast("The flow's gain in the ELBO", flow.elbo - diagonal.elbo, 1, NATS);
      marks.atLeast("Its gain in the likelihood", flow.likelihood - diagonal.likelihood, 0.5, NATS);
    },
  },
  MINUTES,
);
