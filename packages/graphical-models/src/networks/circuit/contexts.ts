/**
 * A network as one conditional distribution for each variable and context, where a context is the
 * states of its separator in an elimination tree. Only contexts that can occur are listed.
 */
import { createRandom, limitExceeded, type Task, type TractaError } from "@tracta/core";
import { Passes } from "../inference/exact/passes.js";
import { Planner } from "../inference/exact/planner.js";
import { byFill } from "../inference/exact/policies.js";
import type { Domains } from "../inference/exact/reduction.js";
import { walker } from "../inference/exact/trace.js";
import type { Tree } from "../inference/exact/tree.js";
import { type FactorGraph, scaleToOne, spellCount } from "../model/factor.js";

export interface Context {
  /** The probability of each state that the variable can have. */
  readonly shares: Float64Array;
  /** For each child in the tree, the family that this context leads to. */
  readonly below: readonly number[];
}

/** The contexts of a variable that differ only in its parent in the tree, by that one's state. */
export type Family = (Context | undefined)[];

export interface Contexts {
  readonly tree: Tree;
  readonly domains: Domains;
  /** By bag. */
  readonly families: readonly (readonly Family[])[];
}

/** What a context takes as objects, beside its numbers. */
const BYTES_PER_CONTEXT = 600;

export function circuitTooLarge(tree: Tree, budget: number): TractaError {
  return limitExceeded(
    `A circuit for this network, whose tables have ${spellCount(tree.cells)} cells, is past the budget of ${spellCount(budget / 2 ** 20)} MiB. Raise "memory", or query the network itself.`,
  );
}

export async function findContexts(
  graph: FactorGraph,
  budget: number,
  task: Task,
): Promise<Contexts> {
  const random = createRandom();
  const query = { likelihoods: new Map(), random, task };
  const { tree, potentials, domains } = await new Planner(graph, { merge: false }).prepare(query);
  const passes = new Passes(tree, potentials, budget);
  passes.refuseIfHopeless(true);
  await passes.upward(byFill(passes, random), false, true, task.part(0, 0.2));

  const { bags, sizes } = tree;
  const families = bags.map((): Family[] => []);
  /** For each bag, its families by their states, and the states of the parent that reach each. */
  const pending = bags.map(() => new Map<string, { index: number; reached: Set<number> }>());
  for (const child of bags[bags.length - 1].children) {
    pending[child].set("", { index: 0, reached: new Set([0]) });
  }
  let bytes = 0;
  let visited = 0;
  for (let index = bags.length - 2; index >= 0; index--) {
    const { scope, separator, children } = bags[index];
    const last = separator.length;
    const row = new Int32Array(scope.length);
    const walk = walker(passes, index, row);
    const axes = children.map((child) =>
      bags[child].separator.slice(0, -1).map((rank) => scope.indexOf(rank)),
    );
    for (const [key, { reached }] of pending[index]) {
      const family: Family = new Array(last > 0 ? sizes[scope[last - 1]] : 1).fill(undefined);
      for (let at = 0; at < key.length; at++) row[at] = key.charCodeAt(at);
      for (const state of reached) {
        if (last > 0) row[last - 1] = state;
        const logs = new Float64Array(sizes[scope[last]]).fill(-Infinity);
        let largest = -Infinity;
        walk((logWeight) => {
          logs[row[last]] = logWeight;
          largest = Math.max(largest, logWeight);
        });
        const shares = scaleToOne(logs.map((log) => Math.exp(log - largest)));
        const below = children.map((child, at) => {
          const states = String.fromCharCode(...axes[at].map((axis) => row[axis]));
          const next = pending[child].get(states) ?? {
            index: pending[child].size,
            reached: new Set<number>(),
          };
          pending[child].set(states, next);
          for (const [own, share] of shares.entries()) if (share > 0) next.reached.add(own);
          return next.index;
        });
        family[state] = { shares, below };
        bytes += BYTES_PER_CONTEXT + 8 * (shares.length + below.length);
      }
      families[index].push(family);
      if (bytes > budget) throw circuitTooLarge(tree, budget);
      if (++visited % 256 > 0) continue;
      task.report("Listing contexts", 1 - (0.8 * index) / bags.length);
      await task.pause();
    }
    pending[index].clear();
  }
  return { tree, domains, families };
}
