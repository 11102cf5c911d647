/** Builds circuits over orders. */
import { createTask, limitExceeded, type Random, type Task, TractaError } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { OrderOracle, OrderProblem } from "../contracts.js";
import { binomial } from "../parents/masks.js";
import type { OrderCircuit } from "./circuit-values.js";
import { fullRun, sampleOrders } from "./mcmc.js";
import { allowedOrder, maskAfter, masksUnder, subproblem } from "./orders.js";

const MOST_SPLITS = 4_000_000;
/** Four variables have six splits, so from there on all are kept. */
const SMALL_SPLITS = 6;
/** By the number of halvings that bring all columns down to four. */
const DEFAULT_SPLITS = [[], [70], [128, 24], [48, 8, 2], [16, 4, 2, 2], [8, 2, 2, 2, 1]];

export const defaultSplits = (size: number): number[] =>
  DEFAULT_SPLITS[Math.max(0, Math.ceil(Math.log2(size / 4)))];

type Split = readonly [first: number, second: number, logWeight?: number];

class Builder {
  readonly #leaves = new Map<number, number>();
  readonly #nodes = { starts: [0], variables: [] as number[], masks: [] as number[] };
  readonly #splits = {
    firsts: [] as number[],
    seconds: [] as number[],
    logWeights: [] as number[],
  };

  leaf(variable: number, mask: number): number {
    const key = variable * 2 ** 16 + mask;
    const node = this.#leaves.get(key) ?? this.#add(variable, mask);
    this.#leaves.set(key, node);
    return node;
  }

  sum(splits: readonly Split[]): number {
    for (const [first, second, logWeight = 0] of splits) {
      this.#splits.firsts.push(first);
      this.#splits.seconds.push(second);
      this.#splits.logWeights.push(logWeight);
    }
    if (this.#splits.firsts.length <= MOST_SPLITS) return this.#add(0, 0);
    throw limitExceeded(`The circuit passed ${MOST_SPLITS} splits. Ask for fewer "splits".`);
  }

  build(): OrderCircuit {
    const { starts, variables, masks } = this.#nodes;
    const { firsts, seconds, logWeights } = this.#splits;
    return {
      starts: Int32Array.from(starts),
      variables: Int32Array.from(variables),
      masks: Int32Array.from(masks),
      firsts: Int32Array.from(firsts),
      seconds: Int32Array.from(seconds),
      logWeights: Float64Array.from(logWeights),
    };
  }

  #add(variable: number, mask: number): number {
    this.#nodes.starts.push(this.#splits.firsts.length);
    this.#nodes.variables.push(variable);
    return this.#nodes.masks.push(mask) - 1;
  }
}

function choices(size: number, count: number): number[][] {
  if (count === 0) return [[]];
  return size < count
    ? []
    : [
        ...choices(size - 1, count),
        ...choices(size - 1, count - 1).map((rest) => [...rest, size - 1]),
      ];
}

export interface Growth {
  readonly oracle: OrderOracle;
  /** The most splits of a node, by depth. */
  readonly splits: readonly number[];
  readonly random: Random;
  readonly task: Task;
}

/** Distinct splits that knowledge allows, each sorted. A repeated one would count its orders twice. */
async function splitsOf(
  problem: OrderProblem,
  depth: number,
  { oracle, splits, random, task }: Growth,
): Promise<number[][]> {
  const { size, logSums } = problem;
  const half = size >> 1;
  const count = splits[depth] ?? (size > 4 ? 2 : SMALL_SPLITS);
  const proposals =
    binomial(size, half) <= count + 0.5
      ? choices(size, half)
      : await oracle.splits(problem, { count, depth, random, task });
  const kept = new Map<string, number[]>();
  for (const proposal of proposals) {
    const first = range(size).filter((variable) => proposal.includes(variable));
    if (first.length !== half || proposal.length !== half) {
      throw new TractaError(
        "plugin-error",
        `An order oracle must propose ${half} distinct variables below ${size}, but gave [${proposal}].`,
      );
    }
    const allowed = first.every(
      (variable) => logSums[variable][maskAfter(problem, variable, first)] > -Infinity,
    );
    if (allowed && kept.size < count) kept.set(first.join(), first);
  }
  return kept.size > 0
    ? [...kept.values()]
    : [
        allowedOrder(problem, random)
          .slice(0, half)
          .sort((a, b) => a - b),
      ];
}

/** The structure of a circuit. Nodes for the same variables with the same masks are one. */
export async function growCircuit(whole: OrderProblem, growth: Growth): Promise<OrderCircuit> {
  const builder = new Builder();
  const sums = new Map<string, number>();
  const { task } = growth;
  const quiet = createTask({ signal: task.asOptions().signal });

  async function grow(
    problem: OrderProblem,
    names: readonly number[],
    depth: number,
  ): Promise<number> {
    if (problem.size === 1) return builder.leaf(names[0], problem.inherited[0]);
    const key = `${names} ${problem.inherited}`;
    const known = sums.get(key);
    if (known !== undefined) return known;
    const firsts = await splitsOf(problem, depth, {
      ...growth,
      task: depth === 0 ? task.part(0, 0.3) : quiet,
    });
    const splits: Split[] = [];
    for (const first of firsts) {
      const second = range(problem.size).filter((variable) => !first.includes(variable));
      const below = (earlier: number[], part: number[]): Promise<number> =>
        grow(
          subproblem(problem, earlier, part),
          part.map((at) => names[at]),
          depth + 1,
        );
      splits.push([await below([], first), await below(first, second)]);
      if (depth === 0)
        task.report("Growing the circuit", 0.3 + (0.7 * splits.length) / firsts.length);
    }
    if (problem.size > 2) await task.pause();
    const node = builder.sum(splits);
    sums.set(key, node);
    return node;
  }
  await grow(whole, range(whole.size), 0);
  return builder.build();
}

const KEPT_ORDERS = 5000;

/** An even mixture of orders drawn by MCMC. */
export async function sampledCircuit(
  problem: OrderProblem,
  random: Random,
  task: Task,
): Promise<OrderCircuit> {
  const run = fullRun(problem.size);
  const stride = Math.floor((0.75 * run.sweeps) / KEPT_ORDERS);
  const counts = new Map<string, number>();
  let seen = 0;
  let total = 0;
  await sampleOrders(problem, run, { random, task }, (order, level) => {
    if (level > 0 || seen++ % stride !== 0) return;
    counts.set(order.join(), (counts.get(order.join()) ?? 0) + 1);
    total++;
  });

  const builder = new Builder();
  const products = new Map<string, number>();
  const halves = (order: number[], masks: Int32Array): [number, number] => [
    nodeOf(order.slice(0, order.length >> 1), masks),
    nodeOf(order.slice(order.length >> 1), masks),
  ];
  const nodeOf = (order: number[], masks: Int32Array): number => {
    if (order.length === 1) return builder.leaf(order[0], masks[order[0]]);
    const split = halves(order, masks);
    const node = products.get(split.join()) ?? builder.sum([split]);
    products.set(split.join(), node);
    return node;
  };
  builder.sum(
    Array.from(counts, ([key, count]) => {
      const order = key.split(",").map(Number);
      return [...halves(order, masksUnder(problem, order)), Math.log(count / total)];
    }),
  );
  return builder.build();
}
