/**
 * Variational inference with pairwise structure (Yin, Wang and Sarkar, "A Theoretical Case Study of
 * Structured Variational Inference for Community Detection", 2020).
 */
import type { Task } from "@tracta/core";
import { softmax } from "@tracta/numerics";
import { neighboursOf } from "../graphs/graph.js";
import {
  type Coupling,
  gainAround,
  type LinkRates,
  type LinkWeights,
  type Rates,
  type Setting,
  selfInformation,
  sizesOf,
  type Updater,
  weightsByLabel,
  weightsOf,
} from "./beliefs.js";

/** A table gets a new shift if a logit is this far above it, or if its weights sum to less than this. */
const FAR = 200;
const FAINT = 1e-80;

/** Nodes in pairs, each pair with a joint table. The cell of labels a and b is `b * classes + a`. */
export class PairwiseUpdater implements Updater {
  readonly logits: Float64Array;
  /** exp(logit - shift), so that a stage takes one exponential for each pair. */
  readonly #weights: Float64Array;
  readonly #shifts: Float64Array;
  /** For each pair, the entry of `targets` that links it, or -1. */
  readonly #linked: Int32Array;
  /** For each node, its probability of a label less that of label 0: one for each end of a pair. */
  readonly #leans: [Float64Array, Float64Array];
  readonly #activities: Float64Array;

  /**
   * @param order - The nodes, two by two. An odd one out is updated as in mean field.
   * @param staged - How many iterations go logit by logit. Later ones go pair by pair.
   */
  constructor(
    private readonly setting: Setting,
    private readonly marginals: Float64Array,
    private readonly order: Int32Array,
    private staged: number,
    private readonly task: Task,
  ) {
    const { size, classes, graph } = setting;
    const pairs = size >> 1;
    this.logits = new Float64Array(pairs * classes * classes);
    this.#weights = this.logits.map(() => 1);
    this.#shifts = new Float64Array(pairs);
    this.#linked = new Int32Array(pairs).map((_, pair) => {
      const at = neighboursOf(graph, order[2 * pair]).indexOf(order[2 * pair + 1]);
      return at < 0 ? -1 : graph.offsets[order[2 * pair]] + at;
    });
    this.#leans = [new Float64Array(size), new Float64Array(size)];
    this.#activities = setting.activities ?? new Float64Array(size).fill(1);
  }

  async update(rates: Rates): Promise<void> {
    if (this.staged-- > 0) {
      // The marginals are refreshed after each logit. All from the same ones would fail as mean field does.
      for (let cell = 1; cell < this.setting.classes ** 2; cell++) {
        this.setLogit(cell, rates);
        for (let pair = 0; pair < this.#linked.length; pair++) this.#refresh(pair);
        await this.task.pause();
      }
    } else await this.#ascend(rates);
    if (this.setting.size % 2 === 0) return;
    const { marginals } = this;
    const { classes } = this.setting;
    const node = this.order[this.order.length - 1];
    marginals.fill(0, node * classes, (node + 1) * classes);
    const sizes = sizesOf(marginals, classes, this.#activities);
    const weights = weightsByLabel(rates, this.setting);
    const scores = sizes.map((size, label) => this.#field(node, label, weights[label], size));
    softmax(scores);
    this.marginals.set(scores, node * classes);
  }

  /** Sets one cell's logit in every pair to its best value under the present marginals, with one rate for all communities. */
  setLogit(cell: number, rates: LinkRates): void {
    const { classes, logPriors } = this.setting;
    const { order, logits } = this;
    const weights = weightsOf(rates, this.setting);
    const { gain, cost } = weights;
    const cells = classes * classes;
    const labels = [cell % classes, Math.floor(cell / classes)];
    const totals = labels.map((label, end) => this.#lean(label, end));
    for (let pair = 0; pair < this.#linked.length; pair++) {
      const bond = this.#bond(pair, weights);
      let logit = labels[0] === labels[1] ? 0 : -bond;
      for (let end = 0; end < 2; end++) {
        if (labels[end] === 0) continue;
        const leans = this.#leans[end];
        const node = order[2 * pair + end];
        const partner = order[2 * pair + 1 - end];
        const activity = this.#activities[node];
        logit +=
          logPriors[labels[end]] -
          logPriors[0] +
          gainAround(this.setting, node, gain, leans) -
          cost * activity * (totals[end] - activity * leans[node]) -
          bond * leans[partner];
      }
      const at = pair * cells + cell;
      logits[at] = logit;
      const height = logit - this.#shifts[pair];
      if (height > FAR) this.#reshift(pair);
      else this.#weights[at] = Math.exp(height);
    }
  }

  /**
   * Gives one pair after the other its best table, which never lowers the bound. Stages escape a
   * random start, but on sparse graphs their simultaneous moves swing the sizes back and forth.
   */
  async #ascend(rates: Rates): Promise<void> {
    const { marginals, order, logits } = this;
    const { classes } = this.setting;
    const weights = weightsByLabel(rates, this.setting);
    const activities = this.#activities;
    const sizes = sizesOf(marginals, classes, activities);
    const fields = new Float64Array(2 * classes);
    const cells = classes * classes;
    for (let pair = 0; pair < this.#linked.length; pair++) {
      // Taken out of the marginals, the pair adds nothing to its own fields.
      for (let at = 0; at < 2 * classes; at++) {
        const node = order[2 * pair + Number(at >= classes)];
        const cell = node * classes + (at % classes);
        sizes[at % classes] -= activities[node] * marginals[cell];
        marginals[cell] = 0;
      }
      for (let at = 0; at < 2 * classes; at++) {
        const node = order[2 * pair + Number(at >= classes)];
        const label = at % classes;
        fields[at] = this.#field(node, label, weights[label], sizes[label]);
      }
      const base = fields[0] + fields[classes] + this.#bond(pair, weights[0]);
      for (let second = 0, at = pair * cells; second < classes; second++) {
        for (let first = 0; first < classes; first++) {
          const bond = first === second ? this.#bond(pair, weights[first]) : 0;
          logits[at++] = fields[first] + fields[classes + second] + bond - base;
        }
      }
      this.#reshift(pair);
      this.#refresh(pair);
      for (let end = 0; end < 2; end++) {
        const node = order[2 * pair + end];
        for (let label = 0; label < classes; label++)
          sizes[label] += activities[node] * marginals[node * classes + label];
      }
      if (pair % 4096 === 0) await this.task.pause();
    }
  }

  /** The logarithm of a label's weight at a node, from the other nodes, of which it holds `size`. */
  #field(node: number, label: number, { gain, cost }: LinkWeights, size: number): number {
    const { setting, marginals } = this;
    const around = gainAround(setting, node, gain, marginals, setting.classes, label);
    return setting.logPriors[label] + around - cost * this.#activities[node] * size;
  }

  #refresh(pair: number): void {
    const { marginals, order } = this;
    const { classes } = this.setting;
    const weights = this.#weights;
    const start = pair * classes * classes;
    let total = 0;
    for (let at = start; at < start + classes * classes; at++) total += weights[at];
    if (total < FAINT) {
      this.#reshift(pair);
      this.#refresh(pair);
      return;
    }
    for (let label = 0; label < classes; label++) {
      let first = 0;
      let second = 0;
      for (let other = 0; other < classes; other++) {
        first += weights[start + other * classes + label];
        second += weights[start + label * classes + other];
      }
      marginals[order[2 * pair] * classes + label] = first / total;
      marginals[order[2 * pair + 1] * classes + label] = second / total;
    }
  }

  coupling(): Coupling {
    const { marginals, order } = this;
    const { classes } = this.setting;
    const cells = classes * classes;
    const edges = new Float64Array(classes);
    const pairs = new Float64Array(classes);
    let information = 0;
    for (let pair = 0; pair < this.#linked.length; pair++) {
      const start = pair * cells;
      let total = 0;
      for (let at = start; at < start + cells; at++) total += this.#weights[at];
      for (let at = start; at < start + cells; at++)
        information += selfInformation(this.#weights[at] / total);
      for (let label = 0; label < classes; label++) {
        const first = marginals[order[2 * pair] * classes + label];
        const second = marginals[order[2 * pair + 1] * classes + label];
        const surplus = this.#weights[start + label * (classes + 1)] / total - first * second;
        pairs[label] += surplus * this.#jointActivity(pair);
        if (this.#linked[pair] >= 0) edges[label] += surplus;
        information -= selfInformation(first) + selfInformation(second);
      }
    }
    return { edges, pairs, information };
  }

  #reshift(pair: number): void {
    const cells = this.setting.classes ** 2;
    const start = pair * cells;
    const end = (pair + 1) * cells;
    let largest = -Infinity;
    for (let at = start; at < end; at++) largest = Math.max(largest, this.logits[at]);
    for (let at = start; at < end; at++) this.#weights[at] = Math.exp(this.logits[at] - largest);
    this.#shifts[pair] = largest;
  }

  /** Fills one of the arrays of leans, and gives its sum by activities. */
  #lean(label: number, end: number): number {
    const leans = this.#leans[end];
    const { marginals } = this;
    const { classes } = this.setting;
    let total = 0;
    for (let node = 0; node < leans.length; node++) {
      leans[node] = marginals[node * classes + label] - marginals[node * classes];
      total += this.#activities[node] * leans[node];
    }
    return total;
  }

  /** What it adds to the log-likelihood if a pair shares a community. */
  #bond(pair: number, { gain, cost }: LinkWeights): number {
    const at = this.#linked[pair];
    const link = at < 0 ? 0 : gain + (this.setting.bonuses?.[at] ?? 0);
    return link - cost * this.#jointActivity(pair);
  }

  #jointActivity(pair: number): number {
    return this.#activities[this.order[2 * pair]] * this.#activities[this.order[2 * pair + 1]];
  }
}
