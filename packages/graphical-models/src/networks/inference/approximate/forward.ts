import type { Random } from "@tracta/core";
import { type FactorGraph, sumOf } from "../../model/factor.js";
import { parentsOf, topologicalOrder } from "../../model/graph.js";
import type { EngineQuery, Likelihoods } from "../engine.js";

/** Draws one of `count` states, in proportion to the weights from `start` on. */
export function drawState(
  weights: Float64Array,
  start: number,
  count: number,
  point: number,
): number {
  let chosen = 0;
  let left = point;
  for (let state = 0; state < count && left >= 0; state++) {
    if (weights[start + state] > 0) chosen = state;
    left -= weights[start + state];
  }
  return chosen;
}

/**
 * Draws a Bayesian network's variables, parents first, each from its row times its evidence. The
 * function that it returns fills in `states` and gives the log-weight of the draw.
 */
export function forwardSampler(
  graph: FactorGraph,
  likelihoods: Likelihoods,
  random: Random,
): (states: Int32Array) => number {
  const { sizes, factors } = graph;
  const order = topologicalOrder(parentsOf(graph));
  const evidence = sizes.map((_, variable) => likelihoods.get(variable));
  const tilted = new Float64Array(sizes.reduce((a, b) => Math.max(a, b)));
  return (states) => {
    let logWeight = 0;
    for (const variable of order) {
      const { scope } = factors[variable];
      let { values } = factors[variable];
      const size = sizes[variable];
      let start = 0;
      for (let at = 0; at + 1 < scope.length; at++) {
        start = (start + states[scope[at]]) * sizes[scope[at + 1]];
      }
      const weights = evidence[variable];
      if (weights) {
        for (let state = 0; state < size; state++) {
          tilted[state] = values[start + state] * weights[state];
        }
        values = tilted;
        start = 0;
      }
      const total = sumOf(values, start, start + size);
      if (total === 0) return -Infinity;
      if (weights) logWeight += Math.log(total);
      states[variable] = drawState(values, start, size, random.uniform() * total);
    }
    return logWeight;
  };
}

/** Exact draws from a Bayesian network without evidence: a column for each variable. */
export async function drawForward(
  graph: FactorGraph,
  count: number,
  { random, task }: Pick<EngineQuery, "random" | "task">,
): Promise<Int32Array[]> {
  const draw = forwardSampler(graph, new Map(), random);
  const states = new Int32Array(graph.sizes.length);
  const columns = graph.sizes.map(() => new Int32Array(count));
  for (let row = 0; row < count; row++) {
    draw(states);
    for (let at = 0; at < states.length; at++) columns[at][row] = states[at];
    if (row % 1024 > 0) continue;
    task.report("Drawing", row / count);
    await task.pause();
  }
  return columns;
}
