/** The models that start from a user's file, as learners of `tracta fit`. */
import { createTask, invalidOption, is, option, quote, type Settings } from "@tracta/core";
import { type ModelLearner, type ModelRequest, numbersOf, Table } from "@tracta/data";
import { setUpTensorFlow } from "@tracta/neural";
import type { AutoencoderOptions } from "./autoencoder/api.js";
import { fitAutoencoder } from "./autoencoder/fit.js";
import { fitSemiSupervised } from "./autoencoder/fit-semi-supervised.js";
import { fitPredictor, type PredictorOptions } from "./bayesian/fit.js";
import { LAYER_RULES } from "./bayesian/layer.js";
import type { Grid, Labels } from "./data/source.js";
import { fitFlowGraph } from "./flow-graph/fit.js";
import type { FitOptions } from "./models/options.js";

const TRAINING = {
  steps: is.whole(1, undefined, "Steps of training."),
  minutes: is.real(0, undefined, "Ends the training early."),
  batchSize: is.whole(1, 2 ** 16, "Rows in a step."),
  rate: is.real(0, undefined, "A constant learning rate."),
};
const HIDDEN = is.text("The widths of the hidden layers, such as 100,100.");
const LATENTS = is.whole(1, 4096, "Numbers in a code.");
const ARCHITECTURE = is.text("dense, or for images convolutional or residual.");

/** With more numbers in a row than this, few labels do better on an autoencoder's latents. */
const WIDE_ROW = 100;
/** Whole numbers with no more values than this are classes more often than measures. */
const FEW_VALUES = 10;

async function trainingOptions(request: ModelRequest<typeof TRAINING>): Promise<FitOptions> {
  const { seed, signal, onProgress, onWarning, backend } = request;
  const { steps, minutes, batchSize, rate } = request.settings;
  await setUpTensorFlow({ backend });
  return { seed, signal, onProgress, onWarning, steps, minutes, batchSize, rate };
}

const widthsOf = (hidden?: string): number[] | undefined => hidden?.split(",").map(Number);

const imagesOf = ({ collection }: Pick<ModelRequest, "collection">): Grid | undefined =>
  collection?.items as Grid | undefined;

/** Images have no columns, so their labels are given as values. */
function labelsOf(table: Table, request: Pick<ModelRequest, "collection" | "target">): Labels {
  const target = request.target as string;
  if (!request.collection) return target;
  return Array.from({ length: table.rowCount }, (_, row) => table.value(target, row));
}

/** Drawing bits suits strokes on a plain ground, but would drown a photograph in noise. */
const likelihoodOf = (images?: Grid): string | undefined =>
  images && images.shape[3] > 1 ? "grey" : undefined;

const AUTOENCODER = {
  ...TRAINING,
  latents: LATENTS,
  hidden: HIDDEN,
  architecture: ARCHITECTURE,
  likelihood: is.text("Of the cells that hold numbers."),
  posterior: is.text("The family of the posterior, such as iaf."),
  beta: is.real(0, undefined, "The weight of the divergence, for a beta-VAE."),
  gamma: is.real(0, undefined, "The weight of the total correlation, for a FactorVAE."),
};

function objectiveOf({
  beta,
  gamma,
}: Settings<typeof AUTOENCODER>): AutoencoderOptions["objective"] {
  if (beta !== undefined && gamma !== undefined)
    throw invalidOption('The settings "beta" and "gamma" choose different objectives. Give one.');
  if (beta !== undefined) return { name: "beta", beta };
  return gamma === undefined ? undefined : { name: "factor", gamma };
}

const autoencoder: ModelLearner<typeof AUTOENCODER> = {
  settings: AUTOENCODER,
  takes: ["rows", "images"],
  async fit(table, request) {
    const { settings, registry } = request;
    const images = imagesOf(request);
    return fitAutoencoder(images ?? table, {
      ...(await trainingOptions(request)),
      registry,
      latents: settings.latents,
      hidden: widthsOf(settings.hidden),
      architecture: settings.architecture,
      likelihood: settings.likelihood ?? likelihoodOf(images),
      posterior: settings.posterior,
      objective: objectiveOf(settings),
    });
  },
};

const SEMI_SUPERVISED = {
  ...TRAINING,
  latents: LATENTS,
  hidden: HIDDEN,
  alpha: is.real(0, undefined, "The weight of the classifier's own loss."),
  features: is.flag("Whether to learn from an autoencoder's latents."),
};

const semiSupervised: ModelLearner<typeof SEMI_SUPERVISED> = {
  settings: SEMI_SUPERVISED,
  target: "required",
  takes: ["rows", "images"],
  async fit(table, request) {
    const { settings, registry, target } = request;
    const images = imagesOf(request);
    const shared = { ...(await trainingOptions(request)), registry };
    const own = {
      labels: labelsOf(table, request),
      latents: settings.latents,
      hidden: widthsOf(settings.hidden),
      alpha: settings.alpha,
    };
    const { features: stacked = images !== undefined || table.columns.length > WIDE_ROW } =
      settings;
    if (!stacked) return fitSemiSupervised(images ?? table, { ...shared, ...own });

    const task = createTask(request);
    const inputs = images ?? new Table(table.columns.filter(({ name }) => name !== target));
    const features = await fitAutoencoder(inputs, {
      ...shared,
      ...task.part(0, 0.3).asOptions(),
      likelihood: likelihoodOf(images),
    });
    try {
      const rest = task.part(0.3, 1).asOptions();
      return await fitSemiSupervised(images ?? table, { ...shared, ...rest, ...own, features });
    } finally {
      features.dispose();
    }
  },
};

const PREDICTOR = {
  ...TRAINING,
  channels: is.text("For images, the channels of convolutions that come first, such as 16,32."),
  hidden: HIDDEN,
  task: is.oneOf(["classification", "regression"], "Whether the target holds classes."),
  noise: { ...LAYER_RULES.noise, description: "What the noise multiplies." },
  rates: { ...LAYER_RULES.rates, description: "What shares a dropout rate." },
  klScale: is.real(0, undefined, "The weight of the prior."),
};

function taskOf(table: Table, request: ModelRequest<typeof PREDICTOR>): PredictorOptions["task"] {
  const column = table.column(request.target as string);
  if (request.settings.task || column.kind !== "integer")
    return request.settings.task as PredictorOptions["task"];
  const values = new Set(numbersOf(column));
  values.delete(Number.NaN);
  if (values.size > FEW_VALUES) return "regression";
  request.onWarning?.({
    code: "reading",
    message: `The ${values.size} values of ${quote(column.name)} are taken as classes. To predict a number, use ${option("settings", { task: "regression" })}.`,
  });
  return "classification";
}

const predictor: ModelLearner<typeof PREDICTOR> = {
  settings: PREDICTOR,
  target: "required",
  takes: ["rows", "images"],
  async fit(table, request) {
    const { channels, hidden, ...settings } = request.settings;
    return fitPredictor(imagesOf(request) ?? table, {
      ...(settings as Partial<PredictorOptions>),
      ...(await trainingOptions(request)),
      target: labelsOf(table, request),
      task: taskOf(table, request),
      channels: widthsOf(channels),
      hidden: widthsOf(hidden),
    });
  },
};

const FLOW_GRAPH = {
  ...TRAINING,
  blocks: is.whole(1, 32, "Coupling blocks on each edge."),
  width: is.whole(1, 8192, "The width of their networks."),
};

const flowGraph: ModelLearner<typeof FLOW_GRAPH> = {
  settings: FLOW_GRAPH,
  takes: ["rows"],
  async fit(table, request) {
    const { blocks, width } = request.settings;
    return fitFlowGraph(table, { ...(await trainingOptions(request)), blocks, width });
  },
};

export const LEARNERS = {
  autoencoder,
  "semi-supervised": semiSupervised,
  "bayesian-predictor": predictor,
  "flow-graph": flowGraph,
};
