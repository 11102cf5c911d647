import type { Tensor } from "@tensorflow/tfjs";
import type { ModelKind, TaskOptions } from "@tracta/core";
import { invalidOption, is, readOptions, unsupported } from "@tracta/core";
import { type CellValue, Table } from "@tracta/data";
import { createNoise, tensorFlow, type Weights } from "@tracta/neural";
import { meanOf } from "@tracta/numerics";
import { Layout } from "../data/layout.js";
import { type AnyRow, columnOf, type Data, type Source, sourceOf } from "../data/source.js";
import { chunkFor, columnMoments, computeRows, takeFilled, toLists } from "../data/tensors.js";
import {
  assemble,
  type ModelOutline,
  modelKind,
  type Stored,
  type VariationalModel,
  versionOf,
} from "../models/model.js";
import { type DrawOptions, readCount } from "../models/options.js";
import type { FlowGraph } from "./graph.js";
import { FlowNetwork, type FlowSpec } from "./network.js";
import type { Downward, Upward } from "./passes.js";

/** Means over rows, for each coordinate of a node. */
export interface NodeConsistency {
  readonly node: string;
  /** The L1 distance between what the node is told from below and from above. */
  readonly disagreement: number;
  /** The standard deviation of its state. */
  readonly spread: number;
  /** The one over the other. Shrinking the states does not lower it. */
  readonly relative: number;
}

/** Its answers are point predictions. It has no likelihood. */
export interface FlowGraphModel<Row = AnyRow> extends VariationalModel<"flow-graph"> {
  /** The one that was given or learned. */
  readonly graph: FlowGraph;
  /** How many numbers the roots hold. */
  readonly width: number;
  /** Fills empty cells, and returns the others unchanged. A section with an empty cell is no evidence. */
  impute(rows: Data, options?: TaskOptions): Promise<Row[]>;
  encode(rows: Data, options?: TaskOptions): Promise<number[][]>;
  decode(codes: Data, options?: TaskOptions): Promise<Row[]>;
  /** Decodes draws from Laplace densities as wide as the training rows' codes. A padded graph cannot. */
  sample(count: number, options?: DrawOptions & { readonly label?: CellValue }): Promise<Row[]>;
  /** Moves one coordinate of the first row's code, by up to `range` (2) times its spread. */
  traverse(
    rows: Data,
    latent: number,
    options?: { readonly count?: number; readonly range?: number },
  ): Promise<Row[]>;
  consistency(rows: Data, options?: TaskOptions): Promise<NodeConsistency[]>;
}

/** The rows as they were given, to be filled in. */
function copiesOf(source: Source, width: number): AnyRow[] {
  if (!("given" in source))
    return Array.from({ length: source.count }, (_, row) => {
      const { values, start } = source.row(row);
      return Array.from({ length: width }, (_, at) => values[start + at]);
    });
  return (
    source.given instanceof Table
      ? source.given.toObjects()
      : source.given.map((row) => ({ ...row }))
  ) as AnyRow[];
}

export function flowGraphOf(
  stored: Stored<FlowSpec>,
  weights: Weights,
  network: FlowNetwork,
): FlowGraphModel {
  const tf = tensorFlow();
  const { layout, passes, labels } = network;
  const chunk = chunkFor(passes.plan.reduce((sum, { width }) => sum + width, 0));
  const { rootWidth, plan } = passes;
  const { nonNegative, graph } = stored.spec;
  const unknownLabels = (count: number): Float32Array =>
    new Float32Array(count * (labels?.width ?? 0)).fill(Number.NaN);

  async function overRows<Name extends string>(
    data: Data,
    options: TaskOptions,
    work: (up: Upward, down: Downward) => Record<Name, Tensor>,
  ) {
    readOptions("a flow graph's answer", options, {});
    const source = await sourceOf(data);
    const rows = layout.read(source, true);
    const own = "given" in source && layout.spec.columns ? labels?.read(source, true) : undefined;
    const found = await computeRows(rows.count, chunk, options, (indices) => {
      const { states, observed } = network.cut(rows.take(indices));
      return work(
        ...passes.both(
          states,
          observed,
          network.location(own?.take(indices) ?? unknownLabels(indices.length)),
        ),
      );
    });
    return { found, source, rows };
  }

  async function fromCodes(
    count: number,
    options: TaskOptions,
    codes: (indices: Int32Array) => Tensor,
    drawn = false,
  ): Promise<AnyRow[]> {
    const { cells } = await computeRows(count, chunk, options, (indices) => ({
      cells: network.join(passes.down(passes.byRoot(codes(indices))).states),
    }));
    if (!drawn || !nonNegative) return layout.write(cells);
    layout.keepNonNegative(cells, nonNegative, true);
    return layout.write(cells, true);
  }

  const outline: ModelOutline = {
    title: "A flow graph",
    columns: layout.names,
    schema: layout.schema,
    verbs: graph.padded ? ["encode", "impute"] : ["encode", "impute", "sample"],
    details: { latents: rootWidth, ...layout.details },
  };
  const model: FlowGraphModel = assemble<FlowGraphModel>(stored, weights, outline, {
    graph,
    width: rootWidth,

    async impute(data, options = {}) {
      const { found, source, rows } = await overRows(data, options, (_, down) => ({
        cells: network.join(down.states),
      }));
      layout.keepNonNegative(found.cells, nonNegative ?? [], false);
      return copiesOf(source, layout.width).map((row, at) => {
        const given = rows.take([at]);
        const guess = found.cells.subarray(at * layout.width);
        for (const [index, { start }] of layout.spans.entries())
          if (Number.isNaN(given[start]))
            Reflect.set(row, layout.spec.columns?.[index].name ?? index, layout.cell(guess, index));
        return row;
      });
    },

    encode: async (data, options = {}) =>
      toLists(
        (await overRows(data, options, (up) => ({ codes: passes.rootStates(up) }))).found.codes,
        rootWidth,
      ),

    async decode(codes, options = {}) {
      readOptions("decode", options, {});
      const rows = Layout.plain(rootWidth).read(await sourceOf(codes));
      return fromCodes(rows.count, options, (indices) => takeFilled(rows, indices));
    },

    async sample(count, options = {}) {
      if (graph.padded)
        throw unsupported(
          "A padded flow graph, as a learned one is, has no prior to draw from. Fit an autoencoder or a circuit.",
        );
      const noise = createNoise(
        readOptions("sample", options, { seed: is.whole() }, ["label"]).seed,
      );
      if (options.label !== undefined && !labels)
        throw invalidOption('This model has no labels. Leave out "label".');
      const fixed = labels
        ?.read(columnOf(labels.spec.columns?.[0].name as string, [options.label ?? null], 1))
        .take([0]);
      return fromCodes(
        readCount(count, layout.width),
        options,
        ({ length }) => {
          const shape = [length, rootWidth];
          const chosen = unknownLabels(length).fill(0);
          for (let row = 0; fixed && row < length; row++)
            chosen[
              row * fixed.length +
                noise.random.choose(Number.isNaN(fixed[0]) ? (stored.spec.shares ?? []) : fixed)
            ] = 1;
          const laplace = tf.log(tf.div(noise.uniform(shape), noise.uniform(shape)));
          return tf.add(tf.mul(laplace, network.spread), network.location(chosen) ?? 0);
        },
        true,
      );
    },

    async traverse(data, latent, options = {}) {
      const rules = {
        count: is.whole(2, 1000),
        range: is.real(0),
        latent: is.whole(0, rootWidth - 1),
      };
      const { count = 9, range = 2 } = readOptions(
        "traverse",
        { ...options, latent: latent ?? -1 },
        rules,
      );
      const [code] = await model.encode(data);
      const spreads = await network.spread.data();
      return model.decode(
        Array.from({ length: count }, (_, at) =>
          code.with(latent, code[latent] + range * spreads[latent] * ((2 * at) / (count - 1) - 1)),
        ),
      );
    },

    async consistency(data, options = {}) {
      const { found } = await overRows(data, options, (up, down) =>
        Object.fromEntries(
          passes.disagreements(up, down).flatMap((gaps, node) =>
            gaps
              ? [
                  [`gaps${node}`, gaps],
                  [`state${node}`, up.states[node]],
                ]
              : [],
          ),
        ),
      );
      return plan.flatMap(({ name, width }, node) => {
        if (!found[`gaps${node}`]) return [];
        const disagreement = meanOf(found[`gaps${node}`]) / width;
        const spread = meanOf(columnMoments(found[`state${node}`], width).deviations);
        return [
          { node: name, disagreement, spread, relative: disagreement && disagreement / spread },
        ];
      });
    },
  });
  return model;
}

export const flowGraphKind: ModelKind = modelKind<FlowSpec>(
  (weights, stored) => flowGraphOf(stored, weights, new FlowNetwork(weights, stored.spec)),
  versionOf("flow-graph"),
);
