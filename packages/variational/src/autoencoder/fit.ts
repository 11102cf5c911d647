import {
  invalidData,
  invalidOption,
  is,
  quote,
  type Registry,
  readOptions,
  readSettings,
  unsupported,
} from "@tracta/core";
import { createEstimator, type Estimator } from "@tracta/estimators";
import { type Batch, createNoise, gradientsOf, tensorFlow, type Weights } from "@tracta/neural";
import { meanOf, sizeOf } from "@tracta/numerics";
import { Layout, type Rows } from "../data/layout.js";
import { fitLayout, survey } from "../data/scaling.js";
import { type Data, type RowOf, type Source, sourceOf } from "../data/source.js";
import { chunkFor, computeRows, pick, takeFilled } from "../data/tensors.js";
import { holdOut, rampDown, stepDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES } from "../models/options.js";
import { registryOf } from "../models/registry.js";
import type { Autoencoder, AutoencoderOptions, PluginChoice } from "./api.js";
import { circuitBytes } from "./circuit-prior.js";
import { AutoencoderObjective, type AutoencoderPass, Likelihood } from "./contracts.js";
import { type AutoencoderSpec, autoencoderOf } from "./model.js";
import { type Chosen, type Inputs, NETWORK_RULES, Network, type NetworkSpec } from "./network.js";

const STEPS = 3000;
const USUAL_HIDDEN = new Map(Object.entries({ convolutional: 128, residual: 450 }));
const RULES = { ...NETWORK_RULES, validation: is.real(0, 0.5) };
export const NETWORK_NAMES = [
  "hidden",
  "architecture",
  "likelihood",
  "posterior",
  "plugins",
  "registry",
];

function chosenOf(option: string, choice: PluginChoice): Chosen {
  const chosen = typeof choice === "string" ? { name: choice } : choice;
  if (typeof chosen?.name === "string") return chosen;
  throw invalidOption(
    `The option ${quote(option)} must be a name, or an object with a "name" and settings.`,
  );
}

function suitedLikelihood(source: Source): string {
  if ("given" in source) return "gaussian";
  const width = sizeOf(source.shape);
  for (
    let row = 0;
    !source.bytes && row < Math.min(source.count, source.lazy ? 100 : Infinity);
    row++
  ) {
    const { values, start } = source.row(row);
    for (let at = start; at < start + width; at++)
      if (values[at] && values[at] !== 1) return "gaussian";
  }
  return "bernoulli";
}

export interface Prepared {
  readonly spec: NetworkSpec;
  readonly rows: Rows;
  readonly means: Float32Array;
}

/** Scales and checks the rows, and fills in the defaults that depend on them. */
export async function prepare(
  source: Source,
  options: AutoencoderOptions,
  context: { registry: Registry; given: number; without: readonly string[]; notices: string[] },
): Promise<Prepared> {
  const { registry, given, without, notices } = context;
  const {
    likelihood = suitedLikelihood(source),
    architecture = "dense",
    activation = architecture === "residual" ? "elu" : "relu",
  } = options;
  const { support } = await registry.get(Likelihood, likelihood);
  const layout = fitLayout(source, { support, without, notices });
  const rows = layout.read(source);
  const { empty, means } = survey(rows, source);
  if (empty > 0)
    notices.push(
      "Empty cells are left out of the likelihood, and enter the encoder as 0 after scaling.",
    );
  const usualHidden = USUAL_HIDDEN.get(architecture) ?? (layout.width > 100 ? 200 : 64);
  const {
    hidden = [usualHidden],
    latents = Math.max(2, Math.min(20, Math.floor(layout.spans.length / 2))),
  } = options;
  const posterior = chosenOf("posterior", options.posterior ?? "diagonal");
  return {
    rows,
    means,
    spec: {
      layout: layout.spec,
      given,
      latents,
      hidden,
      activation,
      architecture,
      likelihood,
      posterior,
    },
  };
}

async function conditionsOf(source: Source, { given }: AutoencoderOptions, notices: string[]) {
  if (given === undefined) return undefined;
  const names =
    Array.isArray(given) && typeof given[0] === "string" ? (given as string[]) : undefined;
  const own = names ? source : await sourceOf(given as Data);
  if (own.count !== source.count)
    throw invalidData(
      `"given" has ${own.count} rows, and the data ${source.count}. Give one for each.`,
    );
  const layout: Layout = fitLayout(own, { only: names, notices });
  const rows = layout.read(own);
  if (survey(rows, own).empty > 0)
    notices.push('Empty cells of "given" count as the mean, or as no label.');
  return { layout, rows, without: names ?? [] };
}

async function estimatorFor(
  network: Network,
  weights: Weights,
  options: AutoencoderOptions,
): Promise<Estimator | undefined> {
  if (!network.posterior.logits) {
    if (options.estimator)
      throw invalidOption(
        'Only discrete latents take an "estimator". Choose the posterior "discrete".',
      );
    return undefined;
  }
  const { name, ...settings } = chosenOf("estimator", options.estimator ?? "auto");
  const { seed, registry, plugins = [] } = options;
  const estimator = await createEstimator(name, {
    seed,
    settings,
    ...(registry ? { registry } : { plugins }),
  });
  weights.attach("estimator", estimator);
  return estimator;
}

/**
 * Fits a variational autoencoder to a table, to arrays or to images.
 *
 * @example
 * ```ts
 * const model = await fitAutoencoder(penguins, { latents: 2, steps: 500 });
 * ```
 */
export async function fitAutoencoder<Given extends Data>(
  data: Given,
  options: AutoencoderOptions = {},
): Promise<Autoencoder<RowOf<Given>>> {
  const others = [...FIT_NAMES, ...NETWORK_NAMES, "objective", "estimator", "prior", "given"];
  const { validation } = readOptions("fitAutoencoder", options, RULES, others);
  const registry = registryOf(options);
  const source = await sourceOf(data);
  const notices: string[] = [];
  const { name, ...settings } = chosenOf("objective", options.objective ?? "elbo");
  const kind = await registry.get(AutoencoderObjective, name);
  const checked = readSettings(`the objective ${quote(name)}`, kind.settings ?? {}, settings);
  const given = await conditionsOf(source, options, notices);
  const { spec, rows, means } = await prepare(source, options, {
    registry,
    notices,
    given: given?.layout.width ?? 0,
    without: given?.without ?? [],
  });
  const nonNegative = new Layout(spec.layout).nonNegativePlaces(source);
  const { kept, held } = holdOut(
    rows.count,
    validation ?? (kind.penalizes ? 0 : undefined),
    options.seed,
  );

  return withWeights(options.seed, async (weights) => {
    const tf = tensorFlow();
    const network = await Network.build(weights, spec, { registry, means, circuit: options.prior });
    const estimator = await estimatorFor(network, weights, options);
    const objective = kind.create({ weights, width: network.posterior.width, settings: checked });
    const inputsOf = (indices: Int32Array, noise: Batch["noise"]): Inputs => ({
      ...network.observations.cells(rows.take(indices), noise.random),
      given: given && takeFilled(given.rows, indices),
    });

    function passOf({ step, rows: places, noise }: Batch): AutoencoderPass {
      const shared = { noise, estimator, progress: step / (options.steps ?? STEPS) };
      const inputs = (): Inputs => inputsOf(pick(kept, places), noise);
      const refuse = (what: string): never => {
        throw unsupported(
          `The objective ${quote(name)} does not work with ${what}. Take "elbo" or "beta".`,
        );
      };
      return {
        step,
        noise,
        terms: (sampled) => network.terms(inputs(), { ...shared, sampled }),
        bound: (samples) => network.bound(inputs(), samples, shared),
        otherCodes() {
          if (estimator) refuse("discrete latents");
          const other = inputsOf(
            places.map(() => kept[noise.random.integer(kept.length)]),
            noise,
          );
          return network.posterior.draw(network.features(other), noise, shared.progress).z;
        },
        priorCodes: () =>
          estimator || network.prior
            ? refuse("discrete latents or a circuit")
            : network.drawPrior(places.length, noise),
      };
    }

    async function validate(): Promise<number> {
      const noise = createNoise();
      const { logs } = await computeRows(held.length, chunkFor(rows.width), {}, (places) => {
        const { fit, divergence } = network.terms(inputsOf(pick(held, places), noise), { noise });
        return { logs: tf.sub(fit, tf.sum(divergence, 1)) };
      });
      return -meanOf(logs);
    }

    let report: Record<string, number> = {};
    const describe = () => ({
      kind: "autoencoder",
      spec: {
        network: spec,
        given: given?.layout.spec,
        nonNegative,
        report,
      } satisfies AutoencoderSpec,
      notices,
      parts: options.prior && { prior: circuitBytes(options.prior) },
    });
    try {
      const stored = await trainModel(weights, describe, options, {
        ...{ rows: kept.length, steps: STEPS, batchSize: 100 },
        rate: spec.architecture === "residual" ? rampDown(0.002, 0.3) : stepDown(0.002),
        validate: held.length > 0 ? validate : undefined,
        gradients: (batch) =>
          tf.tidy(() => {
            const pass = passOf(batch);
            const found = gradientsOf(weights, () => objective.loss(pass));
            objective.update?.(pass);
            return { ...found };
          }),
        async finish() {
          report = (await objective.report?.()) ?? {};
        },
      });
      return autoencoderOf(stored, weights, network) as unknown as Autoencoder<RowOf<Given>>;
    } catch (error) {
      network.prior?.dispose();
      throw error;
    } finally {
      objective.dispose?.();
    }
  });
}
