/** A flow graph over the places of a layout. */

import type { Tensor, Variable } from "@tensorflow/tfjs";
import { invalidOption, is, quote, TractaError } from "@tracta/core";
import { tensorFlow, type Weights } from "@tracta/neural";
import { logBernoulli } from "../autoencoder/likelihoods.js";
import { Layout, type LayoutSpec } from "../data/layout.js";
import { upTo } from "../data/source.js";
import { beside, type Cells, toCells } from "../data/tensors.js";
import { readSome, UNITS } from "../models/options.js";
import { createFlow } from "./couplings.js";
import { type FlowGraph, planGraph, type Section } from "./graph.js";
import { Padding } from "./padding.js";
import { Passes } from "./passes.js";

export interface FlowSpec {
  readonly layout: LayoutSpec;
  readonly graph: FlowGraph;
  readonly blocks: number;
  readonly width: number;
  readonly likelihood: string;
  /** With the share of each among the training rows. */
  readonly labels?: LayoutSpec;
  readonly shares?: readonly number[];
  /** As an autoencoder's. */
  readonly nonNegative?: readonly number[];
  /** Of a padded graph: the quantiles of each column of numbers. */
  readonly knots?: readonly (readonly number[])[];
}

export const FLOW_RULES = {
  blocks: is.whole(1, 32),
  width: UNITS,
  likelihood: is.oneOf(["gaussian", "bernoulli"]),
};

/** In a padded section, the places for its own and its siblings' cells. */
const ROOM = 16;

/** Rows cut into sections. One is observed in a row only if none of its cells is empty. */
export interface Cut {
  readonly cells: readonly Cells[];
  /** What enters the graph: the cells, with their padding. */
  readonly states: readonly Tensor[];
  readonly observed: Float32Array[];
}

export class FlowNetwork {
  readonly layout: Layout;
  readonly labels?: Layout;
  readonly passes: Passes;
  /** By section, its places in a scaled row. */
  readonly places: readonly (readonly number[])[];
  /** The mean distance of each root coordinate from its location, which scales new draws. */
  readonly spread: Variable;
  readonly #paddings?: readonly Padding[];
  readonly #locations?: Variable;

  constructor(
    weights: Weights,
    readonly spec: FlowSpec,
  ) {
    readSome("fitFlowGraph", spec, FLOW_RULES);
    const tf = tensorFlow();
    const { graph, blocks, width: hidden } = spec;
    this.layout = new Layout(spec.layout);
    this.labels = spec.labels && new Layout(spec.labels);
    const paddingOf = (places: readonly number[]): Padding =>
      new Padding(places, spec.knots ?? [], ROOM);
    const plan = planGraph(graph, (section) => {
      const places = this.#placesOf(section);
      return graph.padded ? paddingOf(places).width : places.length;
    });
    this.places = Object.values(graph.sections).map((section) => this.#placesOf(section));
    if (graph.padded) this.#paddings = this.places.map(paddingOf);
    const all = this.places.flat();
    if (new Set(all).size !== all.length || all.length !== this.layout.width)
      throw invalidOption(
        `The sections must hold each column once, but they have ${all.length} places for ${this.layout.width}. Look for a column that is repeated or left out.`,
      );
    const flows = plan.map(({ bundles, level }, node) =>
      bundles.map(({ identity, links, width }, at) =>
        identity
          ? undefined
          : createFlow(weights, `level${level}.node${node}.bundle${at}`, {
              edges: links.length,
              width,
              blocks,
              hidden,
            }),
      ),
    );
    this.passes = new Passes(plan, flows);
    const { rootWidth } = this.passes;
    this.spread = weights.add("spread", () => tf.ones([rootWidth]), { trainable: false });
    const classes = this.labels?.width;
    if (classes) this.#locations = weights.add("locations", () => tf.zeros([classes, rootWidth]));
  }

  #placesOf(section: Section): number[] {
    const { spans, spec } = this.layout;
    return section.flatMap((column) => {
      const span =
        spans[
          spec.columns ? spec.columns.findIndex(({ name }) => name === column) : (column as number)
        ];
      if (span) return [...upTo(span.width, span.start)];
      throw new TractaError(
        "unknown-column",
        `A section has the column ${quote(String(column))}, which the rows lack. Give ${spec.columns ? "names" : `places from 0 to ${spans.length - 1}`}.`,
      );
    });
  }

  cut(values: Float32Array): Cut {
    const { width } = this.layout;
    const rows = values.length / width;
    const observed = this.places.map(() => new Float32Array(rows).fill(1));
    const states: Tensor[] = [];
    const cells = this.places.map((places, section) => {
      const own = new Float32Array(rows * places.length);
      for (let row = 0, to = 0; row < rows; row++) {
        for (const place of places) {
          own[to] = values[row * width + place];
          if (Number.isNaN(own[to++])) observed[section][row] = 0;
        }
      }
      const cut = toCells(own, places.length);
      const padding = this.#paddings?.[section];
      states.push(padding ? tensorFlow().tensor(padding.apply(own), [rows, padding.width]) : cut.x);
      return cut;
    });
    return { cells, states, observed };
  }

  #cellsOf(states: readonly Tensor[], section: number): Tensor {
    const padding = this.#paddings?.[section];
    if (!padding) return states[section];
    const { length } = this.places[section];
    return tensorFlow().slice(states[section], [0, padding.start], [-1, length]);
  }

  /** @param labels - One-hot, with NaN where a label is unknown. Such a row takes the mean location. */
  location(labels: Float32Array): Tensor | undefined {
    const tf = tensorFlow();
    const { shares = [] } = this.spec;
    if (!this.#locations) return undefined;
    const filled = labels.map((value, at) =>
      Number.isNaN(value) ? shares[at % shares.length] : value,
    );
    return tf.matMul(
      tf.tensor(filled, [labels.length / shares.length, shares.length]),
      this.#locations,
    );
  }

  /** Whole rows, from the downward states. */
  join(states: readonly Tensor[]): Tensor {
    const tf = tensorFlow();
    const order = new Int32Array(this.layout.width);
    for (const [at, place] of this.places.flat().entries()) order[place] = at;
    const rows = tf.gather(
      beside(...this.places.map((_, section) => this.#cellsOf(states, section))),
      tf.tensor1d(order, "int32"),
      1,
    );
    return this.spec.likelihood === "bernoulli" ? tf.sigmoid(rows) : rows;
  }

  /**
   * For each row. It is no bound on a likelihood.
   * @param scored - By section, the rows in which its reconstruction counts.
   */
  loss(
    { cells, states, observed }: Cut,
    scored: readonly Float32Array[],
    beta: number,
    location?: Tensor,
  ): Tensor {
    const tf = tensorFlow();
    const [upward, downward] = this.passes.both(states, observed, location);
    const costs = cells.map(({ x, mask }, section) => {
      const guess = this.#cellsOf(downward.states, section);
      const bits = this.spec.likelihood === "bernoulli";
      const each = bits ? logBernoulli(guess, x) : tf.square(tf.sub(guess, x));
      return tf.mul(
        tf.sum(mask ? tf.mul(each, mask) : each, 1),
        tf.tensor(scored[section].map((counts) => counts * (bits ? -1 : 0.5))),
      );
    });
    if (beta === 0) return tf.addN(costs);
    return tf.add(tf.addN(costs), tf.mul(this.passes.penalty(upward, downward, location), beta));
  }
}
