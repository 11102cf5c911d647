import {
  baseModel,
  createRandom,
  createTask,
  invalidData,
  is,
  loadKind,
  type Model,
  type ModelFile,
  type ModelKind,
  type ModelSource,
  type Outline,
  readOptions,
  storedArray,
  type TaskOptions,
} from "@tracta/core";
import { range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { checkGraphs, encode, pool, runAll } from "./encoding.js";
import {
  type Attribute,
  type AttributeValues,
  attributeIndex,
  type GraphSet,
  graphSet,
} from "./graphs.js";
import { type Design, type LayerRun, Stack } from "./stack.js";

export interface ImputedCell {
  readonly vertex: number;
  readonly attribute: string;
  /** The mean of a number, or the most probable label. */
  readonly value: string | number;
  readonly variance?: number;
  readonly probabilities?: Readonly<Record<string, number>>;
}

/** What a model knows of the graphs that it was fitted to. */
export interface GraphModel extends Model {
  readonly attributes: readonly Attribute[];
  readonly edgeAttributes: readonly Attribute[];
  readonly directed: boolean;
}

/**
 * A graph-induced sum-product network. Each answer is exact for one vertex given its context; there
 * is no joint distribution over several vertices.
 */
export interface Gspn extends GraphModel {
  readonly kind: "gspn";
  /** By vertex, the log-probability of its filled cells given its context. */
  score(graphs: GraphSet, options?: TaskOptions): Promise<Float64Array>;
  /** The vertices with the lowest scores: ten by default. */
  anomalies(
    graphs: GraphSet,
    options?: TaskOptions & { readonly top?: number },
  ): Promise<{ graph: number; vertex: number; score: number }[]>;
  /** By vertex, the log-density of the values that `truth` has for its missing cells. No layer sees them. */
  logLikelihood(graphs: GraphSet, truth: GraphSet, options?: TaskOptions): Promise<Float64Array>;
  /** The posterior of every missing cell. */
  impute(graphs: GraphSet, options?: TaskOptions): Promise<ImputedCell[]>;
  /** Fills each vertex's missing cells with one joint draw. */
  sample(graphs: GraphSet, options?: TaskOptions & { readonly seed?: number }): Promise<GraphSet>;
  /** By vertex, how its score changes if one vertex takes these values. */
  whatIf(graphs: GraphSet, vertex: number, values: AttributeValues): Promise<Float64Array>;
  /** The posteriors of all layers, for each vertex, or with `pool` for each graph. */
  embed(
    graphs: GraphSet,
    options?: TaskOptions & { readonly pool?: "sum" | "mean" },
  ): Promise<Float32Array[]>;
}

/** Of both kinds of graph model. */
export const FORMAT_VERSION = 2;

export const storeStack = (
  { design }: Stack,
  parameters: Float64Array,
): Pick<ModelFile, "version" | "meta" | "arrays"> & { meta: object } => ({
  version: FORMAT_VERSION,
  meta: { design },
  arrays: { parameters },
});

export function inputsOf(design: Design): Omit<GraphModel, keyof Model> {
  const bare = ({ name, labels }: Attribute): Attribute => ({ name, ...(labels && { labels }) });
  return {
    attributes: design.attributes.map(bare),
    edgeAttributes: design.edgeAttributes.map(bare),
    directed: design.directed === true,
  };
}

export async function openStack(file: ModelFile): Promise<[Stack, Float64Array]> {
  const design = (file.meta as { design: Design } | null)?.design as Design;
  const migrated = file.version === 1 ? { ...design, edgeAttributes: [] } : design;
  const stack = new Stack(migrated, await loadDense());
  return [stack, storedArray(file.arrays.parameters, stack.size)];
}

/** A set's attributes, with any label that only the model knows added at the end. */
function widen(graphs: GraphSet, known: readonly Attribute[]): Attribute[] {
  return graphs.attributes.map(({ name, labels }) => {
    const own = known.find((attribute) => attribute.name === name)?.labels;
    const empty = graphs.cells.every(
      (cell, at) =>
        graphs.attributes[at % graphs.attributes.length].name !== name || Number.isNaN(cell),
    );
    return own && (labels || empty)
      ? { name, labels: [...new Set([...(labels ?? []), ...own])] }
      : { name, ...(labels && { labels }) };
  });
}

export function gspnModel({ design, dense }: Stack, parameters: Float64Array): Gspn {
  const stack = new Stack(design, dense).use(parameters);
  const { pass, emissions, top } = stack;
  const { attributes } = design;

  /** Visits each vertex with missing cells, by the model's attributes and their places among the set's cells. */
  async function eachGap(
    graphs: GraphSet,
    options: TaskOptions,
    visit: (
      vertex: number,
      gaps: (readonly [number, number])[],
      run: LayerRun,
      base: number,
    ) => void,
  ): Promise<void> {
    await runAll(
      stack,
      encode(graphs, design),
      createTask(options),
      ({ layers, scores }, first) => {
        const sources =
          scores.length > 0
            ? attributes.map(({ name }) => attributeIndex(graphs.attributes, name))
            : [];
        for (let own = 0; own < scores.length; own++) {
          const places = sources.map(
            (source, at) => [at, (first + own) * graphs.attributes.length + source] as const,
          );
          const gaps = places.filter(([, place]) => Number.isNaN(graphs.cells[place]));
          if (gaps.length > 0)
            visit(first + own, gaps, layers[layers.length - 1], own * pass.states);
        }
      },
    );
  }

  async function score(graphs: GraphSet, options: TaskOptions = {}): Promise<Float64Array> {
    readOptions("score", options, {});
    const encoded = encode(graphs, design);
    const logs = new Float64Array(graphs.vertexCount);
    await runAll(stack, encoded, createTask(options), ({ scores }, first) =>
      logs.set(scores, first),
    );
    return logs.map((log, vertex) => log + encoded.logFactors[vertex]);
  }

  const outline: Outline = {
    title: "A graph SPN",
    columns: attributes.map(({ name }) => name),
    details: { layers: design.layers, parameters: parameters.length },
  };
  return {
    ...baseModel("gspn", outline, () => storeStack(stack, parameters)),
    ...inputsOf(design),
    score,

    async anomalies(graphs, options = {}) {
      const { top: count = 10 } = readOptions("anomalies", options, { top: is.whole(1, 2 ** 30) });
      const scores = await score(graphs, createTask(options).asOptions());
      const order = range(scores.length).sort((a, b) => scores[a] - scores[b]);
      return order.slice(0, count).map((vertex) => ({
        graph: graphs.starts.findLastIndex((start) => start <= vertex),
        vertex,
        score: scores[vertex],
      }));
    },

    async logLikelihood(graphs, truth, options = {}) {
      readOptions("logLikelihood", options, {});
      for (const set of [graphs, truth]) checkGraphs(set);
      if (truth.vertexCount !== graphs.vertexCount)
        throw invalidData(
          `The truth has ${truth.vertexCount} vertices, but the graphs have ${graphs.vertexCount}. Give the same graphs, with their cells filled.`,
        );
      const sources = truth.attributes.map(({ name }) =>
        graphs.attributes.findIndex((attribute) => attribute.name === name),
      );
      const hidden = truth.cells.map((cell, at) => {
        const place =
          Math.floor(at / sources.length) * graphs.attributes.length + sources[at % sources.length];
        return Number.isNaN(graphs.cells[place]) ? cell : NaN;
      });
      const seen = encode(graphs, design);
      const asked = encode(graphSet({ ...truth, cells: hidden }), design);
      const both = seen.cells.map((cell, at) => (Number.isNaN(cell) ? asked.cells[at] : cell));
      const logs = asked.logFactors;
      await eachGap(graphs, options, (vertex, _, { priors, local }, base) => {
        // Only the top template sees the hidden cells, under the weights that it had without them.
        for (const [cells, sign] of [
          [both, 1],
          [seen.cells, -1],
        ] as const) {
          emissions.emit(top.values, top.logValues, cells, vertex);
          logs[vertex] += sign * pass.up(priors, local, base);
        }
      });
      return logs;
    },

    async impute(graphs, options = {}) {
      readOptions("impute", options, {});
      const imputed: ImputedCell[] = [];
      await eachGap(graphs, options, (vertex, gaps, { priors, local }, base) => {
        pass.down(priors, local, base);
        for (const [at] of gaps) {
          const { name: attribute, labels, shift, scale } = attributes[at];
          const { start, leaves } = emissions.emitters[at];
          const expect = (of: (place: number) => number): number =>
            leaves.reduce((sum, leaf, slot) => sum + pass.reach[leaf] * of(start + slot), 0);
          if (labels) {
            const shares = labels.map((_, state) =>
              expect((place) => top.values[place + state * leaves.length]),
            );
            const probabilities = Object.fromEntries(
              labels.map((label, state) => [label, shares[state]]),
            );
            imputed.push({
              vertex,
              attribute,
              value:
                labels[
                  shares.reduce((best, share, state) => (share > shares[best] ? state : best), 0)
                ],
              probabilities,
            });
            continue;
          }
          const mean = expect((place) => top.values[place]);
          const variance = expect(
            (place) => top.values[place + leaves.length] ** 2 + (top.values[place] - mean) ** 2,
          );
          imputed.push({
            vertex,
            attribute,
            value: shift + scale * mean,
            variance: scale * scale * variance,
          });
        }
      });
      return imputed;
    },

    async sample(graphs, options = {}) {
      const random = createRandom(readOptions("sample", options, { seed: is.whole() }).seed);
      checkGraphs(graphs);
      const cells = graphs.cells.slice();
      const widened = widen(graphs, attributes);
      await eachGap(graphs, options, (_, gaps, { local }, base) => {
        const reached = pass.drawLeaves(local, base, (weights) => random.choose(weights));
        for (const [at, place] of gaps) {
          const { labels, shift, scale } = attributes[at];
          const { start, leaves } = emissions.emitters[at];
          const first = start + leaves.findIndex((leaf) => reached.has(leaf));
          const label =
            labels?.[
              random.choose(labels.map((__, state) => top.values[first + state * leaves.length]))
            ];
          cells[place] =
            label === undefined
              ? shift +
                scale * (top.values[first] + top.values[first + leaves.length] * random.normal())
              : (widened[place % widened.length].labels?.indexOf(label) ?? Number(label));
        }
      });
      return graphSet({ ...graphs, attributes: widened, cells });
    },

    async whatIf(graphs, vertex, values) {
      checkGraphs(graphs);
      graphs.vertex(vertex);
      const graph = graphs.starts.findLastIndex((start) => start <= vertex);
      const alone = graphs.take([graph]);
      const edited = graphSet({ ...alone, attributes: widen(alone, attributes) }).edit(
        vertex - graphs.starts[graph],
        values,
      );
      const before = await score(alone);
      const after = await score(edited);
      const changes = new Float64Array(graphs.vertexCount);
      changes.set(
        after.map((log, at) => log - before[at]),
        graphs.starts[graph],
      );
      return changes;
    },

    async embed(graphs, options = {}) {
      const settings = readOptions("embed", options, { pool: is.oneOf(["sum", "mean"]) });
      const width = design.layers * pass.states;
      const rows: Float32Array[] = [];
      await runAll(stack, encode(graphs, design), createTask(options), (run) => {
        const all = stack.embed(run);
        const kept = new Float32Array(
          settings.pool ? pool(all, width, run.graphs.starts, settings.pool === "mean") : all,
        );
        for (let start = 0; start < kept.length; start += width)
          rows.push(kept.subarray(start, start + width));
      });
      return rows;
    },
  };
}

export const gspnKind: ModelKind<Gspn> = {
  version: FORMAT_VERSION,
  open: async (file) => gspnModel(...(await openStack(file))),
};

export const loadGspn = (source: ModelSource): Promise<Gspn> => loadKind(source, "gspn", gspnKind);
