/**
 * Compiles a network into a smooth, decomposable circuit. A context becomes a sum over the states
 * that it allows, each times the sums of the contexts that it leads to. Equal nodes are shared, which
 * finds the independences that hold only in some contexts.
 *
 * Nodes are single, and not gathered in blocks. In a block the kernels cannot tell an exact zero from
 * an underflow, and would hand every row of a large network to the slow float64 reference.
 */

import { type Circuit, CircuitBuilder } from "@tracta/circuits";
import {
  checkOptionNames,
  createTask,
  limitExceeded,
  quote,
  readSettings,
  type TaskOptions,
} from "@tracta/core";
import { type RunOptions, type TabularModel, wrapCircuit } from "@tracta/tabular";
import { budgetBytes, ENGINE_RULES } from "../inference/engine.js";
import { refuseDiagram } from "../model/factor.js";
import type { Network } from "../model/network.js";
import { type Context, circuitTooLarge, findContexts } from "./contexts.js";

export interface ToModelOptions extends RunOptions, TaskOptions {
  /** The budget for compiling, in MiB. The default is 2048. */
  readonly memory?: number;
}

const MOST_STATES = 16_384;
/** A node is held by the builder, the plan and the backend. */
const BYTES_PER_NODE = 1000;

/** In place of a handle, where no variable lies below or the context cannot occur. */
const NONE = -1;

/** Makes each node once. */
function sharing(): (key: string, make: () => number) => number {
  const made = new Map<string, number>();
  return (key, make) => {
    const handle = made.get(key) ?? make();
    made.set(key, handle);
    return handle;
  };
}

/** Shares that differ by rounding alone should give one node. */
const keyOf = (shares: Float64Array): string =>
  String.fromCharCode(
    ...new Uint16Array(Float64Array.from(shares, (share) => share * 4097 - share * 4096).buffer),
  );

async function toCircuit<States>(
  network: Network<States>,
  budget: number,
  options: TaskOptions,
): Promise<Circuit> {
  const task = createTask(options);
  const { tree, domains, families } = await findContexts(network, budget, task.part(0, 0.6));
  const sizes = network.sizes.slice(0, network.variables.length);
  const builder = new CircuitBuilder(sizes.map((states) => ({ kind: "category", states })));
  const productOf = (factors: readonly number[]): number =>
    factors.length > 1 ? builder.product(factors) : factors[0];
  /** By bag, family and state of the parent. */
  const nodes: number[][][] = [];
  for (const [index, { scope, children }] of tree.bags.slice(0, -1).entries()) {
    const variable = tree.variables[scope[scope.length - 1]];
    const states = domains[variable];
    // A hidden link of a noisy node is summed out, by having no leaf.
    const isHidden = variable >= sizes.length;
    const indicator = sharing();
    const product = sharing();
    const sum = sharing();

    const leaf = ({ shares }: Context): number => {
      if (isHidden) return NONE;
      const row = new Float64Array(network.sizes[variable]);
      for (const [at, state] of states.entries()) row[state] = shares[at];
      return sum(keyOf(shares), () => builder.categorical(variable, [row]));
    };
    const mixture = ({ shares, below }: Context): number => {
      const possible = [...states.keys()].filter((at) => shares[at] > 0);
      const terms = possible.map((at) => {
        const factors = [
          isHidden ? NONE : indicator(`${at}`, () => builder.indicator(variable, [states[at]])),
          ...below.map((family, child) => nodes[children[child]][family][at]),
        ].filter((node) => node !== NONE);
        return factors.length > 0 ? product(`${factors}`, () => productOf(factors)) : NONE;
      });
      if (terms.every((term) => term === terms[0])) return terms[0];
      const weights = Float64Array.from(possible, (at) => shares[at]);
      return sum(`${terms} ${keyOf(weights)}`, () => builder.sum(terms, weights));
    };

    nodes[index] = [];
    for (const family of families[index]) {
      const made = Array.from(family, (context) =>
        context ? (children.length > 0 ? mixture : leaf)(context) : NONE,
      );
      // Handles count the nodes.
      if (Math.max(...made) * BYTES_PER_NODE > budget) throw circuitTooLarge(tree, budget);
      if (nodes[index].push(made) % 256 !== 1) continue;
      task.report("Building the circuit", 0.6 + (0.4 * index) / tree.bags.length);
      await task.pause();
    }
  }
  const roots = tree.bags[tree.bags.length - 1].children.map((child) => nodes[child][0][0]);
  for (const [variable, states] of domains.entries()) {
    if (states.length === 1 && variable < sizes.length)
      roots.push(builder.indicator(variable, states));
  }
  return builder.build(productOf(roots.filter((node) => node !== NONE)));
}

/**
 * The network's distribution as a model of a table, with a column for each variable. It scores,
 * imputes and samples many rows at the speed of the circuit kernels, and saves as any model does.
 */
export async function networkToModel<States>(
  network: Network<States>,
  options: ToModelOptions = {},
): Promise<TabularModel<States>> {
  const running = ["registry", "backend", "executor", "threads", "onWarning"];
  checkOptionNames("networkToModel", options, [...running, "memory", "signal", "onProgress"]);
  refuseDiagram(network, "A model of a table");
  const { memory, signal, onProgress, ...run } = options;
  const budget = budgetBytes(readSettings("networkToModel", ENGINE_RULES, { memory }));
  const wide = network.variables.find(({ states }) => states.length > MOST_STATES);
  if (wide) {
    throw limitExceeded(
      `A circuit holds up to ${MOST_STATES} states of a variable, but ${quote(wide.name)} has more. Query the network itself.`,
    );
  }
  const circuit = await toCircuit(network, budget, { signal, onProgress });
  const columns = network.variables.map(({ name, states }) => ({
    name,
    kind: "category" as const,
    labels: states,
  }));
  return wrapCircuit<States>(circuit, { ...run, columns });
}
