import { findLevel } from "../leaves/cut.js";
import type { Shard } from "../plan/contract.js";
import type { Evaluator } from "../plan/evaluator.js";
import { Step } from "../plan/plan.js";
import { RowPass } from "../plan/row-pass.js";

/** A uniform number for one step of one walk. The kernels make the same, so all backends draw alike. */
function uniformAt(key: number, step: number): number {
  let bits = key + Math.imul(step, 0x9e3779b9);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (((bits ^ (bits >>> 16)) >>> 0) + 0.5) / 2 ** 32;
}

/** Walks down from the root of one row, in float64: at random, or along the largest terms. */
export class Walker {
  readonly #evaluator: Evaluator;
  readonly #pass: RowPass;
  readonly #path: Int32Array;
  readonly #stack: Int32Array;
  /** Laid out like the parameters: the running totals of the terms of each sum's units. */
  readonly #totals: Float64Array;
  /** By unit, whether its totals are those of the current row. */
  readonly #known: Uint8Array;
  /** Without evidence, every unit has the value 1. */
  #blank = false;

  constructor(evaluator: Evaluator) {
    const { plan, parameters } = evaluator;
    this.#evaluator = evaluator;
    this.#pass = new RowPass(plan);
    this.#path = new Int32Array(2 * plan.variables + 1);
    this.#stack = new Int32Array(2 * plan.variables);
    this.#totals = new Float64Array(parameters.length);
    this.#known = new Uint8Array(this.#pass.logs.length);
  }

  /** Takes up a shard of one row. Returns whether that row is possible. */
  prepare(shard: Shard, maximize = false): boolean {
    this.#known.fill(0);
    this.#blank =
      !maximize &&
      shard.codes.every((code) => code < 0) &&
      [...shard.supplied.values()].every((logs) => logs.every((log) => log === 0));
    return (
      this.#blank || this.#pass.upward(this.#evaluator.parameters, shard, 0, maximize) > -Infinity
    );
  }

  /**
   * Returns a path, in the form of a pass's `paths`, which is valid until the next call.
   *
   * @param key - A random word. Without it, the walk follows the largest terms.
   */
  walk(key?: number): Int32Array {
    const { steps, units, childStarts, children } = this.#evaluator.plan;
    const stack = this.#stack;
    const path = this.#path;
    let depth = 0;
    let length = 0;
    stack[depth++] = steps.length - 1;
    stack[depth++] = 0;
    while (depth > 0) {
      const unit = stack[--depth];
      const step = stack[--depth];
      let link = childStarts[step];
      if (steps[step] === Step.product) {
        for (; link < childStarts[step + 1]; link++) {
          stack[depth++] = children[link];
          stack[depth++] = unit;
        }
      } else if (steps[step] === Step.sum) {
        let input =
          key === undefined ? this.#largestInput(step, unit) : this.#drawInput(step, unit, key);
        while (input >= units[children[link]]) input -= units[children[link++]];
        stack[depth++] = children[link];
        stack[depth++] = input;
      } else {
        path[length++] = step;
        path[length++] = unit;
      }
    }
    path[length] = -1;
    return path;
  }

  #termsOf(step: number, unit: number, first: number, count: number): Float64Array {
    const weights = this.#evaluator.parameters.subarray(first, first + count);
    if (this.#blank) return weights;
    const own = this.#pass.logs[this.#pass.starts[step] + unit];
    const terms = this.#pass.inputsOf(step);
    for (let input = 0; input < count; input++)
      terms[input] = Math.exp(Math.log(weights[input]) + terms[input] - own);
    return terms;
  }

  #largestInput(step: number, unit: number): number {
    const { offsets, units } = this.#evaluator.plan;
    const count = (offsets[step + 1] - offsets[step]) / units[step];
    const terms = this.#termsOf(step, unit, offsets[step] + unit * count, count);
    return terms.reduce((best, term, input) => (term > terms[best] ? input : best), 0);
  }

  #drawInput(step: number, unit: number, key: number): number {
    const { offsets, units } = this.#evaluator.plan;
    const count = ((offsets[step + 1] - offsets[step]) / units[step]) | 0;
    const first = offsets[step] + unit * count;
    const totals = this.#totals;
    if (!this.#known[this.#pass.starts[step] + unit]) {
      const terms = this.#termsOf(step, unit, first, count);
      for (let input = 0, total = 0; input < count; input++) {
        total += terms[input];
        totals[first + input] = total;
      }
      this.#known[this.#pass.starts[step] + unit] = 1;
    }
    return findLevel(totals, first, first + count - 1, uniformAt(key, step)) - first;
  }
}
