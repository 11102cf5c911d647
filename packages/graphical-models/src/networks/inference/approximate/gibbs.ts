/** Gibbs sampling in several chains, whose disagreement is the diagnostic. */
import { limitExceeded } from "@tracta/core";
import { range } from "@tracta/numerics";
import type { FactorGraph } from "../../model/factor.js";
import { type EngineQuery, withLikelihoods } from "../engine.js";
import { type Domains, Reducer } from "../exact/reduction.js";
import type { InferenceEngine } from "../extension.js";
import { GibbsKernel } from "./chain.js";
import { forwardSampler } from "./forward.js";
import { samplingSolver, Tally } from "./tally.js";

const CHAINS = 4;
const STARTING_TRIES = 2000;
const GOOD_R_HAT = 1.05;
/** Reported in place of infinity, for chains that stand still. */
const WORST_R_HAT = 1000;

/** Finds possible states: by a forward draw, or by shaking the variables of violated factors. */
async function start(
  graph: FactorGraph,
  kernel: GibbsKernel,
  domains: Domains,
  { likelihoods, random, task }: EngineQuery,
): Promise<Int32Array> {
  const anyState = (variable: number): number =>
    domains[variable][random.integer(domains[variable].length)];
  const states = Int32Array.from(domains.keys(), anyState);
  const forward = graph.type === "bayesian" && forwardSampler(graph, likelihoods, random);
  const drawn = states.slice();
  for (let attempt = 0; attempt < STARTING_TRIES; attempt++) {
    if (forward && forward(drawn) > -Infinity) return drawn;
    for (const [variable, allowed] of domains.entries()) {
      kernel.redraw(states, variable, random, allowed);
    }
    const conflicts = kernel.conflicts(states);
    if (conflicts.length === 0) return states;
    for (const variable of conflicts[random.integer(conflicts.length)]) {
      states[variable] = anyState(variable);
    }
    await task.pause();
  }
  throw limitExceeded(
    "Gibbs sampling found no possible states to start from. The evidence may be impossible; try another engine.",
  );
}

/** The largest split R-hat (Gelman and Rubin, 1992) of any state's indicator. */
function largestRHat(halves: readonly Tally[], draws: number): number {
  let largest = 1;
  for (const [variable, table] of halves[0].tables.entries()) {
    for (let state = 0; state < table.length; state++) {
      const means = halves.map(({ tables }) => tables[variable][state] / draws);
      const mean = means.reduce((a, b) => a + b) / means.length;
      const between = means.reduce((sum, own) => sum + (own - mean) ** 2, 0) / (means.length - 1);
      const within = means.reduce((sum, own) => sum + own * (1 - own), 0) / means.length;
      if (between > 0) largest = Math.max(largest, Math.sqrt(1 + between / within));
    }
  }
  return Math.min(largest, WORST_R_HAT);
}

export default {
  exact: false,
  compile(graph, { samples = 10_000 }) {
    const reducer = new Reducer(graph);
    const { sizes } = graph;
    const solver = samplingSolver(graph, async (query, tally) => {
      const { likelihoods, random, task } = query;
      const domains = reducer.domains(likelihoods);
      const free = range(sizes.length).filter((variable) => domains[variable].length > 1);
      const kernel = new GibbsKernel(withLikelihoods(graph, likelihoods));
      const half = Math.ceil(samples / CHAINS / 2);
      const singles = free.map((variable) => [variable]);
      const halves = range(2 * CHAINS).map(() => new Tally(singles, sizes));
      for (let chain = 0; chain < CHAINS; chain++) {
        const states = await start(graph, kernel, domains, query);
        // The first third is burn-in.
        for (let sweep = -half; sweep < 2 * half; sweep++) {
          for (const variable of free) kernel.redraw(states, variable, random, domains[variable]);
          if (sweep >= 0) {
            tally.add(states, 1);
            halves[2 * chain + Math.floor(sweep / half)].add(states, 1);
          }
          if (sweep % 16 !== 0) continue;
          task.report("Sampling", (chain + (sweep + half) / (3 * half)) / CHAINS);
          await task.pause();
        }
      }
      // Chains that zeros hold in one state agree without having mixed.
      const locked = free.some((variable) => !kernel.hadChoice[variable]);
      const value = locked ? WORST_R_HAT : largestRHat(halves, half);
      return { diagnostic: { measure: "r-hat", value, acceptable: value <= GOOD_R_HAT } };
    });
    // Its draws say nothing about the evidence, so none are made to find that out.
    return { ...solver, evidence: async () => ({}) };
  },
} satisfies InferenceEngine;
