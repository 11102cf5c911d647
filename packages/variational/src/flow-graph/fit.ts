import type { Tensor } from "@tensorflow/tfjs";
import type { Random } from "@tracta/core";
import { invalidOption, is, readOptions } from "@tracta/core";
import { type Batch, gradientsOf, tensorFlow } from "@tracta/neural";
import { fitLabels, fitLayout, survey } from "../data/scaling.js";
import { type Data, type Labels, type RowOf, sourceOf, upTo } from "../data/source.js";
import { rampDown, trainModel, withWeights } from "../models/fitting.js";
import { FIT_NAMES, type FitOptions } from "../models/options.js";
import type { FlowGraph } from "./graph.js";
import { type FlowGraphModel, flowGraphOf } from "./model.js";
import { FLOW_RULES, FlowNetwork, type FlowSpec } from "./network.js";

export interface FlowGraphOptions extends FitOptions {
  readonly graph: FlowGraph;
  /** Coupling blocks on each edge, and the width of their networks. By default 4 and 64. */
  readonly blocks?: number;
  readonly width?: number;
  readonly likelihood?: "gaussian" | "bernoulli";
  /** The weight of the consistency terms and the prior. The default is 0.1. */
  readonly beta?: number;
  /** The share of steps that also hide sections at random. The default is 1; with 0 it does not learn to impute. */
  readonly masking?: number;
  /** Trains the edges of one level in each step. */
  readonly layerwise?: boolean;
  /** Gives each label its own location in the roots' prior. */
  readonly labels?: Labels;
}

const RULES = { ...FLOW_RULES, beta: is.real(0), masking: is.real(0, 1), layerwise: is.flag() };

/** From `first` on, keeps in each row some of its observed sections but not all, and scores only those that it hides. */
function hideSections(
  observed: Float32Array[],
  scored: Float32Array[],
  first: number,
  random: Random,
): void {
  for (let row = first; row < observed[0].length; row++) {
    const present = [...observed.keys()].filter((section) => observed[section][row] === 1);
    let hidden: number[] = [];
    while (present.length > 1 && (hidden.length === 0 || hidden.length === present.length))
      hidden = present.filter(() => random.uniform() < 0.5);
    for (const section of present) (hidden.includes(section) ? observed : scored)[section][row] = 0;
  }
}

/**
 * Fits a graph of invertible maps that fills in missing sections of a row from the others.
 *
 * @example
 * ```ts
 * const model = await fitFlowGraph(rows, { graph });
 * ```
 */
export async function fitFlowGraph<Given extends Data>(
  data: Given,
  options: FlowGraphOptions,
): Promise<FlowGraphModel<RowOf<Given>>> {
  const settings = readOptions("fitFlowGraph", options, RULES, [...FIT_NAMES, "graph", "labels"]);
  const {
    blocks = 4,
    width = 64,
    likelihood = "gaussian",
    beta = 0.1,
    masking = 1,
    layerwise,
  } = settings;
  const { graph } = options;
  if (!graph?.sections || !graph.nodes)
    throw invalidOption(
      'The option "graph" needs "sections" and "nodes". Make one with starGraph, treeGraph or tileGraph.',
    );
  const source = await sourceOf(data);
  const notices: string[] = [];
  const labels =
    options.labels === undefined
      ? undefined
      : fitLabels("labels", options.labels, source, "category");
  const only =
    "given" in source
      ? Object.values(graph.sections).flatMap((section) => Array.from(section ?? [], String))
      : undefined;
  const layout = fitLayout(source, {
    only,
    notices,
    support: likelihood === "bernoulli" ? "unit" : "real",
  });
  const rows = layout.read(source);
  if (survey(rows, source).empty > 0)
    notices.push(
      "A section with an empty cell is no evidence in its row. Its other cells are still reconstructed.",
    );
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
  };

  return withWeights(options.seed, async (weights) => {
    const tf = tensorFlow();
    const network = new FlowNetwork(weights, spec);
    const locationOf = (indices: Int32Array): Tensor | undefined =>
      labels && network.location(labels.rows.take(indices));
    const levels = [
      ...new Set([...weights.variables.keys()].flatMap((name) => /^level\d+\./.exec(name) ?? [])),
    ];

    function loss({ rows: batch, noise: { random } }: Batch): Tensor {
      // The masked rows ride along in the same batch.
      const indices = random.uniform() < masking ? Int32Array.from([...batch, ...batch]) : batch;
      const cut = network.cut(rows.take(indices));
      const scored = cut.observed.map(() => new Float32Array(indices.length).fill(1));
      hideSections(cut.observed, scored, batch.length, random);
      return tf.div(tf.sum(network.loss(cut, scored, beta, locationOf(indices))), batch.length);
    }

    const stored = await trainModel(
      weights,
      () => ({ kind: "flow-graph", spec, notices }),
      options,
      {
        rows: rows.count,
        steps: 1000,
        batchSize: 64,
        rate: rampDown(0.003),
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
            const { cells, observed } = network.cut(rows.take(indices));
            const location = locationOf(indices);
            const codes = network.passes.rootStates(
              network.passes.up(
                cells.map(({ x }) => x),
                observed,
                location,
              ),
            );
            network.spread.assign(tf.mean(tf.abs(tf.sub(codes, location ?? 0)), 0));
          }),
      },
    );
    return flowGraphOf(stored, weights, network) as unknown as FlowGraphModel<RowOf<Given>>;
  });
}
