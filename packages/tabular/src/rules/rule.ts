import { messageOf, quote, TractaError } from "@tracta/core";
import type { Conditions } from "../conditions/conditions.js";
import type { Logic } from "../conditions/logic.js";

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

/** A column's value is one of some, or lies beyond one, or beyond that of other columns. */
export interface Comparison {
  readonly column: string;
  readonly sign: (typeof SIGNS)[number];
  readonly values: readonly (string | number)[];
  /** Whether its one value names other columns, as `fare+tip` does. */
  readonly relation?: boolean;
}

/** A rule as a model keeps it. */
export interface KeptRule {
  readonly text: string;
  readonly statement: Logic<Comparison>;
  /** Where it was written, such as `line 3 of the rules`. It is not saved. */
  readonly origin?: string;
}

export const MAX_NESTING = 100;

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
