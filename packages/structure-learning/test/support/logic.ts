import { createEngine, evidenceFromRows } from "@tracta/circuits";
import { balancedVtree } from "../../src/logic.js";
import { psddToCircuit } from "../../src/psdd.js";

export const engine = await createEngine();
export const sum = (values) => [...values].reduce((total, value) => total + value, 0);
export const range = (length) => [...new Array(length).keys()];
export const bytes = (text) => new TextEncoder().encode(text);

/** Every assignment of variables with these numbers of states. */
export const assignments = (states) =>
  states.reduce(
    (rows, count) => rows.flatMap((row) => range(count).map((at) => [...row, at])),
    [[]],
  );

export const satisfies = ({ clauses }, row) =>
  clauses.every((clause) => clause.some((at) => row[Math.abs(at) - 1] === Number(at > 0)));

export function randomCnf(random, variables, count) {
  const literal = () => (1 + random.integer(variables)) * (2 * random.integer(2) - 1);
  return { variables, clauses: range(count).map(() => range(2 + random.integer(3)).map(literal)) };
}

export function randomVtree(random, variables) {
  const parts = Array.from(random.permutation(variables));
  while (parts.length > 2) parts.push(parts.splice(random.integer(parts.length - 1), 2));
  return balancedVtree(parts);
}

/** Each node's value on a complete row. With `logical`, whether the row is in its base. */
export function evaluate({ nodes }, row, logical = false) {
  const values = [];
  for (const node of nodes) {
    const term = (weight, at) =>
      (logical ? 1 : weight) *
      (node.primes
        ? values[node.primes[at]] * values[node.subs[at]]
        : Number(row[node.variable] === node.values[at]));
    values.push(sum(node.weights.map(term)));
  }
  return values;
}

export async function probabilities(psddOrCircuit, rows) {
  const compiled = await engine.compile(
    psddOrCircuit.blocks ? psddOrCircuit : psddToCircuit(psddOrCircuit),
  );
  return Array.from(await compiled.logLikelihood(evidenceFromRows(rows)), Math.exp);
}

export const largestGap = (a, b) => Math.max(...a.map((value, at) => Math.abs(value - b[at])));
