import { quote, TractaError } from "@tracta/core";
import type { Decision, Edge, NoisyMax, Utility } from "./factor.js";
import { cellsOf, type Factor, type NetworkVariable, spellCount, sumOf } from "./factor.js";
import { findCycle } from "./graph.js";

export const MAX_VARIABLES = 1_000_000;
export const MAX_TOTAL_STATES = 2 ** 22;
export const MAX_ENTRIES = 2 ** 27;
export const MAX_SCOPE = 1024;
/** Admits thirds written as 0.33. */
const ROW_TOLERANCE = 0.0101;

/** What a network consists of. */
export interface NetworkDefinition {
  /** A Bayesian network has a factor for each variable but `noisy` and `decisions`, which ends its scope. */
  readonly type: "bayesian" | "markov";
  readonly variables: readonly NetworkVariable[];
  readonly factors: readonly Factor[];
  /** Edges that might as well point the other way, as far as anyone knows. */
  readonly undirected?: readonly Edge[];
  readonly noisy?: readonly NoisyMax[];
  readonly decisions?: readonly Decision[];
  readonly utilities?: readonly Utility[];
  /** The variables whose tables learning leaves as they are. */
  readonly fixed?: readonly string[];
}

/** A fault in a definition, with its place, so that a reader can name the line. */
export class Flaw extends TractaError {
  constructor(
    message: string,
    readonly place: { variable?: number; factor?: number; entry?: number; utility?: number } = {},
    code = "invalid-data",
  ) {
    super(code, message);
  }
}

export function tooManyEntries(entries: number, factor?: number): Flaw {
  return new Flaw(
    `The tables need ${spellCount(entries)} entries, but a network holds at most ${spellCount(MAX_ENTRIES)}. Use fewer parents or states.`,
    { factor },
    "limit-exceeded",
  );
}

const isName = (name: unknown): boolean => typeof name === "string" && name !== "";

export function checkVariables(variables: readonly NetworkVariable[]): void {
  if (!Array.isArray(variables) || variables.length === 0) {
    throw new Flaw("The network has no variables. Declare at least one.");
  }
  const names = new Set<string>();
  for (const [variable, { name, states }] of variables.entries()) {
    const flaw = (problem: string): Flaw =>
      new Flaw(`The variable ${quote(String(name))} ${problem}.`, { variable });
    if (!isName(name)) throw flaw("has no name. Give it one, as text");
    if (names.has(name)) throw flaw("is declared twice. Rename or remove one");
    names.add(name);
    if (!Array.isArray(states) || states.length === 0 || !states.every(isName)) {
      throw flaw("needs a list of states. Name at least one, each with some text");
    }
    if (new Set(states).size < states.length) throw flaw("has two states of one name. Rename one");
  }
}

/** Rows that sum to 1 but for the last bits stay as they are, so that a file reads back exactly. */
const ROUNDING = 1e-13;

/** The same table with each row scaled to sum to 1. A row without weight stays, to be refused. */
export function withUnitRows(factor: Factor, states: number): Factor {
  let values = factor.values;
  for (let start = 0; start + states <= values.length; start += states) {
    const total = sumOf(values, start, start + states);
    if (Math.abs(total - 1) <= ROUNDING || !(total > 0 && total < Infinity)) continue;
    if (values === factor.values) values = Float64Array.from(values);
    for (let entry = start; entry < start + states; entry++) values[entry] /= total;
  }
  return values === factor.values ? factor : { scope: factor.scope, values };
}

export function hasUnitRows(values: Float64Array, states: number): boolean {
  for (let start = 0; start < values.length; start += states) {
    if (!(Math.abs(sumOf(values, start, start + states) - 1) <= ROW_TOLERANCE)) return false;
  }
  return true;
}

/** Checks a definition that may come from anywhere. Returns the factors, ordered and normalised. */
export function checkDefinition({ type, variables, factors }: NetworkDefinition): Factor[] {
  if ((type !== "bayesian" && type !== "markov") || !Array.isArray(factors)) {
    throw new Flaw('A network needs the type "bayesian" or "markov", and a list of factors.');
  }
  checkVariables(variables);
  const sizes = variables.map(({ states }) => states.length);
  const owned: number[] = sizes.map(() => -1);
  for (const [factor, { scope, values }] of (factors as readonly Factor[]).entries()) {
    const child = type === "bayesian" ? scope.at(-1) : undefined;
    const flaw = (problem: string, entry?: number): Flaw => {
      const name = variables[child ?? -1]?.name;
      const subject = name ? `The table of ${quote(name)}` : `Factor ${factor}`;
      return new Flaw(`${subject} ${problem}.`, { factor, entry });
    };
    if (!scope.every((variable) => Number.isInteger(variable) && variable in sizes)) {
      throw flaw(`names a variable outside 0 to ${sizes.length - 1}. Correct its scope`);
    }
    if (scope.length > MAX_SCOPE) throw flaw(`has over ${MAX_SCOPE} variables. Split it`);
    if (new Set(scope).size < scope.length) throw flaw("names a variable twice. Remove one");
    const cells = cellsOf(scope, sizes);
    if (values.length !== cells) {
      throw flaw(`has ${values.length} entries, but needs ${spellCount(cells)}. Check its states`);
    }
    for (let entry = 0; entry < cells; entry++) {
      if (values[entry] >= 0 && values[entry] < Infinity) continue;
      throw flaw(`holds ${values[entry]}. Entries must be finite and not negative`, entry);
    }
    if (type === "markov") continue;
    if (child === undefined) throw flaw("has no variable. Remove it");
    if (owned[child] >= 0) throw flaw("is given twice. Remove one");
    owned[child] = factor;
    for (let entry = 0; entry < cells; entry += sizes[child]) {
      const total = sumOf(values, entry, entry + sizes[child]);
      if (Math.abs(total - 1) <= ROW_TOLERANCE) continue;
      throw flaw(`has a row that sums to ${Number(total.toPrecision(6))}. Make it sum to 1`, entry);
    }
  }
  if (type === "markov") return [...factors];

  const variable = owned.indexOf(-1);
  if (variable >= 0) {
    const name = quote(variables[variable].name);
    throw new Flaw(`The variable ${name} has no table. Give it one.`, { variable });
  }
  const ordered: Factor[] = owned.map((factor, child) =>
    withUnitRows(factors[factor], sizes[child]),
  );
  const cycle = findCycle(ordered.map(({ scope }) => scope.slice(0, -1)));
  if (cycle) throw cycleFlaw(cycle, variables, owned[cycle[0]]);
  return ordered;
}

export function cycleFlaw(
  cycle: readonly number[],
  variables: readonly NetworkVariable[],
  factor?: number,
): Flaw {
  const names = [...cycle, cycle[0]].map((member) => quote(variables[member].name));
  const path = (names.length > 10 ? [...names.slice(0, 9), "..."] : names).join(" -> ");
  return new Flaw(`The edges ${path} form a cycle. Remove one of them.`, {
    factor,
    variable: cycle[0],
  });
}
