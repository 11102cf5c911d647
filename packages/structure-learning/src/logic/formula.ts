import type { Formula } from "@tracta/circuits";

/** Clauses that all hold. A literal is a variable, counted from 1, or its negative. */
export interface Cnf {
  readonly variables: number;
  readonly clauses: readonly (readonly number[])[];
  /** The line of each clause in its file, for messages. */
  readonly lines?: readonly number[];
}

/** The clauses which say that exactly one of these literals is true. */
export function exactlyOne(literals: readonly number[]): number[][] {
  const pairs = literals.flatMap((one, at) => literals.slice(at + 1).map((two) => [-one, -two]));
  return [[...literals], ...pairs];
}

export function clauseFormula(clause: readonly number[]): Formula {
  return {
    any: clause.map((literal) => {
      const state = Number(literal > 0);
      return { variable: Math.abs(literal) - 1, ranges: [{ low: state, high: state }] };
    }),
  };
}

export type Test = Extract<Formula, { variable: number }>;

export function testsOf(formula: Formula): Test[] {
  if ("variable" in formula) return [formula];
  if ("not" in formula) return testsOf(formula.not);
  return ("all" in formula ? formula.all : formula.any).flatMap(testsOf);
}

export function mapTests(formula: Formula, map: (test: Test) => Formula): Formula {
  if ("variable" in formula) return map(formula);
  if ("not" in formula) return { not: mapTests(formula.not, map) };
  return "all" in formula
    ? { all: formula.all.map((part) => mapTests(part, map)) }
    : { any: formula.any.map((part) => mapTests(part, map)) };
}

export const passes = ({ ranges }: Test, value: number): boolean =>
  ranges.some(({ low, high }) => value >= low && value <= high);

/** The distinct variables of a formula. */
export const scopeOf = (formula: Formula): number[] => [
  ...new Set(testsOf(formula).map(({ variable }) => variable)),
];

/** Splits formulas at their outermost "and", so that each part can be compiled where it belongs. */
export const conjunctsOf = (formulas: readonly Formula[]): Formula[] =>
  formulas.flatMap((formula) => ("all" in formula ? conjunctsOf(formula.all) : [formula]));
