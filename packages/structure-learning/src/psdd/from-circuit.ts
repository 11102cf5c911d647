import type { Block, Circuit, InputBlock } from "@tracta/circuits";
import { TractaError } from "@tracta/core";
import { balancedVtree, type Vtree } from "../logic/vtree.js";
import { type Psdd, type PsddNode, relink } from "./psdd.js";
import { checkPsdd, Splits } from "./validate.js";

const notPsdd = (problem: string, cause?: unknown): TractaError =>
  new TractaError(
    "unsupported",
    `This circuit is not a PSDD over binary variables, as ${problem}. Fit one with the learner "psdd" to columns of two labels, or use the .jpc format.`,
    { cause },
  );

/** The probability of each state under one unit of a leaf on a category, if the family is known. */
export function stateWeights(
  { family, parameters, units }: InputBlock,
  unit: number,
  states: number,
): number[] | undefined {
  if (family === "bernoulli") return [1 - parameters[unit], parameters[unit]];
  if (family === "indicator")
    return Array.from({ length: states }, (_, state) => Number(state === parameters[unit]));
  if (family !== "categorical") return undefined;
  return Array.from({ length: states }, (_, state) => parameters[state * units + unit]);
}

/** The nodes below one block. */
function nodesBelow(blocks: readonly Block[], root: number): { nodes: PsddNode[]; vtree: Vtree } {
  const nodes: PsddNode[] = [];
  const indexes = new Map<number, number>();
  const splits = new Splits();
  function describe(index: number): PsddNode {
    const block = blocks[index];
    if (block.kind === "input") {
      const weights = stateWeights(block, 0, 2);
      if (!weights) throw notPsdd("it has leaves of another family");
      const values = [0, 1].filter((state) => weights[state] > 0);
      return {
        variable: block.variables[0],
        values,
        weights: values.map((state) => weights[state]),
      };
    }
    const pairs = (block.kind === "sum" ? block.children : [index]).map((child) => {
      const product = blocks[child];
      if (product.kind === "product" && product.children.length === 2)
        return product.children.map(visit);
      throw notPsdd("it does not consist of sums over products of two");
    });
    const weights = block.kind === "sum" ? Array.from(block.weights) : [1];
    return { primes: pairs.map(([prime]) => prime), subs: pairs.map(([, sub]) => sub), weights };
  }
  function visit(index: number): number {
    const block = blocks[index];
    if (block.kind === "sum" && block.children.length === 1) return visit(block.children[0]);
    if (!indexes.has(index)) {
      const node = describe(index);
      if (splits.add(node)) throw notPsdd("its products follow no one vtree");
      indexes.set(index, nodes.push(node) - 1);
    }
    return indexes.get(index) as number;
  }
  visit(root);
  return { nodes, vtree: splits.vtree };
}

/** One PSDD for a mixture: new variables above the vtree spell the component's number in binary. */
function withSelectors(parts: readonly Psdd[], weights: readonly number[]): Psdd {
  const { states, vtree } = parts[0];
  const selectors = Array.from(
    { length: Math.ceil(Math.log2(parts.length)) },
    (_, at) => states.length + at,
  );
  const top = balancedVtree(selectors);
  const nodes: PsddNode[] = [];
  const spell = (tree: Vtree, number: number): number =>
    nodes.push(
      typeof tree === "number"
        ? { variable: tree, values: [(number >> (tree - states.length)) & 1], weights: [1] }
        : { primes: [spell(tree[0], number)], subs: [spell(tree[1], number)], weights: [1] },
    ) - 1;
  const primes = parts.map((_, number) => spell(top, number));
  const subs = parts.map((part) => {
    const shift = nodes.length;
    for (const node of part.nodes) nodes.push(relink(node, (child) => child + shift));
    return nodes.length - 1;
  });
  nodes.push({ primes, subs, weights });
  return { states: [...states, ...selectors.map(() => 2)], vtree: [top, vtree], nodes };
}

/**
 * The PSDD that a circuit over binary variables was made from. An ensemble of n becomes one PSDD
 * with ⌈log2 n⌉ more variables after the others, and is what remains when those are summed out.
 */
export async function psddFromCircuit({ variables, blocks }: Circuit): Promise<Psdd> {
  if (variables.some((variable) => variable.kind !== "category" || variable.states !== 2)) {
    throw notPsdd("some variable does not have two states");
  }
  if (blocks.some(({ units }) => units > 1)) throw notPsdd("its blocks have several units");
  const root = blocks[blocks.length - 1];
  const mixed =
    root.kind === "sum" &&
    root.children.length > 1 &&
    root.children.every((child) => blocks[child].kind !== "product");
  const states = variables.map(() => 2);
  const parts = (mixed ? root.children : [blocks.length - 1]).map((top) => ({
    states,
    ...nodesBelow(blocks, top),
  }));
  const psdd = mixed ? withSelectors(parts, Array.from(root.weights)) : parts[0];
  await checkPsdd(psdd).catch((cause) => {
    throw notPsdd("the parts of some sum overlap, or follow different vtrees", cause);
  });
  return psdd;
}
