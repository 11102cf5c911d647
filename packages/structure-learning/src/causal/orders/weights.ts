/** Chooses a circuit's weights to maximise the evidence lower bound (ELBO). */

import type { Task } from "@tracta/core";
import { adamStep, logSumExp, startAdam } from "@tracta/numerics";
import { CircuitValues, isLeaf, type OrderCircuit } from "./circuit-values.js";
import type { Tables } from "./orders.js";

/** Each node's exact ELBO: products add, and a sum adds the entropy of its weights to their mean. */
export function lowerBounds(circuit: OrderCircuit, logSums: Tables): Float64Array {
  const { starts, variables, masks, firsts, seconds, logWeights } = circuit;
  const bounds = new Float64Array(variables.length);
  for (let node = 0; node < bounds.length; node++) {
    if (isLeaf(circuit, node)) bounds[node] = logSums[variables[node]][masks[node]];
    for (let split = starts[node]; split < starts[node + 1]; split++) {
      const gain = bounds[firsts[split]] + bounds[seconds[split]] - logWeights[split];
      bounds[node] += Math.exp(logWeights[split]) * gain;
    }
  }
  return bounds;
}

function normalize({ starts, logWeights }: OrderCircuit): void {
  for (let node = 0; node + 1 < starts.length; node++) {
    if (starts[node] === starts[node + 1]) continue;
    const own = logWeights.subarray(starts[node], starts[node + 1]);
    const total = logSumExp(own);
    for (let at = 0; at < own.length; at++) own[at] -= total;
  }
}

/** The optimum, which makes the circuit the posterior restricted to its orders. */
export function setBestWeights(circuit: OrderCircuit, logSums: Tables): void {
  const { firsts, seconds, logWeights } = circuit;
  logWeights.fill(0);
  const { logs } = new CircuitValues(circuit, (variable, mask) => logSums[variable][mask]);
  for (const split of logWeights.keys())
    logWeights[split] = logs[firsts[split]] + logs[seconds[split]];
  normalize(circuit);
}

const RATE = 0.1;
const STEPS = 700;

/** Climbs towards the same optimum with Adam, from even weights. */
export async function learnWeights(
  circuit: OrderCircuit,
  logSums: Tables,
  task: Task,
): Promise<void> {
  const { starts, firsts, seconds, logWeights } = circuit;
  const adam = startAdam(logWeights);
  const slopes = new Float64Array(logWeights.length);
  logWeights.fill(0);
  normalize(circuit);
  for (let step = 1; step <= STEPS; step++) {
    const bounds = lowerBounds(circuit, logSums);
    const reach = new CircuitValues(circuit, () => 0).reach();
    for (let node = 0; node < bounds.length; node++) {
      for (let split = starts[node]; split < starts[node + 1]; split++) {
        const gain = bounds[firsts[split]] + bounds[seconds[split]] - logWeights[split];
        slopes[split] = reach[node] * Math.exp(logWeights[split]) * (gain - bounds[node]);
      }
    }
    adamStep(adam, slopes, -RATE);
    normalize(circuit);
    task.report("Learning the weights", step / STEPS, { elbo: bounds[bounds.length - 1] });
    await task.pause();
  }
}
