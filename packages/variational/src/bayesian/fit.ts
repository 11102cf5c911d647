import { invalidData, invalidOption, is, quote, readOptions } from "@tracta/core";
import { averageWeights, createNoise, tensorFlow } from "@tracta/neural";
import { meanOf } from "@tracta/numerics";
import { fitLabels, fitLayout, knownRows, survey } from "../data/scaling.js";
import { type Data, type Labels, sourceOf } from "../data/source.js";
import { chunkFor, computeRows, logMeanExp, pick, repeat, takeFilled } from "../data/tensors.js";
import { holdOut, rampDown, stepDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES, type FitOptions, readSome } from "../models/options.js";
import { type BayesianLayerOptions, LAYER_RULES, type NoiseEstimator } from "./layer.js";
import { NoisyNetwork, type Predictor, type PredictorSpec, predictorOf } from "./predictor.js";

export interface PredictorOptions extends FitOptions, Omit<BayesianLayerOptions, "dropout"> {
  readonly target: Labels;
  /** By default labels and two-valued columns are classes, and other numbers are predicted as numbers. */
  readonly task?: "classification" | "regression";
  /** For images: the channels of convolutions that come first, each of 5 by 5 and stride 2. */
  readonly channels?: readonly number[];
  /** The default is three layers of 100, and one of 50 for fewer than 2,000 rows. */
  readonly hidden?: readonly number[];
  /** The first dropout rates of the input and of the hidden layers. The default is [0.2, 0.5]. */
  readonly dropout?: readonly [number, number];
  readonly estimator?: NoiseEstimator;
  /** The weight of the divergence. With 1 the objective is the ELBO. The default is 1/3, and 0.03 for `independent` noise from 2,000 rows on. */
  readonly klScale?: number;
  /** The decay of the running mean of the weights, which is what is kept. The default is 0.99; 0 keeps the last. */
  readonly average?: number;
  /** The share of rows that pick the weights to keep. The default is a tenth, and none with `sparse` noise. */
  readonly validation?: number;
  /** Stops after this many validations without a gain. */
  readonly patience?: number;
}

const RULES = {
  task: is.oneOf(["classification", "regression"]),
  estimator: is.oneOf(["local", "batch", "row"]),
  klScale: is.real(0),
  average: is.real(0, 0.9999999),
  validation: is.real(0, 0.5),
  patience: is.whole(1),
};
const MANY_ROWS = 2000;
const STEPS = 3000;
const VALIDATION_PASSES = 8;
/** The share of training in which sparse noise's prior comes in. At once, it would prune weights before they learn. */
const WARM_UP = 0.3;

/**
 * Fits a network that learns its dropout rates, and predicts with uncertainty.
 *
 * @example
 * ```ts
 * const model = await fitPredictor(penguins, { target: "body_mass_g" });
 * ```
 */
export async function fitPredictor(data: Data, options: PredictorOptions): Promise<Predictor> {
  const others = [
    ...FIT_NAMES,
    ...Object.keys(LAYER_RULES),
    "target",
    "channels",
    "hidden",
    "dropout",
  ];
  // Validation would pick a checkpoint from before the weights were pruned.
  const isSparse = options?.noise === "sparse";
  const {
    task,
    klScale: givenScale,
    average: decay = 0.99,
    validation = isSparse ? 0 : undefined,
    patience,
  } = readOptions("fitPredictor", options, RULES, others);
  const { dropout = [0.2, 0.5], estimator } = options;
  if (!Array.isArray(dropout) || dropout.length !== 2)
    throw invalidOption(
      'The option "dropout" must be two rates, for the input and the hidden layers, such as [0.2, 0.5].',
    );
  const source = await sourceOf(data);
  const notices: string[] = [];
  const y = fitLabels(
    "target",
    options.target,
    source,
    task ? (task === "regression" ? "real" : "category") : undefined,
  );
  const inputs = fitLayout(source, { without: y.without, notices });
  const x = inputs.read(source);
  const known = knownRows(y.rows);
  if (known.length < 2)
    throw invalidData(`Only ${known.length} row has a target. Give at least 2.`);
  if (known.length < x.count)
    notices.push(`${x.count - known.length} rows without a target were left out.`);
  if (survey(x, source).empty > 0)
    notices.push("Empty inputs count as the column's mean, or as no label.");
  if (!task && y.layout.numbers > 0 && y.layout.spec.columns?.[0].kind === "integer")
    notices.push(
      `${quote(y.layout.spec.columns[0].name)} is predicted as a number. If it holds classes, set task: "classification".`,
    );
  const split = holdOut(known.length, validation, options.seed);
  const kept = pick(known, split.kept);
  const held = pick(known, split.held);
  const isLarge = known.length >= MANY_ROWS;
  // Independent noise pays for every weight, which in a large network would hold all rates at their cap.
  const { noise: kind = "independent" } = options;
  const klScale = givenScale ?? (isLarge && kind === "independent" ? 0.03 : 1 / 3);
  const spec: PredictorSpec = {
    inputs: inputs.spec,
    target: y.layout.spec,
    dropout,
    channels: options.channels,
    hidden: options.hidden ?? (isLarge ? [100, 100, 100] : [50]),
    layer: readSome("fitPredictor", options, LAYER_RULES) as BayesianLayerOptions,
  };

  return withWeights(options.seed, async (weights) => {
    const tf = tensorFlow();
    const network = new NoisyNetwork(weights, spec);
    const average = averageWeights(weights, { decay });
    async function validate(): Promise<number> {
      const noise = createNoise();
      const { logs } = await computeRows(
        held.length,
        chunkFor(VALIDATION_PASSES * network.widest),
        {},
        (places) => {
          const [own, wanted] = [x, y.rows].map((rows) =>
            repeat(takeFilled(rows, pick(held, places)), VALIDATION_PASSES),
          );
          return {
            logs: logMeanExp(
              network.logLikelihood(network.outputs(own, noise), wanted),
              VALIDATION_PASSES,
            ),
          };
        },
      );
      return -meanOf(logs);
    }
    try {
      const stored = await trainModel(
        weights,
        () => ({ kind: "bayesian-predictor", spec, notices }),
        options,
        {
          ...{ rows: kept.length, steps: STEPS, batchSize: 100, patience },
          // A mean that still jitters with the steps would look like a weight worth keeping.
          rate: isSparse ? rampDown(0.002, 0.5) : stepDown(0.002),
          loss({ step, rows: places, noise }) {
            const rows = pick(kept, places);
            const fit = network.logLikelihood(
              network.outputs(takeFilled(x, rows), noise, estimator),
              takeFilled(y.rows, rows),
            );
            const divergence = tf.addN(network.layers.map((layer) => layer.divergence()));
            const share = isSparse ? Math.min(1, step / (WARM_UP * (options.steps ?? STEPS))) : 1;
            return tf.sub(tf.mul(divergence, (share * klScale) / kept.length), tf.mean(fit));
          },
          afterStep() {
            for (const layer of network.layers) layer.project();
            if (decay > 0) average.update();
          },
          validate: held.length > 0 ? () => average.use(validate) : undefined,
          finish() {
            average.commit();
            for (const layer of network.layers) layer.prune();
          },
        },
      );
      return predictorOf(stored, weights, network);
    } finally {
      average.dispose();
    }
  });
}
