import type { Tensor } from "@tensorflow/tfjs";
import { readSettings } from "@tracta/core";
import { createNoise, gradientsOf, setUpTensorFlow, tensorFlow, Weights } from "@tracta/neural";
import { meanOf, sumOf } from "@tracta/numerics";
import {
  Architecture,
  AutoencoderObjective,
  fitAutoencoder,
  type LatentPosterior,
  Likelihood,
  PosteriorFamily,
} from "@tracta/variational";
import { demand, demandClose, demandSame, type Subject, suite } from "../suite.js";

const DRAWS = 20_000;
const valuesOf = (tensor: Tensor): Float64Array => Float64Array.from(tensor.dataSync());

/** Runs a check on the CPU, and frees what it made. */
const onTensors =
  <Contract>(check: (subject: Subject<Contract>, weights: Weights) => void) =>
  async (subject: Subject<Contract>): Promise<void> => {
    const { tf } = await setUpTensorFlow({ backend: "cpu" });
    const weights = new Weights();
    try {
      tf.tidy(() => check(subject, weights));
    } finally {
      weights.dispose();
    }
  };

const outputsOf = (likelihood: Likelihood, rows: number): Tensor[] =>
  likelihood.start(0.3).map((output) => tensorFlow().fill([rows, 1], output));

/** The values that a cell can take, with their masses. A `unit` cell may be a bit or have a density. */
function massesOf(likelihood: Likelihood): { cells: number[]; masses: Float64Array } {
  function over(count: number, first: number, gap: number, size: number) {
    const cells = Array.from({ length: count }, (_, at) => first + at * gap);
    const x = tensorFlow().tensor(cells, [count, 1]);
    const logs = valuesOf(likelihood.logDensity(outputsOf(likelihood, count), x));
    return { cells, masses: logs.map((log) => size * Math.exp(log)) };
  }
  if (likelihood.support === "bytes") return over(256, 0, 1 / 256, 1);
  if (likelihood.support === "real") return over(40_000, -200, 0.01, 0.01);
  const bits = over(2, 0, 1, 1);
  return likelihood.drawsBits || Math.abs(sumOf(bits.masses) - 1) < 1e-4
    ? bits
    : over(10_000, 5e-5, 1e-4, 1e-4);
}

export const likelihoods = suite(Likelihood, {
  "has masses that add up": onTensors(({ implementation }) =>
    demandClose("Their sum", [sumOf(massesOf(implementation).masses)], [1], 0.01),
  ),

  "has the mean and the samples of its density": onTensors(({ implementation }) => {
    const { cells, masses } = massesOf(implementation);
    const mean = sumOf(masses.map((mass, at) => mass * cells[at]));
    const size = sumOf(masses.map((mass, at) => mass * Math.abs(cells[at] - mean)));
    const drawn = valuesOf(implementation.sample(outputsOf(implementation, DRAWS), createNoise()));
    demandClose(
      "Its mean",
      valuesOf(implementation.mean(outputsOf(implementation, 1))),
      [mean],
      0.03,
    );
    demandClose(
      "The samples' mean, and their mean distance from it",
      [meanOf(drawn), meanOf(drawn.map((value) => Math.abs(value - mean)))],
      [mean, size],
      0.03,
    );
  }),
});

const onPosterior = (check: (own: LatentPosterior, features: Tensor, weights: Weights) => void) =>
  onTensors<PosteriorFamily>(({ name, implementation }, weights) => {
    const settings = readSettings(name, implementation.settings ?? {}, {});
    const own = implementation.create({ weights, features: 3, latents: 2, settings });
    check(own, tensorFlow().tensor([[0.5, -0.3, 0.4]]), weights);
  });

export const posteriorFamilies = suite(PosteriorFamily, {
  "gives the density of its draws": onPosterior((own, features) => {
    const tf = tensorFlow();
    const draw = own.draw(tf.tile(features, [DRAWS / 5, 1]), createNoise(), 1);
    demandSame("The shape of its codes", draw.z.shape, [DRAWS / 5, own.width]);
    const logRatios = valuesOf(tf.sub(tf.sum(draw.logPosterior, 1), tf.sum(draw.logPrior, 1)));
    // Whatever the posterior is, these weights have the mean 1.
    const weights = logRatios.map((log) => Math.exp(-log));
    demandClose("The mean of the prior over the posterior", [meanOf(weights)], [1], 0.15);
    if (!draw.divergence) return;
    const stated = meanOf(valuesOf(tf.sum(draw.divergence, 1)));
    demandClose("Its divergence", [stated], [meanOf(logRatios)], 0.05);
  }),

  "draws from the noise alone, and passes gradients": onPosterior((own, features, weights) => {
    const tf = tensorFlow();
    const codes = (): Tensor => own.draw(features, createNoise(3), 1).z;
    demandClose("A second draw from the same noise", valuesOf(codes()), valuesOf(codes()));
    const { gradients } = gradientsOf(weights, () => tf.sum(own.logits?.(features) ?? codes()));
    demand(
      Object.values(gradients).some((gradient) => valuesOf(gradient).some((slope) => slope !== 0)),
      "No gradient reaches its variables.",
    );
  }),
});

const LINE = Array.from({ length: 64 }, (_, at) =>
  [1, -2, 3].map((slope, column) => slope * Math.sin(at) + 0.05 * Math.cos(at * (7 + column))),
);

export const autoencoderObjectives = suite(AutoencoderObjective, {
  async "improves the reconstruction, and leaves no tensor behind"({ name, registry }) {
    const { tf } = await setUpTensorFlow({ backend: "cpu" });
    async function errorAfter(steps: number): Promise<number> {
      const options = { objective: name, registry, steps, hidden: [8], rate: 0.02, validation: 0 };
      const model = await fitAutoencoder(LINE, options);
      return (await model.diagnose(LINE).finally(model.dispose)).reconstructionError;
    }
    const first = await errorAfter(1);
    const tensors = tf.memory().numTensors;
    const last = await errorAfter(30);
    demand(last < first, `The error went from ${first} to ${last}.`);
    demandSame("The number of tensors", tf.memory().numTensors, tensors);
  },
});

export const architectures = suite(Architecture, {
  "maps each row on its own, and begins at the given outputs": onTensors(
    ({ implementation }, weights) => {
      const tf = tensorFlow();
      const noise = createNoise();
      const request = {
        weights,
        shape: [8, 8, 1],
        given: 2,
        hidden: [6],
        activation: "relu",
      } as const;
      const start = new Float32Array(2 * 64).map((_, at) => 3 + at);
      const { features, layer } = implementation.encoder(request);
      const decoder = implementation.decoder({ ...request, code: 3, start });
      for (const [map, inputs, outputs] of [
        [layer, 64 + 2, features],
        [decoder, 3 + 2, start.length],
      ] as const) {
        const rows = noise.normal([3, inputs]);
        demandSame("The shape of the outputs", map(rows).shape, [3, outputs]);
        demandClose(
          "The first row alone",
          valuesOf(map(tf.slice(rows, 0, 1))),
          valuesOf(map(rows)).subarray(0, outputs),
          1e-4,
        );
      }
      demandClose(
        "The outputs for a code of zeros",
        valuesOf(decoder(tf.zeros([1, 5]))),
        start,
        0.3,
      );
    },
  ),
});
