import { messageOf, quote, TractaError } from "@tracta/core";
import type { Conditions } from "../questions/conditions.js";

/**
 * Something that is true of every possible row: text such as `if age<18 then marital!=Married`, or
 * conditions as queries take them. `always`, `never`, `if` and `then` join theirs with "and".
 */
export type Rule<Row> =
  | string
  | { readonly if: Conditions<Row>; readonly then: Conditions<Row> }
  | { readonly always: Conditions<Row> }
  | { readonly never: Conditions<Row> }
  | { readonly atLeastOne: readonly Conditions<Row>[] }
  | { readonly atMostOne: readonly Conditions<Row>[] }
  | { readonly exactlyOne: readonly Conditions<Row>[] };

/** Clauses that all hold. The literal i says that column i, counted from 1, is true; -i, false. */
export interface Constraints {
  readonly clauses: readonly (readonly number[])[];
  /** The line of each clause in its file, for messages. */
  readonly lines?: readonly number[];
}

export const SIGNS = ["=", ">=", ">", "<=", "<"] as const;

/** A column's value is one of some, or lies beyond one. */
export interface Comparison {
  readonly column: string;
  readonly sign: (typeof SIGNS)[number];
  readonly values: readonly (string | number)[];
}

export type Logic<Leaf> =
  | Leaf
  | { readonly not: Logic<Leaf> }
  | { readonly all: readonly Logic<Leaf>[] }
  | { readonly any: readonly Logic<Leaf>[] };

/** A rule as a model keeps it. */
export interface KeptRule {
  readonly text: string;
  readonly statement: Logic<Comparison>;
  /** Where it was written, such as `line 3 of the rules`. It is not saved. */
  readonly origin?: string;
}

export const MAX_NESTING = 100;

export function mapLeaves<From extends object, To>(
  logic: Logic<From>,
  map: (leaf: From) => Logic<To>,
): Logic<To> {
  if ("not" in logic) return { not: mapLeaves(logic.not as Logic<From>, map) };
  const mapAll = (parts: unknown): Logic<To>[] =>
    (parts as Logic<From>[]).map((part) => mapLeaves(part, map));
  if ("all" in logic) return { all: mapAll(logic.all) };
  return "any" in logic ? { any: mapAll(logic.any) } : map(logic);
}

export function leavesOf<Leaf extends object>(logic: Logic<Leaf>): Leaf[] {
  const leaves: Leaf[] = [];
  mapLeaves(logic, (leaf: Leaf) => leaves.push(leaf));
  return leaves;
}

export const nameRule = ({ text, origin }: Omit<KeptRule, "statement">): string =>
  origin ? `${quote(text)} (${origin})` : quote(text);

/** Does some work on a rule, and names the rule in any refusal. */
export function within<Result>(rule: Omit<KeptRule, "statement">, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof TractaError)) throw cause;
    throw new TractaError(cause.code, `In the rule ${nameRule(rule)}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

function isStatement(logic: Logic<Comparison>, depth: number): boolean {
  if (typeof logic !== "object" || !logic || depth > 4 * MAX_NESTING) return false;
  if ("not" in logic) return isStatement(logic.not, depth + 1);
  if ("all" in logic || "any" in logic) {
    const parts = "all" in logic ? logic.all : logic.any;
    return Array.isArray(parts) && parts.every((part) => isStatement(part, depth + 1));
  }
  const { column, sign, values } = logic;
  return (
    typeof column === "string" &&
    SIGNS.includes(sign) &&
    Array.isArray(values) &&
    (sign === "=" || values.length === 1) &&
    values.every((value) => typeof value === "string" || Number.isFinite(value))
  );
}

/** Whether what a file holds has the shape of rules. */
export const areRules = (rules: readonly KeptRule[]): boolean =>
  Array.isArray(rules) &&
  rules.every((rule) => typeof rule?.text === "string" && isStatement(rule.statement, 0));
