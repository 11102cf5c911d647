/** Sums over all orders, by dynamic programming over their prefixes (Koivisto and Sood, 2004). */
import type { Random, Task } from "@tracta/core";
import type { OrderProblem } from "../contracts.js";
import { lowestBit } from "../parents/masks.js";
import type { Tables } from "./orders.js";

export const MOST_EXACT_VARIABLES = 20;
const HALF = MOST_EXACT_VARIABLES / 2;
const SETS_BETWEEN_PAUSES = 2 ** 14;

/** The total weight of the orders of each set of variables, when that set comes first. */
export class Prefixes {
  readonly size: number;
  readonly all: number;
  readonly logWeights: Float64Array;
  readonly #tables: Tables;
  /** By variable, the part of its mask that the low and the high half of a set give. */
  readonly #halves: Int32Array;

  private constructor({ size, bits, inherited }: OrderProblem, tables: Tables) {
    [this.size, this.all, this.#tables] = [size, 2 ** size - 1, tables];
    this.logWeights = new Float64Array(2 ** size);
    this.#halves = new Int32Array(size << (HALF + 1));
    for (let part = 0; part < 2 * size; part++) {
      const [variable, first, start] = [part >> 1, (part & 1) * HALF, part << HALF];
      this.#halves[start] = inherited[variable];
      for (let set = 1; set < 2 ** Math.min(HALF, size - first); set++) {
        const bit = bits[variable * size + first + lowestBit(set)];
        this.#halves[start + set] = this.#halves[start + (set & (set - 1))] | bit;
      }
    }
  }

  /** With `maximize`, a set's weight is that of its best order. */
  static async of(
    problem: OrderProblem,
    tables: Tables,
    task: Task,
    maximize = false,
  ): Promise<Prefixes> {
    const prefixes = new Prefixes(problem, tables);
    for (let from = 1; from <= prefixes.all; from += SETS_BETWEEN_PAUSES) {
      prefixes.#fill(from, Math.min(prefixes.all + 1, from + SETS_BETWEEN_PAUSES), maximize);
      await task.pause();
    }
    return prefixes;
  }

  maskOf(variable: number, earlier: number): number {
    const start = variable << (HALF + 1);
    return (
      this.#halves[start + (earlier & ((1 << HALF) - 1))] |
      this.#halves[start + (1 << HALF) + (earlier >> HALF)]
    );
  }

  /** The log-weight of the orders of `set` that end in `last`. */
  ending(set: number, last: number): number {
    const earlier = set - (1 << last);
    return this.logWeights[earlier] + this.#tables[last][this.maskOf(last, earlier)];
  }

  /** The probability that each set is a prefix. Sets of less than `least` pass nothing on. */
  async reach(
    task: Task,
    least: number,
    visit?: (last: number, mask: number, flow: number) => void,
  ): Promise<Float64Array> {
    const reach = new Float64Array(this.all + 1);
    reach[this.all] = 1;
    const passDown = (from: number, to: number): void => {
      for (let set = from; set > to; set--) {
        if (!(reach[set] > least)) continue;
        for (let rest = set; rest !== 0; rest &= rest - 1) {
          const last = lowestBit(rest);
          const flow = reach[set] * Math.exp(this.ending(set, last) - this.logWeights[set]);
          reach[set - (1 << last)] += flow;
          if (flow > least) visit?.(last, this.maskOf(last, set - (1 << last)), flow);
        }
      }
    };
    for (let from = this.all; from > 0; from -= SETS_BETWEEN_PAUSES) {
      passDown(from, Math.max(0, from - SETS_BETWEEN_PAUSES));
      await task.pause();
    }
    return reach;
  }

  /** A random order, or without `random` the one that takes the heaviest step each time. */
  walkBack(random?: Random): number[] {
    const order = new Array<number>(this.size);
    const weights = new Float64Array(this.size);
    for (let set = this.all, place = this.size - 1; place >= 0; place--) {
      for (let last = 0; last < this.size; last++) {
        weights[last] =
          set & (1 << last) ? Math.exp(this.ending(set, last) - this.logWeights[set]) : 0;
      }
      order[place] = random ? random.choose(weights) : weights.lastIndexOf(Math.max(...weights));
      set -= 1 << order[place];
    }
    return order;
  }

  #fill(from: number, to: number, maximize: boolean): void {
    const terms = new Float64Array(this.size);
    for (let set = from; set < to; set++) {
      let count = 0;
      let largest = -Infinity;
      for (let rest = set; rest !== 0; rest &= rest - 1) {
        const term = this.ending(set, lowestBit(rest));
        terms[count++] = term;
        if (term > largest) largest = term;
      }
      let total = 0;
      for (let at = 0; at < count && !maximize; at++) {
        if (terms[at] > largest - 37) total += Math.exp(terms[at] - largest);
      }
      this.logWeights[set] = total > 0 ? largest + Math.log(total) : largest;
    }
  }
}
