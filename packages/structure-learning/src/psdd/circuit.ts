import { type Circuit, CircuitBuilder, type Variable } from "@tracta/circuits";
import { marginalOf } from "../learners/rows/columns.js";
import type { Coding } from "./coding.js";
import type { Ensemble, Psdd, PsddTerminal } from "./psdd.js";
import { sum } from "./rows.js";

/** A terminal's leaf. Each state's weight is shared among its cells as their marginal is. */
function leafTable(
  { variable, values, weights }: PsddTerminal,
  states: number,
  coding?: Coding,
): Float64Array {
  const byState = new Float64Array(states);
  for (const [at, value] of values.entries()) byState[value] = weights[at];
  if (!coding) return byState;
  const { stateOf, marginal } = coding.columns[variable];
  const shares = marginalOf(coding.variables[variable]);
  const table = Float64Array.from(
    stateOf,
    (state, cell) => byState[state] * (shares[cell] / marginal[state]),
  );
  const total = sum(table);
  return table.map((mass) => mass / total);
}

/**
 * Each decision node becomes a sum of products. A mixture's root is a sum of sums, by which
 * `psddFromCircuit` knows it.
 */
export function ensembleToCircuit({ components, weights }: Ensemble, coding?: Coding): Circuit {
  const variables =
    coding?.variables ??
    components[0].states.map((states): Variable => ({ kind: "category", states }));
  const builder = new CircuitBuilder(variables);
  // Literals, and products of the same two nodes, are computed once.
  const shared = new Map<string, number>();
  const once = (key: string, make: () => number): number => {
    if (!shared.has(key)) shared.set(key, make());
    return shared.get(key) as number;
  };
  const roots = components.map(({ nodes, states }) => {
    const blocks: number[] = [];
    for (const node of nodes) {
      if ("primes" in node) {
        const products = node.primes.map((prime, at) => {
          const factors = [blocks[prime], blocks[node.subs[at]]];
          return once(factors.join(), () => builder.product(factors));
        });
        const plain = products.length === 1 && node !== nodes.at(-1);
        blocks.push(plain ? products[0] : builder.sum(products, node.weights));
        continue;
      }
      const { variable, values } = node;
      const family = variables[variable].kind === "category" ? "categorical" : "histogram";
      const leaf = (): number =>
        builder.input({
          family,
          variables: [variable],
          units: 1,
          parameters: leafTable(node, states[variable], coding),
        });
      blocks.push(values.length === 1 ? once(`${variable}=${values[0]}`, leaf) : leaf());
    }
    return blocks[blocks.length - 1];
  });
  return builder.build(roots.length === 1 ? roots[0] : builder.sum(roots, weights));
}

/** The circuit of a PSDD, which an engine compiles for likelihoods, marginals, MPE and samples. */
export const psddToCircuit = (psdd: Psdd): Circuit =>
  ensembleToCircuit({ components: [psdd], weights: [1] });
