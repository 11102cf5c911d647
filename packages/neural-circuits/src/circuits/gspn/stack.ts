/** Layers of templates over whole graphs, in which the neighbours' posteriors set a vertex's weights. */
import { checkStored, limitExceeded, type Random } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { Dense } from "@tracta/numerics/dense";
import { isCount } from "../../files.js";
import { kMeans } from "../fitting/k-means.js";
import { select } from "../fitting/rows.js";
import { Emissions, softmax, unsoftmax } from "./emissions.js";
import type { Attribute, GraphArrays } from "./graphs.js";
import { type EdgeDesign, Relations } from "./relations.js";
import { TemplatePass, type Unit } from "./template.js";

export const SHORTCUTS = ["none", "average", "lower"] as const;
export const MOST_LAYERS = 64;
/** Of vertices, layers and states in one batch. Each takes about 40 bytes, and 8 for each further relation. */
const MOST_CELLS = 2 ** 25;
const DIAGONAL_LOGIT = 3;

export interface Design {
  /** A number is standardised by its shift and scale. */
  readonly attributes: readonly (Attribute & { readonly shift: number; readonly scale: number })[];
  readonly edgeAttributes: readonly EdgeDesign[];
  readonly template: readonly Unit[];
  readonly layers: number;
  readonly selfLoops: boolean;
  /** Of the training graphs, so that a command reads others as they were. */
  readonly directed?: boolean;
  readonly shortcuts: string;
}

/** A layer's distributions, from its parameters. */
interface Layer {
  /** The prior in layer 0. Later, for each relation, the matrix from a neighbour's state to the vertex's, with a block for each sum. */
  readonly transition: Float64Array;
  /** The same, times the weight of each relation's attribute. */
  readonly weighted: Float64Array;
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
  /** The cells that the top layer saw. */
  readonly scored: Float64Array;
  readonly layers: readonly LayerRun[];
  /** By vertex, the top layer's log-value in standard units. */
  readonly scores: Float64Array;
}

export class Stack {
  readonly pass: TemplatePass;
  readonly emissions: Emissions;
  readonly relations: Relations;
  /** By layer, the logits of its transition and its free emissions. Then the logits of the edge attributes' weights. */
  readonly size: number;
  #edgeWeights = new Float64Array();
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
    this.relations = new Relations(design.edgeAttributes, this.pass.states, design.selfLoops);
    this.size = this.#startOf(layers) + design.edgeAttributes.length;
  }

  get top(): Layer {
    return this.#layers[this.design.layers - 1];
  }

  /**
   * All layers start from the same centres, so that their states line up. All relations start alike.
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
    parameters.fill(0, this.#startOf(this.design.layers));
    const matrix = this.pass.states ** 2;
    for (const layer of range(this.design.layers)) {
      const first = this.#startOf(layer);
      for (let relation = 1; layer > 0 && relation < this.relations.count; relation++)
        parameters.copyWithin(first + relation * matrix, first, first + matrix);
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

  /** Gives all layers the first one's emissions, and makes a state tend to pass on as itself. */
  align(parameters: Float64Array): void {
    const { states } = this.pass;
    const { size } = this.emissions;
    for (let layer = 1; layer < this.design.layers; layer++) {
      const first = this.#startOf(layer);
      for (let row = 0; row < this.relations.count * states; row++)
        parameters[first + row * states + (row % states)] += DIAGONAL_LOGIT;
      parameters.copyWithin(this.#startOf(layer + 1) - size, states, states + size);
    }
  }

  /** Takes up parameters, for the passes that follow. */
  use(parameters: Float64Array): this {
    const { emissions, design } = this;
    const edgeWeights = parameters.slice(this.#startOf(design.layers), this.size);
    softmax(edgeWeights, edgeWeights, 0, edgeWeights.length);
    this.#edgeWeights = edgeWeights;
    const layers = range(design.layers).map((layer) => {
      const start = this.#startOf(layer);
      const end = this.#startOf(layer + 1);
      const logits = parameters.subarray(start, end - emissions.size);
      const transition = new Float64Array(logits.length);
      this.#eachRow(layer, (first, count) => softmax(logits, transition, first, count));
      return {
        transition,
        weighted:
          layer > 0 && edgeWeights.length > 1
            ? transition.map((share, at) => share * edgeWeights[this.#ownerOf(at)])
            : transition,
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

  /** @param scored - Cells for the top layer, in place of those that the others see. */
  run(graphs: GraphArrays, scored = graphs.cells): Run {
    const { pass, emissions, dense, relations } = this;
    const vertices = graphs.edgeStarts.length - 1;
    const { states } = pass;
    const most = Math.floor((5 * MOST_CELLS) / (4 + relations.count));
    if (vertices * states * this.design.layers > most) {
      throw limitExceeded(
        `${vertices} vertices at once, times ${states} states and ${this.design.layers} layers, pass ${most}. Use fewer of these, or a smaller batch.`,
      );
    }
    const scores = new Float64Array(vertices);
    const layers: LayerRun[] = [];
    for (const { weighted, values, logValues } of this.#layers) {
      const cells = layers.length === this.design.layers - 1 ? scored : graphs.cells;
      const below = layers.at(-1);
      const heard = below && relations.gather(graphs, below.messages);
      const priors =
        heard && vertices > 0
          ? dense.multiply(heard, weighted, { rows: vertices, columns: states })
          : new Float64Array(vertices * states);
      const local = new Float64Array(priors.length);
      const messages = new Float64Array(priors.length);
      for (let vertex = 0; vertex < vertices; vertex++) {
        if (!heard) priors.set(weighted, vertex * states);
        emissions.emit(values, logValues, cells, vertex);
        scores[vertex] = pass.up(priors, local, vertex * states);
        pass.down(priors, local, vertex * states, messages);
      }
      layers.push({ heard, priors, local, messages });
    }
    return { graphs, scored, layers, scores };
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
    { graphs, scored, layers, scores }: Run,
    scoreSlope: number,
    gradient: Float64Array,
    embeddingSlopes?: Float64Array,
  ): void {
    const { pass, emissions, dense, relations } = this;
    const vertices = scores.length;
    const { states } = pass;
    const width = relations.count * states;
    const edgeWeights = this.#edgeWeights;
    const byEdgeWeights = new Float64Array(edgeWeights.length);
    const top = layers.length - 1;
    if (vertices === 0) return;
    const emissionSlopes = layers.map((_, layer) =>
      gradient.subarray(this.#startOf(layer + 1) - emissions.size, this.#startOf(layer + 1)),
    );
    let slopes: Float64Array = new Float64Array(vertices * states);
    for (let layer = top; layer >= 0; layer--) {
      const { heard, priors, local } = layers[layer];
      const { transition, weighted, values } = this.#layers[layer];
      const cells = layer === top ? scored : graphs.cells;
      for (let vertex = 0; vertex < vertices; vertex++) {
        const from = (vertex * layers.length + layer) * states;
        for (let at = 0; embeddingSlopes && at < states; at++)
          slopes[vertex * states + at] += embeddingSlopes[from + at];
        pass.back(priors, local, vertex * states, layer === top ? scoreSlope : 0, slopes);
        emissions.addSlopes(values, cells, vertex, emissionSlopes[layer]);
      }
      const byTransition = heard
        ? dense.multiply(heard, slopes, { rows: width, columns: states, transposeA: true })
        : new Float64Array(states);
      for (let at = 0; !heard && at < slopes.length; at++) byTransition[at % states] += slopes[at];
      for (let at = 0; weighted !== transition && at < transition.length; at++) {
        byEdgeWeights[this.#ownerOf(at)] += byTransition[at] * transition[at];
        byTransition[at] *= edgeWeights[this.#ownerOf(at)];
      }
      this.#eachRow(layer, (first, count) => {
        unsoftmax(transition, byTransition, first, count);
        gradient.set(byTransition.subarray(first, first + count), this.#startOf(layer) + first);
      });
      if (heard)
        slopes = relations.scatter(
          graphs,
          dense.multiply(slopes, weighted, { rows: vertices, columns: width, transposeB: true }),
        );
    }
    unsoftmax(edgeWeights, byEdgeWeights, 0, edgeWeights.length);
    gradient.set(byEdgeWeights, this.#startOf(layers.length));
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
    const transition = this.relations.count * states * states;
    return layer * this.emissions.size + (layer > 0 ? states + (layer - 1) * transition : 0);
  }

  /** The edge attribute of an entry of a transition. */
  #ownerOf(entry: number): number {
    return this.relations.owners[Math.floor(entry / this.pass.states ** 2)];
  }

  /** Visits the stretches of a layer's transition that sum to 1. */
  #eachRow(layer: number, visit: (first: number, count: number) => void): void {
    const { states, sums } = this.pass;
    for (const [first, count] of sums) {
      if (layer === 0) visit(first, count);
      for (let relation = 0; layer > 0 && relation < this.relations.count; relation++)
        for (let row = first; row < first + count; row++)
          visit((relation * states + row) * states + first, count);
    }
  }
}
