/** Turns a definition into the graph that a user sees and the factors that inference sees. */
import { quote } from "@tracta/core";
import {
  checkDefinition,
  checkVariables,
  cycleFlaw,
  Flaw,
  type NetworkDefinition,
} from "./check.js";
import { areVariables, checkUtilities, orderDecisions } from "./diagram.js";
import type { Decision, Factor } from "./factor.js";
import { findCycle, type Parents } from "./graph.js";
import { addChain, checkNoisy } from "./noisy.js";

interface Assembly {
  readonly sizes: readonly number[];
  readonly factors: readonly Factor[];
  readonly parents: Parents;
  readonly decisions: readonly Decision[];
}

export function assemble(definition: NetworkDefinition): Assembly {
  const { type, variables, noisy = [], decisions = [], utilities = [] } = definition;
  const untabled = [...noisy, ...decisions];
  if (type === "markov" && untabled.length + utilities.length > 0) {
    throw new Flaw(
      "A Markov network has no noisy nodes, decisions or utilities. Remove its factors.",
    );
  }
  if (untabled.length > 0) checkVariables(variables);
  const uniform = untabled.map(({ variable, parents }): Factor => {
    if (!areVariables([variable], variables)) throw new Flaw(`There is no variable ${variable}.`);
    const { name, states } = variables[variable];
    if (!areVariables(parents, variables)) {
      throw new Flaw(`The parents of ${quote(name)} must be distinct variables.`, { variable });
    }
    return { scope: [variable], values: new Float64Array(states.length).fill(1 / states.length) };
  });
  const factors = checkDefinition(
    uniform.length > 0
      ? { type, variables, factors: [...definition.factors, ...uniform] }
      : definition,
  );
  const sizes = variables.map(({ states }) => states.length);
  const parents: (readonly number[])[] = variables.map((_, variable) =>
    type === "markov" ? [] : factors[variable].scope.slice(0, -1),
  );
  if (utilities.length > 0) checkUtilities(utilities, variables);
  if (untabled.length === 0) return { sizes, factors, parents, decisions };

  for (const node of untabled) parents[node.variable] = node.parents;
  const cycle = findCycle(parents);
  if (cycle) throw cycleFlaw(cycle, variables);
  for (const node of noisy) {
    checkNoisy(node, variables);
    addChain(node, sizes, factors);
  }
  return { sizes, factors, parents, decisions: orderDecisions(decisions, parents, variables) };
}
