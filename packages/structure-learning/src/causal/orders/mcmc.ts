/** Order MCMC (Friedman and Koller, 2003) with parallel tempering. */
import type { Random, Task } from "@tracta/core";
import type { OrderProblem } from "../contracts.js";
import { allowedOrder, masksUnder } from "./orders.js";

const HOTTEST = 0.05;

class Chain {
  readonly order: Int32Array;
  logWeight = 0;
  readonly #problem: OrderProblem;
  readonly #random: Random;
  readonly #masks: Int32Array;
  readonly #proposed: Int32Array;
  readonly #weights: Float64Array;

  constructor(problem: OrderProblem, random: Random) {
    [this.#problem, this.#random] = [problem, random];
    this.order = Int32Array.from(allowedOrder(problem, random));
    this.#masks = masksUnder(problem, this.order);
    this.#proposed = new Int32Array(problem.size);
    this.#weights = new Float64Array(problem.size);
  }

  sweep(coldness: number): void {
    this.#reinsert(coldness);
    this.#swap(coldness);
    const { size, logSums } = this.#problem;
    let total = 0;
    for (let variable = 0; variable < size; variable++)
      total += logSums[variable][this.#masks[variable]];
    this.logWeight = total;
  }

  /** Takes a variable out, and draws its new place among all of them. */
  #reinsert(coldness: number): void {
    const { size, logSums, bits, inherited } = this.#problem;
    const { order } = this;
    const masks = this.#masks;
    const weights = this.#weights;
    const old = this.#random.integer(size);
    const moved = order[old];
    order.copyWithin(old, old + 1);

    // The weight of each place, up to a constant. Passing a child that needs it ends the choice.
    let mask = inherited[moved];
    let passed = 0;
    let largest = -Infinity;
    for (let place = 0; ; place++) {
      weights[place] = passed + logSums[moved][mask];
      largest = Math.max(largest, weights[place]);
      if (place === size - 1) break;
      const other = order[place];
      const bit = bits[other * size + moved];
      if (bit !== 0)
        passed += logSums[other][masks[other] & ~bit] - logSums[other][masks[other] | bit];
      mask |= bits[moved * size + other];
    }
    for (let place = 0; place < size; place++)
      weights[place] = Math.exp(coldness * (weights[place] - largest));

    const chosen = this.#random.choose(weights);
    masks[moved] = inherited[moved];
    for (let place = 0; place < size - 1; place++) {
      const other = order[place];
      const bit = bits[other * size + moved];
      masks[other] = place < chosen ? masks[other] & ~bit : masks[other] | bit;
      if (place < chosen) masks[moved] |= bits[moved * size + other];
    }
    order.copyWithin(chosen + 1, chosen);
    order[chosen] = moved;
  }

  /** Proposes that two variables change places. */
  #swap(coldness: number): void {
    const { size, logSums, bits } = this.#problem;
    const { order } = this;
    const masks = this.#masks;
    const proposed = this.#proposed;
    const one = this.#random.integer(size);
    const another = this.#random.integer(size);
    const low = Math.min(one, another);
    const high = Math.max(one, another);
    if (low === high) return;
    const early = order[low];
    const late = order[high];
    proposed[low] = masks[early] | bits[early * size + late];
    proposed[high] = masks[late] & ~bits[late * size + early];
    for (let place = low + 1; place < high; place++) {
      const other = order[place];
      proposed[place] = (masks[other] & ~bits[other * size + early]) | bits[other * size + late];
      proposed[low] |= bits[early * size + other];
      proposed[high] &= ~bits[late * size + other];
    }
    let gain = 0;
    for (let place = low; place <= high; place++) {
      const table = logSums[order[place]];
      gain += table[proposed[place]] - table[masks[order[place]]];
    }
    if (!(this.#random.uniform() < Math.exp(coldness * gain))) return;
    for (let place = low; place <= high; place++) masks[order[place]] = proposed[place];
    order[low] = late;
    order[high] = early;
  }
}

/** The chains and sweeps for a whole problem. A sweep moves one variable, so more need more. */
export const fullRun = (size: number): Run => ({
  chains: 8,
  sweeps: Math.round(20_000 * Math.max(1, size / 16)),
});

export interface Run {
  readonly chains: number;
  readonly sweeps: number;
}

/**
 * Shows `visit` each chain's order after each sweep but the first quarter. Level 0 follows the
 * posterior, and higher levels ever flatter versions of it.
 */
export async function sampleOrders(
  problem: OrderProblem,
  { chains: count, sweeps }: Run,
  { random, task }: { random: Random; task: Task },
  visit: (order: Int32Array, level: number) => void,
): Promise<void> {
  const chains = Array.from({ length: count }, () => new Chain(problem, random));
  const coldness = chains.map((_, level) => HOTTEST ** (level / (count - 1)));
  const advance = (from: number, to: number): void => {
    for (let sweep = from; sweep < to; sweep++) {
      for (let level = 0; level < count; level++) chains[level].sweep(coldness[level]);
      for (let level = 1; level < count; level++) {
        const colder = chains[level - 1];
        const gain =
          (coldness[level - 1] - coldness[level]) * (chains[level].logWeight - colder.logWeight);
        if (!(random.uniform() < Math.exp(gain))) continue;
        chains[level - 1] = chains[level];
        chains[level] = colder;
      }
      for (let level = 0; level < count && sweep >= sweeps / 4; level++)
        visit(chains[level].order, level);
    }
  };
  for (let from = 0; from < sweeps; from += 500) {
    advance(from, Math.min(sweeps, from + 500));
    task.report("Sampling orders", from / sweeps);
    await task.pause();
  }
}
