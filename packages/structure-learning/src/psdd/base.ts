import { readSettings } from "@tracta/core";
import { MAX_NODES_RULE } from "../logic/compile.js";
import { FALSE, SddManager } from "../logic/manager.js";
import { extractSdd, type Sdd } from "../logic/sdd.js";
import { VtreeIndex } from "../logic/vtree.js";
import type { Psdd } from "./psdd.js";

/** The diagram of the rows to which a PSDD gives a probability above zero. */
export function supportOf(psdd: Psdd, options: { readonly maxNodes?: number } = {}): Sdd {
  const { maxNodes } = readSettings("supportOf", { maxNodes: MAX_NODES_RULE }, options);
  const manager = new SddManager(new VtreeIndex(psdd.vtree), psdd.states, maxNodes);
  const bases: number[] = [];
  for (const node of psdd.nodes) {
    const element = (at: number): number =>
      "primes" in node
        ? manager.and(bases[node.primes[at]], bases[node.subs[at]])
        : manager.among(node.variable, 1n << BigInt(node.values[at]));
    bases.push(
      node.weights.reduce(
        (base, weight, at) => (weight > 0 ? manager.or(base, element(at)) : base),
        FALSE,
      ),
    );
  }
  return extractSdd(manager, bases[bases.length - 1]);
}
