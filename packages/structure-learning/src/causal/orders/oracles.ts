/** The built-in ways to find probable splits. */
import { limitExceeded } from "@tracta/core";
import { logAddExp, range, sumOf } from "@tracta/numerics";
import type { OrderOracle, OrderProblem } from "../contracts.js";
import { bitCount, membersOf } from "../parents/masks.js";
import { annealParticles } from "./dibs.js";
import { fullRun, sampleOrders } from "./mcmc.js";
import { allowedOrder, masksUnder } from "./orders.js";
import { MOST_EXACT_VARIABLES, Prefixes } from "./prefixes.js";

const MOST_ENUMERATED = 10;

function checkSize(name: string, { size }: OrderProblem, most: number): void {
  if (size <= most) return;
  throw limitExceeded(
    `The oracle "${name}" takes at most ${most} columns, not ${size}. Use the oracle "mcmc".`,
  );
}

function heaviestHalves(
  size: number,
  count: number,
  weightOf: (set: number) => number,
): number[][] {
  const halves = range(2 ** size).filter((set) => bitCount(set) === size >> 1);
  halves.sort((a, b) => weightOf(b) - weightOf(a) || a - b);
  return halves.slice(0, count).map((set) => membersOf(set, range(size)));
}

export const mcmc: OrderOracle = {
  async splits(problem, { count, depth, random, task }) {
    const half = problem.size >> 1;
    // A set is known by the sum of its members' tags. A clash would only cost one proposal.
    const tags = range(problem.size).map(() => random.integer(2 ** 44));
    const seen = new Map<number, { first: Int32Array; votes: number }>();
    const run = depth === 0 ? fullRun(problem.size) : { chains: 4, sweeps: 500 };
    await sampleOrders(problem, run, { random, task }, (order, level) => {
      if (level > 1) return;
      let key = 0;
      for (let place = 0; place < half; place++) key += tags[order[place]];
      const split = seen.get(key) ?? { first: order.slice(0, half), votes: 0 };
      // The next warmer chain breaks ties, and fills the places that the cold one leaves empty.
      split.votes += level === 0 ? 1 : 1 / run.sweeps;
      seen.set(key, split);
    });
    const ranked = [...seen.values()].sort((a, b) => b.votes - a.votes);
    return ranked.slice(0, count).map(({ first }) => [...first]);
  },
};

export const dibs: OrderOracle = {
  async splits(problem, { count, depth, random, task }) {
    const run = depth === 0 ? { particles: 30, steps: 400 } : { particles: 6, steps: 60 };
    const seen = new Map<string, { first: number[]; logWeight: number }>();
    await annealParticles(problem, run, { random, task }, (order) => {
      const first = order.slice(0, problem.size >> 1).sort((a, b) => a - b);
      const logs = Array.from(masksUnder(problem, order), (mask, at) => problem.logSums[at][mask]);
      const logWeight = Math.max(sumOf(logs), seen.get(first.join())?.logWeight ?? -Infinity);
      seen.set(first.join(), { first, logWeight });
    });
    const ranked = [...seen.values()].sort((a, b) => b.logWeight - a.logWeight || 0);
    return ranked.slice(0, count).map(({ first }) => first);
  },
};

export const exact: OrderOracle = {
  async splits(problem, { count, task }) {
    checkSize("exact", problem, MOST_EXACT_VARIABLES);
    const reach = await (await Prefixes.of(problem, problem.logSums, task)).reach(task, 0);
    return heaviestHalves(problem.size, count, (set) => reach[set]);
  },
};

export const enumeration: OrderOracle = {
  async splits(problem, { count }) {
    checkSize("enumeration", problem, MOST_ENUMERATED);
    const { size, logSums, bits } = problem;
    const totals = new Float64Array(2 ** size).fill(-Infinity);
    const masks = problem.inherited.slice();
    const extend = (placed: number, place: number, half: number, logWeight: number): void => {
      if (place === size) totals[half] = logAddExp(totals[half], logWeight);
      for (let next = 0; next < size; next++) {
        if (placed & (1 << next)) continue;
        const longer = placed | (1 << next);
        const weight = logWeight + logSums[next][masks[next]];
        for (let child = 0; child < size; child++) masks[child] ^= bits[child * size + next];
        extend(longer, place + 1, place < size >> 1 ? longer : half, weight);
        for (let child = 0; child < size; child++) masks[child] ^= bits[child * size + next];
      }
    };
    extend(0, 0, 0, 0);
    return heaviestHalves(size, count, (set) => totals[set]);
  },
};

/** Ignores the data. It shows what the other oracles are worth. */
export const random: OrderOracle = {
  splits: async (problem, { count, random }) =>
    range(8 * count).map(() => allowedOrder(problem, random).slice(0, problem.size >> 1)),
};
