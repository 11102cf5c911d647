/** Brings rules in any of their forms into the one that a model keeps. */
import { quote, quoteList, TractaError } from "@tracta/core";
import { type ColumnSchema, parseCell } from "@tracta/data";
import type { AnyRow } from "../columns/model-column.js";
import {
  type Alternatives,
  type Clause,
  clausesOf,
  isOtherColumn,
  listOf,
  SIGNS,
} from "../conditions/conditions.js";
import type { Logic } from "../conditions/logic.js";
import { type Comparison, type Constraints, type KeptRule, type Rule, within } from "./rule.js";
import { COUNTS, counted, parseRule, spell } from "./syntax.js";

type Part = Omit<KeptRule, "origin">;

/** A longer line is no rule that anyone wrote. */
const LONGEST_RULE = 20_000;

const invalid = (message: string): TractaError => new TractaError("invalid-option", message);

function keptValue(value: unknown): string | number {
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return value.toISOString().replace("T00:00:00.000Z", "");
  if (isOtherColumn(value)) return value.column;
  if (typeof value === "string" || typeof value === "boolean") return String(value);
  if (Number.isFinite(value)) return value as number;
  throw invalid(`${quote(String(value))} is no label, finite number or date.`);
}

const readConditions = (conditions: unknown): Part => readClauses(clausesOf(conditions));

function readClauses(clauses: readonly (Clause | Alternatives)[]): Part {
  const parts = clauses.map((clause): Part => {
    if ("or" in clause) {
      const any = clause.or.map(readClauses);
      const text = `(${any.map((part) => part.text).join(" or ")})`;
      return { text, statement: { any: any.map(({ statement }) => statement) } };
    }
    const { name: column, operator, operand } = clause;
    const values = listOf(operand).map(keptValue);
    const sign = operator === "is" ? "=" : SIGNS[operator as keyof typeof SIGNS];
    if (!sign || values.length === 0 || (values.length > 1 && sign !== "=" && sign !== "!=")) {
      throw invalid(
        `The condition on ${quote(column)} must give values or limits, and no weights.`,
      );
    }
    const text = spell(column) + sign + values.map(spell).join("|");
    return {
      text,
      statement: sign === "!=" ? { not: { column, sign: "=", values } } : { column, sign, values },
    };
  });
  if (parts.length === 0) throw invalid("Each of its parts needs at least one condition.");
  const all = parts.map(({ statement }) => statement);
  return {
    text: parts.map(({ text }) => text).join(" and "),
    statement: all.length > 1 ? { all } : all[0],
  };
}

function readObject(rule: Readonly<Record<string, unknown>>): Part {
  const form = Object.keys(rule ?? {})
    .sort()
    .join();
  if (form === "if,then") {
    const [condition, result] = [rule.if, rule.then].map(readConditions);
    const statement = { any: [{ not: condition.statement }, result.statement] };
    return { text: `if ${condition.text} then ${result.text}`, statement };
  }
  if (form === "always" || form === "never") {
    const { text, statement } = readConditions(rule[form]);
    return {
      text: `${form} ${text}`,
      statement: form === "never" ? { not: statement } : statement,
    };
  }
  if (!Object.hasOwn(COUNTS, form) || !Array.isArray(rule[form]) || rule[form].length === 0) {
    throw invalid(
      "A rule is text, or one of { if, then }, { always }, { never } and, each with a list, { atLeastOne }, { atMostOne } and { exactlyOne }.",
    );
  }
  const [kind, parts] = [form as keyof typeof COUNTS, rule[form].map(readConditions)];
  const text = `${COUNTS[kind]} ${parts.map((part) => part.text).join(", ")}`;
  return {
    text,
    statement: counted(
      kind,
      parts.map(({ statement }) => statement),
    ),
  };
}

function readText(text: string, originOf: (line: number) => string): KeptRule[] {
  return text.split(/\r\n?|\n/).flatMap((line, at) => {
    const named = { text: line.replace("\u001a", "").trim(), origin: originOf(at + 1) };
    if (named.text === "" || named.text.startsWith("#")) return [];
    return within(named, () => {
      if (named.text.length <= LONGEST_RULE) return { ...named, ...parseRule(named.text) };
      throw new TractaError(
        "limit-exceeded",
        `It is longer than ${LONGEST_RULE} characters. Split it into several rules.`,
      );
    });
  });
}

/** @param rules - Text with a rule on each line, or a list of rules and such texts. */
export function readRules(rules: string | readonly Rule<AnyRow>[]): KeptRule[] {
  if (typeof rules === "string") return readText(rules, (line) => `line ${line}`);
  if (!Array.isArray(rules))
    throw invalid('The option "rules" is a list of rules, or text with one on each line.');
  return rules.flatMap((rule, at) => {
    const origin = `rule ${at + 1}`;
    if (typeof rule === "string")
      return readText(rule, (line) => (/[\r\n]/.test(rule) ? `line ${line}` : origin));
    const text =
      JSON.stringify(rule, (_, value) => (typeof value === "bigint" ? String(value) : value)) ?? "";
    return { origin, ...within({ text, origin }, () => readObject(rule)) };
  });
}

/** What says that a column is true, or false. */
function readLiteral(literal: number, columns: readonly ColumnSchema[]): Part {
  const column = columns[Math.abs(literal) - 1];
  if (!column) {
    throw new TractaError(
      "unknown-column",
      `Variable i stands for column i, but the data has only ${columns.length} columns.`,
    );
  }
  const { name } = column;
  const labels = column.kind === "category" ? column.labels : [];
  const [ifTrue, ifFalse] = ["1", "0"].map((truth) => {
    try {
      return labels[parseCell(column, truth)];
    } catch {
      return undefined;
    }
  });
  if (labels.length === 0 || labels.some((label) => label !== ifTrue && label !== ifFalse)) {
    const holds = labels.length > 0 ? quoteList(labels, 5) : `${column.kind} values`;
    throw new TractaError(
      "invalid-data",
      `Variable ${Math.abs(literal)} is column ${quote(name)}, which holds ${holds} and not 0 and 1, or true and false. For such a column, write a rule with its name.`,
    );
  }
  // A column may show only one of its two labels.
  const [wanted, other] = literal > 0 ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
  const label = (wanted ?? other) as string;
  const comparison: Logic<Comparison> = { column: name, sign: "=", values: [label] };
  return {
    text: `${spell(name)}${wanted ? "=" : "!="}${spell(label)}`,
    statement: wanted ? comparison : { not: comparison },
  };
}

/** @param columns - All those of the data, in their order. */
export function readConstraints(
  constraints: Constraints,
  columns: readonly ColumnSchema[],
): KeptRule[] {
  const { clauses: all, lines } = constraints ?? {};
  if (
    !Array.isArray(all) ||
    !all.every(
      (clause) => Array.isArray(clause) && clause.every((at) => Number.isInteger(at) && at !== 0),
    )
  ) {
    throw invalid(
      'The option "constraints" has "clauses": lists of column numbers from 1, or their negatives. readCnf reads them from a file.',
    );
  }
  const known = new Map<number, Part>();
  return all.map((clause: readonly number[], at) => {
    const origin = lines?.[at] ? `line ${lines[at]} of the CNF` : `clause ${at + 1}`;
    const named = { text: [...clause, 0].join(" "), origin };
    const parts = clause.map((literal) => {
      if (!known.has(literal))
        known.set(
          literal,
          within(named, () => readLiteral(literal, columns)),
        );
      return known.get(literal) as Part;
    });
    const text = parts.map((part) => part.text).join(" or ") || named.text;
    return { text, origin, statement: { any: parts.map(({ statement }) => statement) } };
  });
}
