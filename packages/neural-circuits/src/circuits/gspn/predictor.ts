/** Predicts a graph's label: by deep sets on frozen embeddings, or by a GSPN that is trained for it. */
import {
  baseModel,
  createRandom,
  createTask,
  decodeModelFile,
  invalidData,
  invalidOption,
  is,
  limitExceeded,
  loadKind,
  type ModelKind,
  type ModelSource,
  type Outline,
  quote,
  type Random,
  readOptions,
  type Settings,
  storedArray,
  type TaskOptions,
} from "@tracta/core";
import { range } from "@tracta/numerics";
import { Descent } from "../fitting/descent.js";
import { momentsOf } from "../fitting/rows.js";
import { batchesOf, checkGraphs, encode, runAll } from "./encoding.js";
import {
  designStack,
  type GraphTrainingOptions,
  GSPN_RULES,
  type GspnOptions,
  scheduleOf,
  splitGraphs,
  TRAINING_RULES,
} from "./fit.js";
import { type GraphArrays, type GraphSet, takeGraphs } from "./graphs.js";
import {
  FORMAT_VERSION,
  type GraphModel,
  type Gspn,
  inputsOf,
  openStack,
  storeStack,
} from "./model.js";
import { Readout, type ReadoutDesign } from "./readout.js";
import { Stack } from "./stack.js";

export interface ReadoutOptions {
  /** The units of deep sets (64 by default), or the graph states of a supervised GSPN (32). */
  readonly hidden?: number;
  /** The default is `sum`. */
  readonly pool?: "sum" | "mean";
}

export interface GraphPrediction {
  /** The most probable class, or the mean of a number. */
  readonly predicted: string | number;
  readonly probabilities?: Readonly<Record<string, number>>;
  readonly sd?: number;
}

export interface GraphPredictor extends GraphModel {
  readonly kind: "graph-predictor";
  predict(graphs: GraphSet, options?: TaskOptions): Promise<GraphPrediction[]>;
}

export const READOUT_RULES = { hidden: is.whole(1, 1024), pool: is.oneOf(["sum", "mean"]) };
/** Of frozen embeddings, which take four bytes each. */
const MOST_CELLS = 2 ** 28;

/** At the unsupervised rate of 0.1, training stalls early. */
const SUPERVISED_RATE = 0.02;
/** Labels are a weak signal, so the first transitions are sharp enough to carry the neighbours' states. */
const SUPERVISED_SPREAD = 2.5;

const widthOf = ({ design, pass }: Stack): number => design.layers * pass.states;

function predictor(
  { design, dense }: Stack,
  parameters: Float64Array,
  readout: Readout,
  weights: Float64Array,
): GraphPredictor {
  const stack = new Stack(design, dense).use(parameters);
  const { classes, shift, scale } = readout.design;
  const outline: Outline = {
    title: "A predictor of graphs",
    columns: design.attributes.map(({ name }) => name),
    details: { layers: design.layers, classes: classes?.length },
  };
  return {
    ...baseModel("graph-predictor", outline, () => {
      const { version, meta, arrays } = storeStack(stack, parameters);
      return {
        version,
        meta: { ...meta, readout: readout.design },
        arrays: { ...arrays, readout: weights },
      };
    }),
    ...inputsOf(design),
    async predict(graphs, options = {}) {
      readOptions("predict", options, {});
      const predictions: GraphPrediction[] = [];
      await runAll(stack, encode(graphs, design), createTask(options), (run) => {
        for (const found of readout.predict(weights, stack.embed(run), run.graphs.starts)) {
          predictions.push(
            classes
              ? {
                  predicted: classes[found.indexOf(Math.max(...found))],
                  probabilities: Object.fromEntries(classes.map((name, at) => [name, found[at]])),
                }
              : { predicted: shift + scale * found[0], sd: scale * found[1] },
          );
        }
      });
      return predictions;
    },
  };
}

/** The graphs that have a label, to train and to validate on. */
function splitLabelled(
  graphs: GraphSet,
  validation: GraphSet | undefined,
  random: Random,
): [GraphSet, GraphSet] {
  const labelled = (set: GraphSet): GraphSet => {
    checkGraphs(set);
    const known = range(set.count).filter((graph) => (set.labels?.[graph] ?? null) !== null);
    if (known.length > 0) return known.length < set.count ? set.take(known) : set;
    throw invalidData('A predictor needs graphs with a "label", and none of these has one.');
  };
  return splitGraphs(labelled(graphs), validation && labelled(validation), random);
}

/** The readout for these graphs' labels, and each set's labels in its codes. */
function designReadout(
  stack: Stack,
  sets: readonly GraphSet[],
  probabilistic: boolean,
  settings: Settings<typeof READOUT_RULES>,
): [Readout, number[][]] {
  const all = sets.flatMap(({ labels = [] }) => labels);
  if (all.some((label) => typeof label !== typeof all[0]))
    throw invalidData("The labels to fit and to validate on must be all text, or all numbers.");
  const classes = typeof all[0] === "string" ? [...new Set(all as string[])].sort() : undefined;
  if (classes?.length === 1)
    throw invalidData(`Every graph has the label ${quote(classes[0])}. Give at least two classes.`);
  const { mean: shift, sd } = momentsOf(
    Float64Array.from(classes ? [] : (sets[0].labels as number[])),
  );
  const mean = settings.pool === "mean";
  const scale = sd || 1;
  const size = sets[0].vertexCount / sets[0].count;
  const design: ReadoutDesign = {
    probabilistic,
    mean,
    classes,
    shift,
    scale,
    hidden: settings.hidden ?? (probabilistic ? 32 : 64),
    divisor: mean ? 1 : probabilistic ? Math.sqrt(size) : size,
  };
  const codes = sets.map(({ labels = [] }) =>
    labels.map((label) => classes?.indexOf(String(label)) ?? (Number(label) - shift) / scale),
  );
  return [new Readout(design, widthOf(stack), stack.dense), codes];
}

const meanOverBatches = (graphs: GraphArrays, loss: (batch: number[]) => number): number =>
  batchesOf(graphs).reduce((sum, batch) => sum + loss(batch) * batch.length, 0) /
  (graphs.starts.length - 1);

/** Trains a small network on a model's embeddings, which stay as they are. */
export async function fitDeepSets(
  model: Gspn,
  graphs: GraphSet,
  options: GraphTrainingOptions & ReadoutOptions = {},
): Promise<GraphPredictor> {
  const settings = readOptions("fitDeepSets", options, { ...TRAINING_RULES, ...READOUT_RULES }, [
    "validation",
  ]);
  if (model?.kind !== "gspn")
    throw invalidOption("Deep sets need a model from fitGspn as their first argument.");
  const random = createRandom(settings.seed);
  const task = createTask(options);
  const [stack, parameters] = await openStack(decodeModelFile(model.toBytes()));
  const sets = splitLabelled(graphs, options.validation, random);
  const [readout, labels] = designReadout(stack, sets, false, settings);
  const width = widthOf(stack);
  const vertices = sets[0].vertexCount + sets[1].vertexCount;
  if (vertices * width > MOST_CELLS)
    throw limitExceeded(
      `The embeddings of ${vertices} vertices would take more than 1 GiB. Use fewer graphs, layers or states.`,
    );
  const embeddings = sets.map(({ vertexCount }) => new Float32Array(vertexCount * width));
  stack.use(parameters);
  for (const [at, set] of sets.entries())
    await runAll(
      stack,
      encode(set, stack.design),
      task.part(at / 20, (at + 1) / 20),
      (run, first) => embeddings[at].set(stack.embed(run), first * width),
    );
  const weights = readout.initialize(random);
  function loss(which: number, batch: ArrayLike<number>, gradient?: Float64Array): number {
    const from = sets[which].starts;
    const { starts } = takeGraphs(sets[which], batch);
    const rows = new Float64Array(starts[batch.length] * width);
    for (let at = 0; at < batch.length; at++)
      rows.set(
        embeddings[which].subarray(from[batch[at]] * width, from[batch[at] + 1] * width),
        starts[at] * width,
      );
    const wanted = Array.from(batch, (graph) => labels[which][graph]);
    return readout.loss(weights, rows, starts, wanted, gradient && { gradient, inputs: false })
      .loss;
  }
  const result = (): GraphPredictor => predictor(stack, parameters, readout, weights);
  const problem = {
    parameters: weights,
    rows: sets[0].count,
    checkpoint: result,
    loss: (batch: Int32Array, gradient: Float64Array) => loss(0, batch, gradient),
    validate: () => meanOverBatches(sets[1], (batch) => loss(1, batch)),
  };
  await new Descent(problem, scheduleOf(settings, problem.rows, 0.003), random).finish(
    task.part(0.1, 1),
  );
  return result();
}

/** Trains a GSPN and a probabilistic readout together, on the probability of the labels. */
export async function fitSupervisedGspn(
  graphs: GraphSet,
  options: GspnOptions & ReadoutOptions = {},
): Promise<GraphPredictor> {
  const settings = readOptions("fitSupervisedGspn", options, { ...GSPN_RULES, ...READOUT_RULES }, [
    "validation",
    "template",
  ]);
  const random = createRandom(settings.seed);
  const sets = splitLabelled(graphs, options.validation, random);
  const stack = await designStack(graphs, settings, options.template);
  const [readout, labels] = designReadout(stack, sets, true, settings);
  const encoded = sets.map((set) => encode(set, stack.design));
  const parameters = Float64Array.from([
    ...stack.initialize(encoded[0], random, SUPERVISED_SPREAD),
    ...readout.initialize(random),
  ]);
  const own = parameters.subarray(0, stack.size);
  const weights = parameters.subarray(stack.size);
  function loss(which: number, batch: ArrayLike<number>, gradient?: Float64Array): number {
    const run = stack.use(own).run(takeGraphs(encoded[which], batch));
    const wanted = Array.from(batch, (graph) => labels[which][graph]);
    const found = readout.loss(
      weights,
      stack.embed(run),
      run.graphs.starts,
      wanted,
      gradient && { gradient: gradient.subarray(stack.size), inputs: true },
    );
    if (gradient) stack.back(run, 0, gradient, found.slopes);
    return found.loss;
  }
  const result = (): GraphPredictor => predictor(stack, own.slice(), readout, weights.slice());
  const problem = {
    parameters,
    rows: sets[0].count,
    checkpoint: result,
    loss: (batch: Int32Array, gradient: Float64Array) => loss(0, batch, gradient),
    validate: () => meanOverBatches(sets[1], (batch) => loss(1, batch)),
  };
  await new Descent(problem, scheduleOf(settings, problem.rows, SUPERVISED_RATE), random).finish(
    createTask(options),
  );
  return result();
}

export const predictorKind: ModelKind<GraphPredictor> = {
  version: FORMAT_VERSION,
  async open(file) {
    const [stack, parameters] = await openStack(file);
    const readout = new Readout(
      (file.meta as { readout: ReadoutDesign }).readout,
      widthOf(stack),
      stack.dense,
    );
    return predictor(stack, parameters, readout, storedArray(file.arrays.readout, readout.size));
  },
};

export const loadGraphPredictor = (source: ModelSource): Promise<GraphPredictor> =>
  loadKind(source, "graph-predictor", predictorKind);
