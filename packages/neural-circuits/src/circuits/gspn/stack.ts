/** Layers of templates over whole graphs, in which the neighbours' posteriors set a vertex's weights. */
import { checkStored, limitExceeded, type Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { isCount } from "../../files.js";
import { kMeans } from "../fitting/k-means.js";
import { select } from "../fitting/rows.js";
import { Emissions, softmax, unsoftmax } from "./emissions.js";
import type { Attribute, GraphArrays } from "./graphs.js";
import { TemplatePass, type Unit } from "./template.js";

export const SHORTCUTS = ["none", "average", "lower"] as const;
export const MOST_LAYERS = 64;
/** Of vertices, layers and states in one batch. Each takes about 40 bytes. */
const MOST_CELLS = 2 ** 25;

export interface Design {
  /** A number is standardised by its shift and scale. */
  readonly attributes: readonly (Attribute & { readonly shift: number; readonly scale: number })[];
  readonly template: readonly Unit[];
  readonly layers: number;
  readonly selfLoops: boolean;
  readonly shortcuts: string;
}

/** A layer's distributions, from its parameters. */
interface Layer {
  /** The prior in layer 0. Later, the matrix from a neighbour's state to the vertex's, with a block for each sum. */
  readonly transition: Float64Array;
  /** Its own emissions, and those that it uses, which shortcuts make differ at the top. */
  readonly own: Float64Array;
  readonly values: Float64Array;
  readonly logValues: Float64Array;
}

/** By vertex, then state. */
export interface LayerRun {
  readonly heard?: Float64Array;
  readonly priors: Float64Array;
  readonly local: Float64Array;
  readonly messages: Float64Array;
}

export interface Run {
  readonly graphs: GraphArrays;
  readonly layers: readonly LayerRun[];
  /** By vertex, the top layer's log-value in standard units. */
  readonly scores: Float64Array;
}

export class Stack {
  readonly pass: TemplatePass;
  readonly emissions: Emissions;
  /** By layer: the logits of its transition, then its free emissions. */
  readonly size: number;
  #layers: readonly Layer[] = [];

  constructor(
    readonly design: Design,
    readonly dense: Dense,
  ) {
    const { attributes, template, layers, shortcuts } = design ?? {};
    const isAttribute = (attribute: Design["attributes"][number]): boolean =>
      typeof attribute?.name === "string" &&
      Number.isFinite(attribute.shift) &&
      attribute.scale > 0 &&
      (attribute.labels === undefined ||
        (Array.isArray(attribute.labels) && attribute.labels.length > 0));
    checkStored(
      Array.isArray(attributes) &&
        attributes.every(isAttribute) &&
        Array.isArray(template) &&
        isCount(layers, 1, MOST_LAYERS) &&
        SHORTCUTS.includes(shortcuts as "none"),
      "its attributes or layers are malformed",
    );
    this.pass = new TemplatePass(template, attributes);
    this.emissions = new Emissions(attributes, this.pass);
    this.size = this.#startOf(layers);
  }

  get top(): Layer {
    return this.#layers[this.design.layers - 1];
  }

  /**
   * All layers start from the same centres, so that their states line up.
   *
   * @param spread - The deviation of the logits.
   */
  initialize({ cells }: GraphArrays, random: Random, spread = 1): Float64Array {
    const { emitters, size } = this.emissions;
    const parameters = Float64Array.from({ length: this.size }, () => spread * random.normal());
    const numbers = range(emitters.length).filter((at) => !emitters[at].states);
    const count = cells.length / emitters.length;
    const most = Math.max(1, ...numbers.map((at) => emitters[at].leaves.length));
    const centres = kMeans(
      select({ count, width: emitters.length, cells }, range(count), numbers),
      most,
      random,
      10,
    );
    parameters.fill(0, 0, this.pass.states);
    for (const layer of range(this.design.layers)) {
      for (const [column, at] of numbers.entries()) {
        const { start, leaves } = emitters[at];
        const means = range(leaves.length).map((slot) => centres[slot][column]);
        parameters.set(
          [...means, ...means.map(() => 0.5)],
          this.#startOf(layer + 1) - size + start,
        );
      }
    }
    return parameters;
  }

  /** Takes up parameters, for the passes that follow. */
  use(parameters: Float64Array): this {
    const { emissions, design } = this;
    const layers = range(design.layers).map((layer) => {
      const start = this.#startOf(layer);
      const end = this.#startOf(layer + 1);
      const logits = parameters.subarray(start, end - emissions.size);
      const transition = new Float64Array(logits.length);
      this.#eachRow(layer, (first, count) => softmax(logits, transition, first, count));
      return {
        transition,
        own: emissions.constrain(parameters.subarray(end - emissions.size, end)),
      };
    });
    const averaged = layers.slice(0, this.#averaged);
    const shortcut = (_: number, at: number): number =>
      design.shortcuts === "lower" && emissions.isDeviation[at]
        ? Math.hypot(...averaged.map(({ own }) => own[at])) / averaged.length
        : averaged.reduce((sum, { own }) => sum + own[at], 0) / averaged.length;
    this.#layers = layers.map((layer, at) => {
      const values =
        at === design.layers - 1 && averaged.length > 0 ? layer.own.map(shortcut) : layer.own;
      return { ...layer, values, logValues: values.map(Math.log) };
    });
    return this;
  }

  run(graphs: GraphArrays): Run {
    const { pass, emissions, dense } = this;
    const vertices = graphs.edgeStarts.length - 1;
    const { states } = pass;
    if (vertices * states * this.design.layers > MOST_CELLS) {
      throw limitExceeded(
        `${vertices} vertices at once, times ${states} states and ${this.design.layers} layers, pass ${MOST_CELLS}. Use fewer of these, or a smaller batch.`,
      );
    }
    const scores = new Float64Array(vertices);
    const layers: LayerRun[] = [];
    for (const { transition, values, logValues } of this.#layers) {
      const below = layers.at(-1);
      const heard = below && this.#average(graphs, below.messages, false);
      const priors =
        heard && vertices > 0
          ? dense.multiply(heard, transition, { rows: vertices, columns: states })
          : new Float64Array(vertices * states);
      const local = new Float64Array(priors.length);
      const messages = new Float64Array(priors.length);
      for (let vertex = 0; vertex < vertices; vertex++) {
        if (!heard) priors.set(transition, vertex * states);
        emissions.emit(values, logValues, graphs.cells, vertex);
        scores[vertex] = pass.up(priors, local, vertex * states);
        pass.down(priors, local, vertex * states, messages);
      }
      layers.push({ heard, priors, local, messages });
    }
    return { graphs, layers, scores };
  }

  /** By vertex, the messages of all layers side by side. */
  embed({ layers, scores }: Run): Float64Array {
    const { states } = this.pass;
    const all = new Float64Array(scores.length * layers.length * states);
    for (let vertex = 0, to = 0; vertex < scores.length; vertex++)
      for (const { messages } of layers)
        for (let at = vertex * states; at < (vertex + 1) * states; at++) all[to++] = messages[at];
    return all;
  }

  /** Writes the gradient of a loss, given its slope by every score and perhaps by the embeddings. */
  back(
    { graphs, layers, scores }: Run,
    scoreSlope: number,
    gradient: Float64Array,
    embeddingSlopes?: Float64Array,
  ): void {
    const { pass, emissions, dense } = this;
    const vertices = scores.length;
    const { states } = pass;
    const top = layers.length - 1;
    if (vertices === 0) return;
    const emissionSlopes = layers.map((_, layer) =>
      gradient.subarray(this.#startOf(layer + 1) - emissions.size, this.#startOf(layer + 1)),
    );
    let slopes: Float64Array = new Float64Array(vertices * states);
    for (let layer = top; layer >= 0; layer--) {
      const { heard, priors, local } = layers[layer];
      const { transition, values } = this.#layers[layer];
      for (let vertex = 0; vertex < vertices; vertex++) {
        const from = (vertex * layers.length + layer) * states;
        for (let at = 0; embeddingSlopes && at < states; at++)
          slopes[vertex * states + at] += embeddingSlopes[from + at];
        pass.back(priors, local, vertex * states, layer === top ? scoreSlope : 0, slopes);
        emissions.addSlopes(values, graphs.cells, vertex, emissionSlopes[layer]);
      }
      const byTransition = heard
        ? dense.multiply(heard, slopes, { rows: states, columns: states, transposeA: true })
        : new Float64Array(states);
      for (let at = 0; !heard && at < slopes.length; at++) byTransition[at % states] += slopes[at];
      this.#eachRow(layer, (first, count) => {
        unsoftmax(transition, byTransition, first, count);
        gradient.set(byTransition.subarray(first, first + count), this.#startOf(layer) + first);
      });
      if (heard)
        slopes = this.#average(
          graphs,
          dense.multiply(slopes, transition, { rows: vertices, columns: states, transposeB: true }),
          true,
        );
    }
    const count = this.#averaged;
    const shared = emissionSlopes[top].slice();
    if (count > 0) emissionSlopes[top].fill(0);
    for (const [layer, { own }] of this.#layers.entries()) {
      for (let at = 0; layer < count && at < shared.length; at++) {
        const pooled = this.design.shortcuts === "lower" && emissions.isDeviation[at];
        emissionSlopes[layer][at] +=
          (shared[at] / count) * (pooled ? own[at] / (count * this.top.values[at]) : 1);
      }
      emissions.unconstrainSlopes(own, emissionSlopes[layer]);
    }
  }

  /** How many layers, from the first, make the top one's emissions. */
  get #averaged(): number {
    const { shortcuts, layers } = this.design;
    return shortcuts === "none" ? 0 : shortcuts === "lower" ? layers - 1 : layers;
  }

  #startOf(layer: number): number {
    const { states } = this.pass;
    return layer * this.emissions.size + (layer > 0 ? states + (layer - 1) * states * states : 0);
  }

  /** Visits the stretches of a layer's transition that sum to 1. */
  #eachRow(layer: number, visit: (first: number, count: number) => void): void {
    for (const [first, count] of this.pass.sums) {
      if (layer === 0) visit(first, count);
      else
        for (let row = first; row < first + count; row++)
          visit(row * this.pass.states + first, count);
    }
  }

  /** The mean over each vertex's neighbours, or its transpose. An isolated vertex hears itself. */
  #average(
    { edgeStarts, sources }: GraphArrays,
    from: Float64Array,
    transposed: boolean,
  ): Float64Array {
    const { states } = this.pass;
    const to = new Float64Array(from.length);
    for (let vertex = 0; vertex + 1 < edgeStarts.length; vertex++) {
      const first = edgeStarts[vertex];
      const end = edgeStarts[vertex + 1];
      let loops = this.design.selfLoops || first === end;
      for (let edge = first; loops && edge < end; edge++) loops = sources[edge] !== vertex;
      const share = 1 / (end - first + Number(loops));
      for (let edge = first; edge < end + Number(loops); edge++) {
        const other = edge < end ? sources[edge] : vertex;
        const read = (transposed ? vertex : other) * states;
        const write = (transposed ? other : vertex) * states;
        for (let at = 0; at < states; at++) to[write + at] += share * from[read + at];
      }
    }
    return to;
  }
}
