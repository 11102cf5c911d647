import type { Task } from "@tracta/core";
import type { ParentSets } from "../parents/parent-sets.js";
import { type CircuitValues, scopesOf } from "./circuit-values.js";
import { NEGLIGIBLE_FLOW } from "./orders.js";

/**
 * The expected total effects, at `to * size + from`. A node holds a row for each of its variables:
 * the effects of all columns on it, through paths that stay in the node after their first edge.
 */
export async function circuitEffects(
  values: CircuitValues,
  families: readonly ParentSets[],
  weightsOf: (variable: number) => Float64Array,
  task: Task,
): Promise<Float64Array> {
  const { starts, variables, masks, firsts, seconds } = values.circuit;
  const size = families.length;
  const reach = values.reach();
  const { shares } = values;
  const { starts: begins, variables: members } = scopesOf(values.circuit);
  // A node's rows are reused after their last use, as all of them would take too much memory.
  const uses = new Int32Array(reach.length);
  const leaves = families.map((): number[] => []);
  for (let node = 0; node < reach.length; node++) {
    if (!(reach[node] > NEGLIGIBLE_FLOW)) continue;
    if (starts[node] === starts[node + 1]) leaves[variables[node]].push(node);
    for (let split = starts[node]; split < starts[node + 1]; split++) {
      if (!(reach[node] * shares[split] > NEGLIGIBLE_FLOW)) continue;
      uses[firsts[split]]++;
      uses[seconds[split]]++;
    }
  }

  const known = new Array<Float64Array | undefined>(reach.length).fill(undefined);
  const spare = Array.from({ length: size + 1 }, (): Float64Array[] => []);
  for (const [variable, { candidates }] of families.entries()) {
    const weights = weightsOf(variable);
    const rows = new Float64Array(leaves[variable].length * size);
    for (const [at, node] of leaves[variable].entries()) {
      for (let bit = 0; bit < candidates.length; bit++)
        rows[at * size + candidates[bit]] = weights[masks[node] * candidates.length + bit];
      known[node] = rows.subarray(at * size, (at + 1) * size);
    }
    await task.pause();
  }

  function addRow(
    sum: Float64Array,
    to: number,
    factor: number,
    rows: Float64Array,
    from: number,
  ): void {
    for (let at = 0; at < size; at++) sum[to + at] += factor * rows[from + at];
  }

  /** Adds a split's share of E1 + E2 + E1 E2: paths within each half, and from the first into the second. */
  function addSplit(sum: Float64Array, node: number, split: number): void {
    const first = known[firsts[split]] ?? combine(firsts[split]);
    const second = known[seconds[split]] ?? combine(seconds[split]);
    const share = shares[split];
    const start = begins[firsts[split]];
    const end = begins[firsts[split] + 1];
    // All three scopes rise, so the node's variables take the halves' rows in turn.
    for (
      let at = begins[node], early = start, late = 0, to = 0;
      at < begins[node + 1];
      at++, to += size
    ) {
      if (early < end && members[early] === members[at]) {
        addRow(sum, to, share, first, (early++ - start) * size);
        continue;
      }
      addRow(sum, to, share, second, late);
      for (let via = start; via < end; via++) {
        const factor = share * second[late + members[via]];
        if (factor !== 0) addRow(sum, to, factor, first, (via - start) * size);
      }
      late += size;
    }
    if (--uses[firsts[split]] === 0) spare[end - start].push(first);
    if (--uses[seconds[split]] === 0) spare[second.length / size].push(second);
  }

  function combine(node: number): Float64Array {
    const count = begins[node + 1] - begins[node];
    const sum = spare[count].pop()?.fill(0) ?? new Float64Array(count * size);
    for (let split = starts[node]; split < starts[node + 1]; split++)
      if (reach[node] * shares[split] > NEGLIGIBLE_FLOW) addSplit(sum, node, split);
    known[node] = sum;
    return sum;
  }
  return combine(values.root);
}
