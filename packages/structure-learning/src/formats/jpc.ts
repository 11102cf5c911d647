/** The format of Juice (ProbabilisticCircuits.jl). */

import { type Circuit, CircuitBuilder, type Variable } from "@tracta/circuits";
import { limitExceeded, type TractaError } from "@tracta/core";
import { logGamma } from "@tracta/numerics";
import {
  type CircuitReadOptions,
  type CircuitSource,
  checkCovered,
  type Line,
  MAX_ENTRIES,
  type NodeTable,
  placesFrom,
  readNodes,
} from "./lines.js";
import { checkNumbering } from "./vtree.js";

export const SYNTAX = {
  L: "L id vtree literal",
  I: "I id vtree variable state",
  C: "C id vtree variable log(probability)*",
  B: "B id vtree variable trials log(probability)",
  G: "G id vtree variable mean deviation",
  P: "P id vtree count child*",
  S: "S id vtree count (child log(weight))*",
};
const MOST_VARIABLES = 20_000;
const MOST_STATES = 32_767;
/** In the leaves' tables. A file that is written may have ten characters for each. */
export const MOST_NUMBERS = 10 * MAX_ENTRIES;

type Leaf = { variable: number } & (
  | { table: Map<number, number> }
  | { mean: number; deviation: number }
);
type Node = Leaf | { children: number[]; weights?: number[] };

function readLeaf(line: Line): Leaf {
  if (line.kind === "L") {
    line.expect(4, SYNTAX.L);
    const [variable, state] = line.literal(3, MOST_VARIABLES);
    return { variable, table: new Map([[state, 1]]) };
  }
  if (!["I", "C", "B", "G"].includes(line.kind)) throw line.unknownKind("L, I, C, B, G, P or S");
  const variable = line.integer(3, "the variable", 1, MOST_VARIABLES) - 1;
  if (line.kind === "C") {
    const states = Math.min(MOST_STATES, Math.max(1, line.fields.length - 4));
    line.expect(4 + states, SYNTAX.C);
    return { variable, table: new Map(line.distribution(placesFrom(4, states)).entries()) };
  }
  line.expect(line.kind === "I" ? 5 : 6, SYNTAX[line.kind as "I" | "B" | "G"]);
  if (line.kind === "G") {
    const mean = line.real(4);
    const deviation = line.real(5);
    if (mean > -Infinity && deviation > 0) return { variable, mean, deviation };
    throw line.fault("a Gaussian needs a finite mean and a positive deviation");
  }
  const number = line.integer(
    4,
    line.kind === "I" ? "the state" : "the trials",
    0,
    MOST_STATES - 1,
  );
  if (line.kind === "I") return { variable, table: new Map([[number, 1]]) };
  const chance = line.probability(5);
  const times = (count: number, share: number): number =>
    (count > 0 ? count * Math.log(share) : 0) - logGamma(count + 1);
  const masses = Array.from({ length: number + 1 }, (_, hits) =>
    Math.exp(logGamma(number + 1) + times(hits, chance) + times(number - hits, 1 - chance)),
  );
  return { variable, table: new Map(masses.entries()) };
}

/** The nodes of a file, whose scopes are checked as they come, so that a fault has its line. */
class Nodes {
  readonly list: Node[] = [];
  readonly variables: Variable[] = [];
  readonly firstLines = new Map<number, Line>();
  /** By node, a number that is equal for equal sets of variables. */
  readonly #scopes: number[] = [];
  readonly #numbers = new Map<string, number>();
  readonly #sets: bigint[] = [];
  #cells = 0;

  read(line: Line, table: NodeTable<number>): number {
    if (line.kind !== "P" && line.kind !== "S") return this.#addLeaf(line, readLeaf(line));
    const count = line.integer(3, "the number of children", 1);
    const stride = line.kind === "S" ? 2 : 1;
    line.expect(4 + stride * count, SYNTAX[line.kind]);
    const children = placesFrom(4, count, stride).map((at) => table.child(line, at));
    const scopes = children.map((child) => this.#scopes[child]);
    if (line.kind === "P") {
      const union = scopes.reduce((bits, scope) => {
        if (bits & this.#sets[scope])
          throw line.fault("two children of this product share a variable");
        return bits | this.#sets[scope];
      }, 0n);
      return this.#add({ children }, union);
    }
    if (scopes.some((scope) => scope !== scopes[0])) {
      throw line.fault(
        "the children of this sum are over different variables. Smooth the circuit before saving it",
      );
    }
    const weights = line.distribution(placesFrom(5, count, 2));
    const parts = children.map((child) => this.list[child]);
    if (!parts.every((part) => "table" in part))
      return this.#add({ children, weights }, this.#sets[scopes[0]]);
    // A mixture of tables is a table, which is one look-up.
    const mixed = new Map<number, number>();
    for (const [at, part] of parts.entries()) {
      for (const [state, mass] of part.table)
        mixed.set(state, (mixed.get(state) ?? 0) + weights[at] * mass);
    }
    return this.#addLeaf(line, { variable: parts[0].variable, table: mixed });
  }

  countVariables(node: number): number {
    return this.#sets[this.#scopes[node]].toString(2).replaceAll("0", "").length;
  }

  #addLeaf(line: Line, leaf: Leaf): number {
    const known = this.variables[leaf.variable];
    const least = known?.kind === "category" ? known.states : line.kind === "C" ? 1 : 2;
    const variable: Variable =
      "table" in leaf
        ? {
            kind: "category",
            states: [...leaf.table.keys()].reduce(
              (most, state) => Math.max(most, state + 1),
              least,
            ),
          }
        : { kind: "real" };
    if (known && known.kind !== variable.kind)
      throw line.fault(`variable ${leaf.variable + 1} has both Gaussian and discrete leaves`);
    this.#cells += "table" in leaf ? 5 * leaf.table.size : 0;
    if (this.#cells > MOST_NUMBERS)
      throw line.fault("the leaves hold too many probabilities to be read", "limit-exceeded");
    this.variables[leaf.variable] = variable;
    if (!known) this.firstLines.set(leaf.variable, line);
    return this.#add(leaf, 1n << BigInt(leaf.variable));
  }

  #add(node: Node, scope: bigint): number {
    const key = scope.toString(32);
    if (!this.#numbers.has(key)) this.#numbers.set(key, this.#sets.push(scope) - 1);
    this.#scopes.push(this.#numbers.get(key) as number);
    return this.list.push(node) - 1;
  }
}

/** Reads a smooth and decomposable circuit. States count from 0, and vtree ids are ignored. */
export async function readJpc(
  from: CircuitSource,
  options: CircuitReadOptions = {},
): Promise<Circuit> {
  const nodes = new Nodes();
  const last = await readNodes<number>(from, options, "jpc", (line, table) =>
    nodes.read(line, table),
  );
  checkCovered(last.line, nodes.countVariables(last.root), nodes.firstLines.size);
  checkNumbering(nodes.firstLines);
  const builder = new CircuitBuilder(nodes.variables);
  let cells = 0;
  for (const node of nodes.list) {
    if ("table" in node) {
      const { states } = nodes.variables[node.variable] as { states: number };
      cells += states;
      if (cells > MOST_NUMBERS) throw tooLarge();
      builder.categorical(node.variable, [
        Array.from({ length: states }, (_, state) => node.table.get(state) ?? 0),
      ]);
    } else if ("mean" in node) {
      builder.gaussian(
        [node.variable],
        [{ mean: [node.mean], covariance: [[node.deviation ** 2]] }],
      );
    } else if (node.weights) builder.sum(node.children, node.weights);
    else builder.product(node.children);
  }
  return builder.build();
}

export const tooLarge = (): TractaError =>
  limitExceeded(
    "The circuit has too many parameters for a .jpc file. Keep it as a model file, or fit a smaller one.",
  );
