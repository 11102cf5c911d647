/** What makes a network an influence diagram: its decisions and its utilities. */
import { quote } from "@tracta/core";
import { Flaw } from "./check.js";
import {
  cellsOf,
  type Decision,
  type NetworkVariable,
  spellCount,
  type Utility,
} from "./factor.js";
import { ancestry, type Parents, topologicalOrder } from "./graph.js";

export const utilityWithChild = (utility: string, child: string): string =>
  `The utility ${quote(utility)} is a parent of ${quote(child)}, but a utility can have no children. Remove that edge; utilities are added up without one.`;

export function checkUtilities(
  utilities: readonly Utility[],
  variables: readonly NetworkVariable[],
): void {
  const names = new Set(variables.map(({ name }) => name));
  const sizes = variables.map(({ states }) => states.length);
  for (const [utility, { name, scope, values }] of utilities.entries()) {
    const flaw = (problem: string): Flaw =>
      new Flaw(`The utility ${quote(String(name))} ${problem}.`, { utility });
    if (typeof name !== "string" || name === "") throw flaw("has no name. Give it one, as text");
    if (names.has(name)) throw flaw("has the name of another node. Rename one");
    names.add(name);
    if (!areVariables(scope, variables)) throw flaw("needs distinct variables as its parents");
    const cells = cellsOf(scope, sizes);
    if (values.length !== cells) {
      throw flaw(`has ${values.length} entries, but needs ${spellCount(cells)}. Check its parents`);
    }
    const wrong = values.find((value) => !Number.isFinite(value));
    if (wrong !== undefined) throw flaw(`holds ${wrong}. Entries must be finite`);
  }
}

export const areVariables = (
  list: readonly number[],
  variables: readonly NetworkVariable[],
): boolean =>
  Array.isArray(list) &&
  list.every((at) => Number.isInteger(at) && at in variables) &&
  new Set(list).size === list.length;

/** The decisions in the order in which they are made. A directed path must lead through them all. */
export function orderDecisions(
  decisions: readonly Decision[],
  parents: Parents,
  variables: readonly NetworkVariable[],
): Decision[] {
  const byVariable = new Map(decisions.map((decision) => [decision.variable, decision]));
  const ordered = topologicalOrder(parents).flatMap((variable) => byVariable.get(variable) ?? []);
  for (let at = 1; at < ordered.length; at++) {
    const earlier = ordered[at - 1].variable;
    const { variable } = ordered[at];
    if (ancestry(parents, [variable]).has(earlier)) continue;
    throw new Flaw(
      `The decisions ${quote(variables[earlier].name)} and ${quote(variables[variable].name)} are in no order. Make the one that comes first a parent of the other.`,
      { variable },
    );
  }
  return ordered;
}

/** The decisions that are left once some are made. The next one knows all that those knew. */
export function openDecisions(
  decisions: readonly Decision[],
  made: ReadonlySet<number>,
): Decision[] {
  const open: Decision[] = [];
  let inherited: number[] = [];
  for (const { variable, parents } of decisions) {
    const previous = open.at(-1)?.variable;
    if (made.has(variable)) {
      inherited.push(...parents);
      continue;
    }
    // The path from the previous decision may have led through a variable that is now set.
    const known = new Set([
      ...parents,
      ...inherited,
      ...(previous === undefined ? [] : [previous]),
    ]);
    open.push({ variable, parents: [...known] });
    inherited = [];
  }
  return open;
}
