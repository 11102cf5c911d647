/** Loopy belief propagation, with the Bethe estimate of the evidence. It is exact on a tree. */
import { logAddExp, logSumExp, range } from "@tracta/numerics";
import { type FactorGraph, scaleToOne } from "../../model/factor.js";
import { impossibleEvidence, withLikelihoods } from "../engine.js";
import { Reducer } from "../exact/reduction.js";
import type { InferenceEngine } from "../extension.js";

const TOLERANCE = 1e-10;
const ACCEPTABLE_RESIDUAL = 1e-6;
/** Damping slows a run that would settle anyway, so it starts only after this many rounds. */
const UNDAMPED_ROUNDS = 50;
/** Stands for the logarithm of 0 in a message, so that it can be divided out again. */
const LOWEST_LOG = -1e4;

/** Messages from factors to variables, as logarithms. Ruled-out states stay at -Infinity. */
class Messages {
  /** For each variable, the sum of its messages. */
  readonly beliefs: Float64Array[];
  readonly #graph: FactorGraph;
  readonly #logs: Float64Array[];
  readonly #sent: Float64Array[][];

  constructor(graph: FactorGraph, domains: readonly (readonly number[])[]) {
    const { sizes, factors } = graph;
    this.#graph = graph;
    this.#logs = factors.map(({ values }) => values.map(Math.log));
    this.#sent = factors.map(({ scope }) => scope.map((at) => new Float64Array(sizes[at])));
    this.beliefs = domains.map((states, variable) => {
      const belief = new Float64Array(sizes[variable]).fill(-Infinity);
      for (const state of states) belief[state] = 0;
      return belief;
    });
  }

  /** A factor's table times what its variables hear from elsewhere, as logarithms. */
  logPosterior(factor: number): Float64Array {
    const table = this.#logs[factor].slice();
    this.#eachAxis(factor, (variable, sent, stride) => {
      const belief = this.beliefs[variable];
      for (let cell = 0, state = 0; cell < table.length; state = (state + 1) % sent.length) {
        const incoming = belief[state] - sent[state];
        for (const end = cell + stride; cell < end; cell++) table[cell] += incoming;
      }
    });
    return table;
  }

  /** Sends a factor's messages, and gives the largest change of one's probabilities. */
  update(factor: number, damped: boolean): number {
    const table = this.logPosterior(factor);
    let residual = 0;
    this.#eachAxis(factor, (variable, sent, stride) => {
      const belief = this.beliefs[variable];
      const fresh = logMarginal(table, sent.length, stride).map((log, state) =>
        belief[state] === -Infinity ? -Infinity : log - belief[state] + sent[state],
      );
      const total = logSumExp(fresh);
      if (total === -Infinity) throw impossibleEvidence();
      for (let state = 0; state < sent.length; state++) {
        let log = Math.max(fresh[state] - total, LOWEST_LOG);
        residual = Math.max(residual, Math.abs(Math.exp(log) - Math.exp(sent[state])));
        if (damped) log = logAddExp(log, sent[state]) - Math.LN2;
        belief[state] += log - sent[state];
        sent[state] = log;
      }
    });
    return residual;
  }

  #eachAxis(
    factor: number,
    visit: (variable: number, sent: Float64Array, stride: number) => void,
  ): void {
    const { scope, values } = this.#graph.factors[factor];
    let stride = values.length;
    for (const [axis, variable] of scope.entries()) {
      stride /= this.#graph.sizes[variable];
      visit(variable, this.#sent[factor][axis], stride);
    }
  }
}

function logMarginal(table: Float64Array, size: number, stride: number): Float64Array {
  const largest = new Float64Array(size).fill(-Number.MAX_VALUE);
  const sums = new Float64Array(size);
  for (let cell = 0, state = 0; cell < table.length; state = (state + 1) % size) {
    for (const end = cell + stride; cell < end; cell++) {
      const excess = table[cell] - largest[state];
      if (excess > 0) {
        sums[state] = sums[state] * Math.exp(-excess) + 1;
        largest[state] = table[cell];
      } else if (excess > -40) sums[state] += Math.exp(excess);
    }
  }
  return sums.map((sum, state) => Math.log(sum) + largest[state]);
}

function toShares(logs: Float64Array): Float64Array {
  const total = logSumExp(logs);
  if (total === -Infinity) throw impossibleEvidence();
  return scaleToOne(logs.map((log) => Math.exp(log - total)));
}

/** The expectation of ln(weight / share). Without weights, the entropy. */
const gain = (shares: Float64Array, weights?: Float64Array): number =>
  shares.reduce(
    (sum, share, at) =>
      share > 0 ? sum + share * (Math.log(weights?.[at] ?? 1) - Math.log(share)) : sum,
    0,
  );

export default {
  exact: false,
  compile(network, { iterations = 1000 }) {
    const reducer = new Reducer(network);
    return {
      async marginals({ likelihoods, task }, withFactors) {
        const graph = withLikelihoods(network, likelihoods);
        const messages = new Messages(graph, reducer.domains(likelihoods));
        const order = range(graph.factors.length);
        let value = Infinity;
        for (let round = 0; round < iterations && value > TOLERANCE; round++) {
          value = 0;
          // Going back and forth carries news along a chain in either direction.
          for (const factor of order.reverse()) {
            value = Math.max(value, messages.update(factor, round >= UNDAMPED_ROUNDS));
          }
          task.report("Passing messages", round / iterations, { residual: value });
          await task.pause();
        }
        const marginals = messages.beliefs.map(toShares);
        const entropies = marginals.map((shares) => gain(shares));
        let logEvidence = entropies.reduce((a, b) => a + b);
        const factors = graph.factors.map(({ scope, values }, factor) => {
          const shares = toShares(messages.logPosterior(factor));
          logEvidence += gain(shares, values);
          for (const variable of scope) logEvidence -= entropies[variable];
          return shares;
        });
        return {
          marginals,
          logEvidence,
          ...(withFactors && { factors: factors.slice(0, network.factors.length) }),
          diagnostic: { measure: "residual", value, acceptable: value <= ACCEPTABLE_RESIDUAL },
        };
      },
    };
  },
} satisfies InferenceEngine;
