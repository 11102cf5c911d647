/**
 * A circuit over categories, for one row at a time. A search asks about a few rows between calls of
 * the classifier, where a backend's call would cost more than the work. And LearnSPN's thousands of
 * one-unit leaves would each be several tensor operations in training.
 */

import type { Circuit } from "@tracta/circuits";
import { invalidModel } from "@tracta/core";

/** A product of tables and of earlier nodes, or, with weights, a sum of earlier nodes. */
interface Node {
  readonly leaves: number[];
  readonly children: number[];
  readonly logWeights?: number[];
}

/** A product moves into its logarithm before it could underflow. */
const TINY = 1e-150;

export class SoftCircuit {
  readonly #nodes: Node[] = [];
  readonly #offsets = [0];
  /** By leaf: its column, and where its table starts. */
  readonly #columns: Int32Array;
  readonly #starts: Int32Array;
  readonly #tables: Float64Array;
  readonly #leafValues: Float64Array;
  readonly #logs: Float64Array;
  readonly #flows: Float64Array;

  constructor(readonly circuit: Circuit) {
    const offsets = this.#offsets;
    for (const variable of circuit.variables) {
      offsets.push(
        offsets[offsets.length - 1] + (variable.kind === "category" ? variable.states : 0),
      );
    }
    const columns: number[] = [];
    const starts: number[] = [];
    const tables: number[] = [];
    const add = (node: Node): number => this.#nodes.push(node) - 1;
    // By block and unit, a node, or the complement of a leaf.
    const made: number[][] = [];
    const asNode = (item: number): number =>
      item < 0 ? add({ leaves: [~item], children: [] }) : item;
    for (const block of circuit.blocks) {
      const make = (_: unknown, unit: number): number => {
        if (block.kind === "product") {
          const items = block.children.map((child) => made[child][unit]);
          const leaves = items.filter((item) => item < 0).map((item) => ~item);
          return add({ leaves, children: items.filter((item) => item >= 0) });
        }
        if (block.kind === "sum") {
          const children = block.children.flatMap((child) => made[child]).map(asNode);
          const logWeights = children.map((_, at) =>
            Math.log(block.weights[unit * children.length + at]),
          );
          return add({ leaves: [], children, logWeights });
        }
        if (block.family !== "categorical" || block.parameters.some((share) => !(share > 0)))
          throw invalidModel("Recourse needs a circuit of smoothed categorical leaves.");
        starts.push(tables.length);
        for (let at = unit; at < block.parameters.length; at += block.units)
          tables.push(block.parameters[at]);
        return ~(columns.push(block.variables[0]) - 1);
      };
      made.push(Array.from({ length: block.units }, make));
    }
    add({ leaves: [], children: [asNode(made[made.length - 1][0])] });
    this.#columns = Int32Array.from(columns);
    this.#starts = Int32Array.from(starts);
    this.#tables = Float64Array.from(tables);
    this.#leafValues = new Float64Array(columns.length);
    this.#logs = new Float64Array(this.#nodes.length);
    this.#flows = new Float64Array(this.#nodes.length);
  }

  /** log p of one state for each column. A column at -1 is summed out. */
  logLikelihood(states: ArrayLike<number>): number {
    const values = this.#leafValues;
    const columns = this.#columns;
    const starts = this.#starts;
    const tables = this.#tables;
    for (let leaf = 0; leaf < values.length; leaf++) {
      const state = states[columns[leaf]];
      values[leaf] = state < 0 ? 1 : tables[starts[leaf] + state];
    }
    return this.#up();
  }

  /**
   * The logarithm of the mean probability of rows whose columns are drawn from `q`, which runs over
   * the states of all columns. Adds `scale` times its gradient by `q` to `gradient`.
   */
  logExpectation(q: Float64Array, gradient: Float64Array, scale = 1): number {
    const values = this.#leafValues;
    const columns = this.#columns;
    const starts = this.#starts;
    const tables = this.#tables;
    const offsets = this.#offsets;
    const logs = this.#logs;
    const flows = this.#flows.fill(0);
    for (let leaf = 0; leaf < values.length; leaf++) {
      const end = offsets[columns[leaf] + 1];
      let value = 0;
      for (let state = offsets[columns[leaf]], at = starts[leaf]; state < end; )
        value += q[state++] * tables[at++];
      values[leaf] = value;
    }
    const result = this.#up();
    flows[flows.length - 1] = 1;
    for (let node = flows.length - 1; node >= 0; node--) {
      const { leaves, children, logWeights } = this.#nodes[node];
      const flow = flows[node];
      // Most of a mixture is far from any one row, and would add nothing to the last digit.
      if (flow < 1e-18) continue;
      for (let at = 0; at < children.length; at++) {
        const share = logWeights ? Math.exp(logWeights[at] + logs[children[at]] - logs[node]) : 1;
        flows[children[at]] += flow * share;
      }
      for (const leaf of leaves) {
        const end = offsets[columns[leaf] + 1];
        const factor = (scale * flow) / values[leaf];
        for (let state = offsets[columns[leaf]], at = starts[leaf]; state < end; )
          gradient[state++] += factor * tables[at++];
      }
    }
    return result;
  }

  #up(): number {
    const values = this.#leafValues;
    const logs = this.#logs;
    for (let node = 0; node < logs.length; node++) {
      const { leaves, children, logWeights } = this.#nodes[node];
      if (logWeights) {
        let peak = -Infinity;
        let total = 0;
        for (let at = 0; at < children.length; at++)
          peak = Math.max(peak, logWeights[at] + logs[children[at]]);
        for (let at = 0; at < children.length; at++)
          total += Math.exp(logWeights[at] + logs[children[at]] - peak);
        logs[node] = peak + Math.log(total);
        continue;
      }
      let log = 0;
      let product = 1;
      for (const child of children) log += logs[child];
      for (const leaf of leaves) {
        product *= values[leaf];
        if (product >= TINY) continue;
        log += Math.log(product);
        product = 1;
      }
      logs[node] = log + Math.log(product);
    }
    return logs[logs.length - 1];
  }
}
