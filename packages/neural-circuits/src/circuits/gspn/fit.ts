import {
  createRandom,
  createTask,
  invalidData,
  invalidOption,
  is,
  quote,
  type Random,
  readOptions,
  type Settings,
  type TaskOptions,
} from "@tracta/core";
import { sumOf } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { cosine, Descent, type Schedule } from "../fitting/descent.js";
import { columnOf, holdOut, momentsOf } from "../fitting/rows.js";
import { batchesOf, checkGraphs, encode } from "./encoding.js";
import { type GraphArrays, type GraphSet, takeGraphs } from "./graphs.js";
import { type Gspn, gspnModel } from "./model.js";
import { designEdges } from "./relations.js";
import { MOST_LAYERS, type Run, SHORTCUTS, Stack } from "./stack.js";
import { flatten, naiveBayes, type Template } from "./template.js";

export interface GraphTrainingOptions extends TaskOptions {
  /** The graphs that choose the epoch. By default, 15% are held out, if that is at least two. */
  readonly validation?: GraphSet;
  /** By default, as many as make about 2,000 steps, from 10 to 200. */
  readonly epochs?: number;
  /** In graphs. The default is 32. */
  readonly batchSize?: number;
  /** Adam's first rate, which falls along a cosine. The default is 0.1, or 0.02 if supervised, and 0.003 for deep sets. */
  readonly rate?: number;
  /** Stops after this many epochs without a gain. The default is 50. */
  readonly patience?: number;
  readonly seed?: number;
}

export interface GspnOptions extends GraphTrainingOptions {
  /** Including the first, which ignores edges. The default is 2. */
  readonly layers?: number;
  /** Of the default template, a naive Bayes model. The default is 10. */
  readonly states?: number;
  readonly template?: Template;
  /** Whether a vertex is its own neighbour. That suits embeddings, but rewards copying, so the default is false. */
  readonly selfLoops?: boolean;
  /** The top layer's emissions: its own (the default), the `average` of all layers', or the paper's rule over the `lower` ones. */
  readonly shortcuts?: "none" | "average" | "lower";
  /** Whether the edges' attributes choose how a neighbour is heard. The default is true. */
  readonly edgeAttributes?: boolean;
}

export interface UnsupervisedOptions extends GspnOptions {
  /**
   * The share of the vertices that each step hides from the lower layers, and scores. A deep model then
   * learns to fill in values, and not to copy them. The default is 0, which scores every vertex.
   */
  readonly masking?: number;
}

export const TRAINING_RULES = {
  epochs: is.whole(1, 2 ** 30),
  batchSize: is.whole(1, 2 ** 30),
  rate: is.real(0),
  patience: is.whole(1, 2 ** 30),
  seed: is.whole(),
};
export const GSPN_RULES = {
  ...TRAINING_RULES,
  layers: is.whole(1, MOST_LAYERS),
  states: is.whole(1, 512),
  selfLoops: is.flag(),
  edgeAttributes: is.flag(),
  shortcuts: is.oneOf(SHORTCUTS),
};

export const UNSUPERVISED_RULES = { ...GSPN_RULES, masking: is.real(0, 0.9) };

export function scheduleOf(
  settings: Settings<typeof TRAINING_RULES>,
  graphs: number,
  defaultRate: number,
): Schedule {
  const { batchSize = 32, rate = defaultRate, patience = 50 } = settings;
  const { epochs = Math.max(10, Math.min(200, Math.ceil(2000 / Math.ceil(graphs / batchSize)))) } =
    settings;
  return { epochs, batchSize, patience, rate: (done) => rate * cosine(done) };
}

export function splitGraphs(
  graphs: GraphSet,
  validation: GraphSet | undefined,
  random: Random,
): [GraphSet, GraphSet] {
  for (const set of [graphs, validation ?? graphs]) {
    checkGraphs(set);
    if (set.vertexCount === 0)
      throw invalidData("The graphs to fit or to validate on have no vertex. Give at least one.");
  }
  if (validation) return [graphs, validation];
  const [kept, held] = holdOut(graphs.count, random).map((numbers) => graphs.take(numbers));
  return kept.vertexCount > 0 && held.vertexCount > 0 ? [kept, held] : [graphs, graphs];
}

export async function designStack(
  graphs: GraphSet,
  settings: Settings<typeof GSPN_RULES>,
  template?: Template,
): Promise<Stack> {
  const { layers = 2, states = 10, selfLoops = false, shortcuts = "none" } = settings;
  if (template && settings.states) throw invalidOption('Give either "states" or a "template".');
  if (graphs.attributes.length === 0)
    throw invalidData('The graphs have no attribute. Read them with the option "degree".');
  const grid = { count: graphs.vertexCount, width: graphs.attributes.length, cells: graphs.cells };
  const attributes = graphs.attributes.map((attribute, at) => {
    const values = columnOf(grid, at);
    if (values.length === 0)
      throw invalidData(
        `No vertex has a value for ${quote(attribute.name)}. Leave that attribute out.`,
      );
    const { mean, sd } = attribute.labels ? { mean: 0, sd: 1 } : momentsOf(values);
    if (!Number.isFinite(sd))
      throw invalidData(
        `The values of ${quote(attribute.name)} are too large to square. Rescale them.`,
      );
    return { ...attribute, shift: mean, scale: sd || 1 };
  });
  const units = flatten(template ?? naiveBayes(attributes, states), attributes);
  const edgeAttributes =
    settings.edgeAttributes === false || layers === 1 ? [] : designEdges(graphs);
  return new Stack(
    {
      attributes,
      edgeAttributes,
      template: units,
      layers,
      selfLoops,
      shortcuts,
      directed: graphs.directed,
    },
    await loadDense(),
  );
}

/** Scores some vertices, whose cells no lower layer sees. The others score 0, as they could be copied. */
function runMasked(stack: Stack, graphs: GraphArrays, masking: number, random: Random): Run {
  if (masking === 0) return stack.run(graphs);
  const width = graphs.attributes.length;
  const context = graphs.cells.slice();
  const scored = graphs.cells.slice();
  for (let from = 0; from < context.length; from += width)
    (random.uniform() < masking ? context : scored).fill(NaN, from, from + width);
  return stack.run({ ...graphs, cells: context }, scored);
}

/**
 * Learns from the attributes and the edges alone, by the pseudo-likelihood of each vertex.
 *
 * @example
 * ```ts
 * const model = await fitGspn(graphs, { states: 5, layers: 2 });
 * ```
 */
export async function fitGspn(graphs: GraphSet, options: UnsupervisedOptions = {}): Promise<Gspn> {
  const settings = readOptions("fitGspn", options, UNSUPERVISED_RULES, ["validation", "template"]);
  const { masking = 0 } = settings;
  const random = createRandom(settings.seed);
  const sets = splitGraphs(graphs, options.validation, random);
  const stack = await designStack(graphs, settings, options.template);
  const [training, validation] = sets.map((set) => encode(set, stack.design));
  const parameters = stack.initialize(training, random);
  // Through several random transitions, a distant value would hardly reach a masked vertex.
  if (masking > 0) stack.align(parameters);
  const total = (scores: Float64Array): number => sumOf(scores);
  const problem = {
    parameters,
    rows: sets[0].count,
    loss(batch: Int32Array, gradient: Float64Array): number {
      const run = runMasked(stack.use(parameters), takeGraphs(training, batch), masking, random);
      const slope = -1 / Math.max(1, run.scores.length);
      stack.back(run, slope, gradient);
      return slope * total(run.scores);
    },
    validate(): number {
      stack.use(parameters);
      const sameMasks = createRandom(settings.seed);
      return batchesOf(validation).reduce(
        (sum, batch) =>
          sum - total(runMasked(stack, takeGraphs(validation, batch), masking, sameMasks).scores),
        0,
      );
    },
    checkpoint: () => gspnModel(stack, parameters),
  };
  await new Descent(problem, scheduleOf(settings, problem.rows, 0.1), random).finish(
    createTask(options),
  );
  return gspnModel(stack, parameters);
}
