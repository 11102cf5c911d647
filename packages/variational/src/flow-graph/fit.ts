import type { Tensor } from "@tensorflow/tfjs";
import {
  createRandom,
  createTask,
  invalidOption,
  is,
  type Random,
  readOptions,
} from "@tracta/core";
import { type Batch, gradientsOf, tensorFlow } from "@tracta/neural";
import { fitLabels, fitLayout, survey } from "../data/scaling.js";
import { type Data, type Labels, type RowOf, sourceOf, upTo } from "../data/source.js";
import { compute, pick } from "../data/tensors.js";
import { holdOut, rampDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES, type FitOptions } from "../models/options.js";
import type { FlowGraph } from "./graph.js";
import { learnGraph } from "./learn.js";
import { FEW, HALF, hideSections } from "./masks.js";
import { type FlowGraphModel, flowGraphOf } from "./model.js";
import { FLOW_RULES, FlowNetwork, type FlowSpec } from "./network.js";
import { fitKnots } from "./padding.js";

export interface FlowGraphOptions extends FitOptions {
  /** By default it is learned from the dependencies among the columns. */
  readonly graph?: FlowGraph;
  /** Coupling blocks on each edge, and the width of their networks. By default 4 and 64; in a padded graph, 2 blocks. */
  readonly blocks?: number;
  readonly width?: number;
  readonly likelihood?: "gaussian" | "bernoulli";
  /** The weight of the consistency terms and the prior. The default is 0.1, and 0 in a padded graph. */
  readonly beta?: number;
  /** The share of steps that also hide sections at random. The default is 1; with 0 it does not learn to impute. */
  readonly masking?: number;
  /** Trains the edges of one level in each step. */
  readonly layerwise?: boolean;
  /** Gives each label its own location in the roots' prior. */
  readonly labels?: Labels;
  /** The share of rows that pick the weights to keep. The default is a tenth in a padded graph, and otherwise none. */
  readonly validation?: number;
}

const RULES = {
  ...FLOW_RULES,
  beta: is.real(0),
  masking: is.real(0, 1),
  layerwise: is.flag(),
  validation: is.real(0, 0.5),
};

const LEARNING_SHARE = 0.01;
const VALIDATION_ROWS = 2000;
const VALIDATION_BATCH = 250;
const PATIENCE = 8;

/**
 * Fits a graph of invertible maps that fills in missing sections of a row from the others.
 *
 * @example
 * ```ts
 * const model = await fitFlowGraph(rows);
 * ```
 */
export async function fitFlowGraph<Given extends Data>(
  data: Given,
  options: FlowGraphOptions = {},
): Promise<FlowGraphModel<RowOf<Given>>> {
  const settings = readOptions("fitFlowGraph", options, RULES, [...FIT_NAMES, "graph", "labels"]);
  const { graph: given } = options;
  const padded = given === undefined || given?.padded === true;
  const {
    blocks = padded ? 2 : 4,
    width = 64,
    likelihood = "gaussian",
    beta = padded ? 0 : 0.1,
    masking = 1,
    layerwise,
    validation = padded ? undefined : 0,
  } = settings;
  if (given !== undefined && !(given?.sections && given.nodes))
    throw invalidOption(
      'The option "graph" needs "sections" and "nodes". Make one with starGraph, treeGraph or tileGraph, or leave it out to have one learned.',
    );
  const source = await sourceOf(data);
  const notices: string[] = [];
  const labels =
    options.labels === undefined
      ? undefined
      : fitLabels("labels", options.labels, source, "category");
  const only =
    given && "given" in source
      ? Object.values(given.sections).flatMap((section) => Array.from(section ?? [], String))
      : undefined;
  const layout = fitLayout(source, {
    only,
    without: given ? undefined : labels?.without,
    notices,
    support: likelihood === "bernoulli" ? "unit" : "real",
  });
  const rows = layout.read(source);
  if (survey(rows, source).empty > 0 && given)
    notices.push(
      "A section with an empty cell is no evidence in its row. Its other cells are still reconstructed.",
    );
  const task = createTask(options);
  const graph = given ?? (await learnGraph(layout, rows, task.part(0, LEARNING_SHARE)));
  const { kept, held } = holdOut(rows.count, validation, options.seed);
  const shares = labels && Array.from(survey(labels.rows, source).means);
  const spec: FlowSpec = {
    layout: layout.spec,
    graph,
    blocks,
    width,
    likelihood,
    labels: labels?.layout.spec,
    shares,
    nonNegative: layout.nonNegativePlaces(source),
    knots: padded ? fitKnots(layout, rows) : undefined,
  };

  return withWeights(options.seed, async (weights) => {
    const tf = tensorFlow();
    const network = new FlowNetwork(weights, spec);
    const locationOf = (indices: Int32Array): Tensor | undefined =>
      labels && network.location(labels.rows.take(indices));
    const levels = [
      ...new Set([...weights.variables.keys()].flatMap((name) => /^level\d+\./.exec(name) ?? [])),
    ];

    /** The summed loss of some rows, of which those from `first` on hide sections. */
    function lossOf(indices: Int32Array, first: number, random: Random): Tensor {
      const cut = network.cut(rows.take(indices));
      const scored = cut.observed.map(() => new Float32Array(indices.length).fill(1));
      hideSections({ observed: cut.observed, scored }, first, padded ? FEW : HALF, random);
      return tf.sum(network.loss(cut, scored, beta, locationOf(indices)));
    }

    function loss({ rows: places, noise: { random } }: Batch): Tensor {
      const batch = pick(kept, places);
      const isMasked = random.uniform() < masking;
      // The masked rows ride along in the same batch, unless they score their shown sections too.
      const total =
        isMasked && padded
          ? lossOf(batch, 0, random)
          : lossOf(isMasked ? Int32Array.from([...batch, ...batch]) : batch, batch.length, random);
      return tf.div(total, batch.length);
    }

    async function validate(): Promise<number> {
      const random = createRandom();
      let total = 0;
      // Few rows are masked several times over.
      for (let from = 0; from < VALIDATION_ROWS; from += VALIDATION_BATCH) {
        const indices = upTo(VALIDATION_BATCH, from).map((at) => held[at % held.length]);
        const first = masking > 0 ? 0 : indices.length;
        total += (await compute(() => ({ sum: lossOf(indices, first, random) }))).sum[0];
      }
      return total / VALIDATION_ROWS;
    }

    const stored = await trainModel(
      weights,
      () => ({ kind: "flow-graph", spec, notices }),
      { ...options, ...task.part(LEARNING_SHARE, 1).asOptions() },
      {
        rows: kept.length,
        steps: padded ? 3000 : 1000,
        batchSize: 64,
        rate: rampDown(padded ? 0.005 : 0.003),
        validate: held.length > 0 ? validate : undefined,
        patience: held.length > 0 ? PATIENCE : undefined,
        gradients: (batch) =>
          tf.tidy(() => {
            const found = gradientsOf(weights, () => loss(batch));
            const moving = ([name]: [string, Tensor]): boolean =>
              !layerwise ||
              !name.startsWith("level") ||
              name.startsWith(levels[batch.step % levels.length]);
            return {
              loss: found.loss,
              gradients: Object.fromEntries(Object.entries(found.gradients).filter(moving)),
            };
          }),
        finish: () =>
          tf.tidy(() => {
            const count = Math.min(rows.count, 1000);
            const indices = upTo(count).map((at) => Math.floor((at * rows.count) / count));
            const { states, observed } = network.cut(rows.take(indices));
            const location = locationOf(indices);
            const codes = network.passes.rootStates(network.passes.up(states, observed, location));
            network.spread.assign(tf.mean(tf.abs(tf.sub(codes, location ?? 0)), 0));
          }),
      },
    );
    return flowGraphOf(stored, weights, network) as unknown as FlowGraphModel<RowOf<Given>>;
  });
}
