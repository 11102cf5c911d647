/**
 * Compiles a network into a smooth, decomposable circuit. A block has one unit for each state of a
 * variable: a family of contexts becomes a sum, and a context the product of its children's sums.
 * Equal blocks are shared, which finds the independences that hold only in some contexts.
 */
import { type Circuit, CircuitBuilder } from "@tracta/circuits";
import {
  checkOptionNames,
  createTask,
  quote,
  readSettings,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { type RunOptions, type TabularModel, wrapCircuit } from "@tracta/tabular";
import { budgetBytes, ENGINE_RULES } from "../inference/engine.js";
import type { Network } from "../network/network.js";
import { type Context, circuitTooLarge, type Family, findContexts } from "./contexts.js";

export interface ToModelOptions extends RunOptions, TaskOptions {
  /** The budget for compiling, in MiB. The default is 2048. */
  readonly memory?: number;
}

const MOST_STATES = 16_384;
/** A weight is held by the builder, the plan and the backend. */
const BYTES_PER_WEIGHT = 32;

/** Makes each block once. */
function sharing(): (key: string, make: () => number) => number {
  const made = new Map<string, number>();
  return (key, make) => {
    const handle = made.get(key) ?? make();
    made.set(key, handle);
    return handle;
  };
}

/** A unit that is never reached still needs weights, so it copies a neighbour's. */
function unitsOf(family: Family): Context[] {
  const some = family.find((context) => context) as Context;
  return family.map((context) => context ?? some);
}

/** Shares that differ by rounding alone should give one block. */
const keyOf = ({ shares }: Context): string =>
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
  const builder = new CircuitBuilder(network.sizes.map((states) => ({ kind: "category", states })));
  const blocks: number[][] = [];
  let weightCount = 0;
  for (const [index, { scope, children }] of tree.bags.slice(0, -1).entries()) {
    const variable = tree.variables[scope[scope.length - 1]];
    const states = domains[variable];
    const [product, sum] = [sharing(), sharing()];
    const indicator = builder.indicator(variable, states);

    const leaf = (units: readonly Context[]): number => {
      const rows = units.map(({ shares }) => {
        const row = new Float64Array(network.sizes[variable]);
        for (const [at, state] of states.entries()) row[state] = shares[at];
        return row;
      });
      return builder.categorical(variable, rows);
    };
    const productOf = ({ below }: Context): number => {
      const factors = below.map((family, at) => blocks[children[at]][family]);
      return product(`${factors}`, () => builder.product([indicator, ...factors]));
    };
    const mixture = (units: readonly Context[], products: readonly number[]): number => {
      const inputs = [...new Set(products)];
      weightCount += units.length * inputs.length * states.length;
      if (weightCount * BYTES_PER_WEIGHT > budget) throw circuitTooLarge(tree, budget);
      const weights = new Float64Array(units.length * inputs.length * states.length);
      for (const [unit, { shares }] of units.entries()) {
        const input = inputs.indexOf(products[unit]);
        weights.set(shares, (unit * inputs.length + input) * states.length);
      }
      return builder.sum(inputs, weights);
    };

    blocks[index] = [];
    for (const family of families[index]) {
      const units = unitsOf(family);
      const products = children.length > 0 ? units.map(productOf) : [];
      const make = (): number => (children.length > 0 ? mixture(units, products) : leaf(units));
      blocks[index].push(sum(`${products} ${units.map(keyOf).join("")}`, make));
      if (blocks[index].length % 256 !== 1) continue;
      task.report("Building the circuit", 0.6 + (0.4 * index) / tree.bags.length);
      await task.pause();
    }
  }
  const roots = tree.bags[tree.bags.length - 1].children.map((child) => blocks[child][0]);
  for (const [variable, states] of domains.entries()) {
    if (states.length === 1) roots.push(builder.indicator(variable, states));
  }
  return builder.build(roots.length > 1 ? builder.product(roots) : roots[0]);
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
  const { memory, signal, onProgress, ...run } = options;
  const budget = budgetBytes(readSettings("networkToModel", ENGINE_RULES, { memory }));
  const wide = network.variables.find(({ states }) => states.length > MOST_STATES);
  if (wide) {
    throw new TractaError(
      "limit-exceeded",
      `A circuit holds up to ${MOST_STATES} states of a variable, but ${quote(wide.name)} has more. Query the network itself.`,
    );
  }
  const circuit = await toCircuit(network, budget, { signal, onProgress });
  const columns = network.variables.map(({ name, states }) => ({
    ...{ name, kind: "category" as const },
    labels: states,
  }));
  return wrapCircuit<States>(circuit, { ...run, columns });
}
