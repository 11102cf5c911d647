/** Four ways to the means of an Ising model's statistics. */
import { limitExceeded, type Work } from "@tracta/core";
import { dot, sigmoid, softmax } from "@tracta/numerics";
import { selfInformation } from "../../communities/beliefs.js";
import type { EngineQuery, Solver } from "../../networks/inference/engine.js";
import { EXACT_ENGINES } from "../../networks/inference/exact/engines.js";
import { addStatistics, type Expect, type Expectation, type Field, factorsOf } from "./field.js";

export type MomentMethod = "enumeration" | "junction-tree" | "gibbs" | "mean-field";

export const MOST_ENUMERATED = 24;
/** The most cells of a junction tree that `auto` takes on. */
const MOST_CELLS = 2 ** 23;

/** The nodes of each statistic, as bits. */
export function masksOf({ size, ends, parameters }: Field): Int32Array {
  return new Int32Array(parameters.length).map((_, at) =>
    at < size ? 1 << at : (1 << ends[2 * (at - size)]) | (1 << ends[2 * (at - size) + 1]),
  );
}

/** For every set of nodes, as bits, the probability that all of them are 1. It takes 2 size 2^size additions. */
export function enumerate(field: Field): { table: Float64Array; logPartition: number } {
  if (field.size > MOST_ENUMERATED)
    throw limitExceeded(
      `Enumeration takes up to ${MOST_ENUMERATED} nodes, but there are ${field.size}. Use a junction tree or Gibbs sampling.`,
    );
  const table = new Float64Array(2 ** field.size);
  /** Adds each entry to those of its supersets, or of its subsets. */
  function spread(upward: boolean): void {
    for (let bit = 1; bit < table.length; bit *= 2) {
      const [from, to] = upward ? [0, bit] : [bit, 0];
      for (let start = 0; start < table.length; start += 2 * bit) {
        for (let at = start; at < start + bit; at++) table[at + to] += table[at + from];
      }
    }
  }
  for (const [at, mask] of masksOf(field).entries()) table[mask] = field.parameters[at];
  spread(true);
  const logPartition = softmax(table);
  spread(false);
  return { table, logPartition };
}

export async function exactSolver(
  field: Field,
  { task, random }: Work,
): Promise<[Required<Solver>, EngineQuery]> {
  const solver = await EXACT_ENGINES.dense.compile(
    { type: "markov", sizes: new Array(field.size).fill(2), factors: factorsOf(field) },
    {},
  );
  // Its progress would start anew with each of the many inferences of a fit.
  return [solver as Required<Solver>, { likelihoods: new Map(), random, task: task.part(0, 0) }];
}

/** A node's log-odds of being 1, given values or means of the others. */
function oddsOf({ size, ends, parameters }: Field): (node: number, values: Float64Array) => number {
  const places = Array.from({ length: size }, (): number[] => []);
  for (const [at, node] of ends.entries()) places[node].push(at);
  return (node, values) => {
    let odds = parameters[node];
    for (const at of places[node]) odds += parameters[size + (at >> 1)] * values[ends[at ^ 1]];
    return odds;
  };
}

/** Gibbs chains that go on from where they stopped, under whatever parameters they are given. */
export class Chains {
  readonly states: Float64Array[];

  constructor(
    size: number,
    count: number,
    private readonly call: Work,
  ) {
    this.states = Array.from({ length: count }, () =>
      new Float64Array(size).map(() => call.random.integer(2)),
    );
  }

  /** Updates one node at a time, and calls `visit` with each chain after each sweep. */
  async run(field: Field, sweeps: number, visit?: (state: Float64Array) => void): Promise<void> {
    const odds = oddsOf(field);
    const { random, task } = this.call;
    for (let sweep = 0; sweep < sweeps; sweep++) {
      for (const state of this.states) {
        for (let node = 0; node < field.size; node++)
          state[node] = Number(random.uniform() < sigmoid(odds(node, state)));
        visit?.(state);
      }
      await task.pause();
    }
  }

  async moments(field: Field, sweeps: number): Promise<Float64Array> {
    const moments = new Float64Array(field.parameters.length);
    await this.run(field, sweeps, (state) =>
      addStatistics(field, state, 1 / (sweeps * this.states.length), moments),
    );
    return moments;
  }
}

export const CHAINS = 50;
export const BURN_IN = 200;

async function meanField(field: Field, { task, warn }: Work): Promise<Expectation> {
  const odds = oddsOf(field);
  const means = field.parameters.slice(0, field.size).map(sigmoid);
  let change = 1;
  for (let sweep = 0; sweep < 10_000 && change > 1e-10; sweep++) {
    change = 0;
    for (let node = 0; node < field.size; node++) {
      const next = sigmoid(odds(node, means));
      change = Math.max(change, Math.abs(next - means[node]));
      means[node] = next;
    }
    await task.pause();
  }
  if (change > 1e-10) warn("not-converged", "Mean field did not settle. Use another method.");
  const moments = new Float64Array(field.parameters.length);
  addStatistics(field, means, 1, moments);
  return {
    moments,
    logPartition: means.reduce(
      (sum, mean) => sum - selfInformation(mean) - selfInformation(1 - mean),
      dot(moments, field.parameters),
    ),
  };
}

/** @param samples - For Gibbs sampling. */
export function expectBy(method: MomentMethod, call: Work, samples = 50_000): Expect {
  return async (field) => {
    await call.task.pause();
    if (method === "mean-field") return meanField(field, call);
    if (method === "gibbs") {
      const chains = new Chains(field.size, CHAINS, call);
      await chains.run(field, BURN_IN);
      return { moments: await chains.moments(field, Math.ceil(samples / CHAINS)) };
    }
    if (method === "enumeration") {
      const { table, logPartition } = enumerate(field);
      return { moments: Float64Array.from(masksOf(field), (mask) => table[mask]), logPartition };
    }
    const [solver, query] = await exactSolver(field, call);
    const { factors = [], logEvidence } = await solver.marginals(query, true);
    return {
      moments: Float64Array.from(factors, (table) => table[table.length - 1]),
      logPartition: logEvidence,
    };
  };
}

/** Exact moments for models of any shape, such as those that clamping leaves. */
export const expectExactly =
  (call: Work): Expect =>
  (field) =>
    expectBy(field.size <= 16 ? "enumeration" : "junction-tree", call)(field);

/** The cheaper exact method, or Gibbs sampling if both are too dear. */
export async function chooseMethod(field: Field, call: Work): Promise<MomentMethod> {
  if (field.size <= 16) return "enumeration";
  // A graph with a mean degree of 2d has a part in which every node has d neighbours, and so a bag above d.
  if (field.ends.length / 2 > 23 * field.size) return "gibbs";
  const [solver, query] = await exactSolver(
    { ...field, parameters: field.parameters.map(() => 1) },
    call,
  );
  const { cells } = await solver.plan(query);
  if (field.size <= 22 && cells > 2 ** field.size / 4) return "enumeration";
  return cells <= MOST_CELLS ? "junction-tree" : "gibbs";
}
