import type { Formula } from "@tracta/circuits";
import {
  createTask,
  invalidData,
  invalidOption,
  is,
  readOptions,
  type Task,
  type TaskOptions,
} from "@tracta/core";
import { eliminationVtree } from "./elimination.js";
import { type Cnf, clauseFormula, conjunctsOf, passes, scopeOf } from "./formula.js";
import { FALSE, SddManager, TRUE } from "./manager.js";
import { extractSdd, type Sdd } from "./sdd.js";
import { type Vtree, VtreeIndex } from "./vtree.js";

export const MAX_VARIABLES = 200_000;

export const MAX_NODES_RULE = is.whole(
  2,
  20_000_000,
  "The most nodes that compiling the rules may make.",
);

export interface CompileOptions extends TaskOptions {
  /** By default one is chosen from which variables share a clause. */
  readonly vtree?: Vtree;
  /** The most nodes to make on the way, by default a million. That takes up to about 400 MB. */
  readonly maxNodes?: number;
}

function nodeOf(manager: SddManager, formula: Formula): number {
  if ("not" in formula) return manager.not(nodeOf(manager, formula.not));
  if ("variable" in formula) {
    const { variable } = formula;
    const bits = Array.from({ length: manager.states[variable] }, (_, state) =>
      Number(passes(formula, state)),
    );
    return manager.among(variable, BigInt(`0b${bits.reverse().join("")}`));
  }
  // From right to left, each part joins at the top of what there is so far.
  const parts = ("all" in formula ? formula.all : formula.any)
    .map((part) => nodeOf(manager, part))
    .sort((a, b) => manager.places[b] - manager.places[a]);
  return "all" in formula
    ? parts.reduce((a, b) => manager.and(a, b), TRUE)
    : parts.reduce((a, b) => manager.or(a, b), FALSE);
}

/** Compiles formulas over states that all hold, each at the lowest vtree node that covers it. */
export async function compileFormulas(
  formulas: readonly Formula[],
  manager: SddManager,
  task: Task,
): Promise<Sdd> {
  const { vtree } = manager;
  const waiting = vtree.upward.map((): { formula: Formula; first: number }[] => []);
  const parts = conjunctsOf(formulas);
  for (const formula of parts) {
    const leaves = scopeOf(formula).map((variable) => vtree.leafOf[variable]);
    const place = leaves.reduce((a, b) => vtree.meet(a, b), leaves[0] ?? vtree.root);
    waiting[place].push({ formula, first: leaves.reduce((a, b) => Math.min(a, b), place) });
  }
  const nodes = new Int32Array(vtree.size);
  let done = 0;
  for (const place of vtree.upward) {
    const below = vtree.isLeaf(place)
      ? TRUE
      : manager.and(nodes[vtree.left[place]], nodes[vtree.right[place]]);
    nodes[place] = below;
    for (const { formula } of waiting[place].sort((a, b) => b.first - a.first)) {
      nodes[place] = manager.and(nodes[place], nodeOf(manager, formula));
      if (++done % 16 === 0) task.report("Compiling rules", done / parts.length);
      await task.pause();
    }
    if (nodes[place] === FALSE) return extractSdd(manager, FALSE);
  }
  return extractSdd(manager, nodes[vtree.root]);
}

function checkCnf({ variables, clauses }: Cnf): void {
  const isLiteral = (literal: number): boolean =>
    Number.isInteger(literal) && literal !== 0 && Math.abs(literal) <= variables;
  const sound =
    Number.isInteger(variables) &&
    variables >= 1 &&
    variables <= MAX_VARIABLES &&
    Array.isArray(clauses) &&
    clauses.every((clause) => Array.isArray(clause) && clause.every(isLiteral));
  if (sound) return;
  throw invalidData(
    `A CNF has from 1 to ${MAX_VARIABLES} variables, and clauses that list their numbers, or the negatives of those.`,
  );
}

/** Compiles clauses into a diagram. If they contradict each other, its only node is `false`. */
export async function compileCnf(cnf: Cnf, options: CompileOptions = {}): Promise<Sdd> {
  const { maxNodes } = readOptions("compileCnf", options, { maxNodes: MAX_NODES_RULE }, ["vtree"]);
  checkCnf(cnf);
  const formulas = cnf.clauses.map(clauseFormula);
  const states = new Array<number>(cnf.variables).fill(2);
  const vtree = new VtreeIndex(
    options.vtree ?? eliminationVtree([...states.keys()], formulas.map(scopeOf)),
  );
  if (vtree.order.length !== cnf.variables) {
    throw invalidOption(
      `The formula has ${cnf.variables} variables, but the vtree has ${vtree.order.length}. Give the vtree that belongs to it, or none.`,
    );
  }
  return compileFormulas(formulas, new SddManager(vtree, states, maxNodes), createTask(options));
}
