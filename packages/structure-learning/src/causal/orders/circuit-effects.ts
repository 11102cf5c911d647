import type { Task } from "@tracta/core";
import type { ParentSets } from "../parents/parent-sets.js";
import type { CircuitValues } from "./circuit-values.js";
import { NEGLIGIBLE_FLOW } from "./orders.js";

/** Effects on a node's variables, through paths that stay among them after their first edge. */
interface Effects {
  readonly targets: readonly number[];
  /** By target and then column. */
  readonly values: Float64Array;
}

/** The expected total effects, at `to * size + from`. */
export async function circuitEffects(
  values: CircuitValues,
  families: readonly ParentSets[],
  weightsOf: (variable: number) => Float64Array,
  task: Task,
): Promise<Float64Array> {
  const { starts, variables, masks, firsts, seconds } = values.circuit;
  const size = families.length;
  const reach = values.reach();
  const matters = (node: number, split: number): boolean =>
    reach[node] * values.share(node, split) > NEGLIGIBLE_FLOW;
  // A node's effects are dropped after their last use, as all of them would take too much memory.
  const uses = new Int32Array(reach.length);
  const leaves = families.map((): number[] => []);
  for (let node = 0; node < reach.length; node++) {
    if (!(reach[node] > NEGLIGIBLE_FLOW)) continue;
    if (starts[node] === starts[node + 1]) leaves[variables[node]].push(node);
    for (let split = starts[node]; split < starts[node + 1]; split++) {
      if (!matters(node, split)) continue;
      uses[firsts[split]]++;
      uses[seconds[split]]++;
    }
  }

  const known = new Map<number, Effects>();
  for (const [variable, { candidates }] of families.entries()) {
    const weights = weightsOf(variable);
    const targets = [variable];
    for (const node of leaves[variable]) {
      const row = new Float64Array(size);
      for (let bit = 0; bit < candidates.length; bit++)
        row[candidates[bit]] = weights[masks[node] * candidates.length + bit];
      known.set(node, { targets, values: row });
    }
    await task.pause();
  }

  const take = (node: number): Effects => {
    const effects = known.get(node) ?? combine(node);
    if (--uses[node] > 0) known.set(node, effects);
    else known.delete(node);
    return effects;
  };
  const combine = (node: number): Effects => {
    let own: Effects | undefined;
    for (let split = starts[node]; split < starts[node + 1]; split++) {
      if (!matters(node, split)) continue;
      const first = take(firsts[split]);
      const second = take(seconds[split]);
      if (!own) {
        const targets = [...first.targets, ...second.targets].sort((a, b) => a - b);
        own = { targets, values: new Float64Array(targets.length * size) };
      }
      addProduct(own, values.share(node, split), first, second, size);
    }
    return own ?? { targets: [], values: new Float64Array(0) };
  };
  return combine(values.root).values;
}

/** Adds `share` times E1 + E2 + E1 E2: paths within each half, and from the first into the second. */
function addProduct(
  sum: Effects,
  share: number,
  first: Effects,
  second: Effects,
  size: number,
): void {
  const addRow = (target: number, factor: number, from: Float64Array, row: number): void => {
    const to = sum.targets.indexOf(target) * size;
    if (factor === 0 || to < 0) return;
    for (let at = 0; at < size; at++) sum.values[to + at] += factor * from[row * size + at];
  };
  for (const [row, target] of first.targets.entries()) addRow(target, share, first.values, row);
  for (const [row, target] of second.targets.entries()) {
    addRow(target, share, second.values, row);
    for (const [via, middle] of first.targets.entries())
      addRow(target, share * second.values[row * size + middle], first.values, via);
  }
}
