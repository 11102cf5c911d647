/** How commands put a model and its findings into words. */

import { countParameters } from "@tracta/circuits";
import type { ModelDescription } from "@tracta/core";
import type { MissingCount } from "@tracta/data";
import type { Fact, ModelColumn, TabularModel } from "@tracta/tabular";
import { describeTarget } from "../wording/evaluation.js";
import { describeLearner, factSentence } from "../wording/table-model.js";
import { count, shorten, significant, spell, withCommas } from "../wording/text.js";
import { tabulate } from "./terminal/text.js";

export function describeAsJson({ summary, circuit, columns, facts, rules }: TabularModel): object {
  const { rows, ...rest } = summary;
  const described = columns.map((column) => {
    const { name, kind, empty } = column;
    if (column.kind === "category") return { name, kind, categories: column.labels, empty };
    const [min, max] = column.range?.map((end) => (kind === "date" ? new Date(end) : end)) ?? [];
    return { name, kind, min, max, step: column.grid?.step, empty };
  });
  return { rows, parameters: countParameters(circuit), columns: described, ...rest, facts, rules };
}

function valuesOf(column: ModelColumn): string {
  if (column.kind === "category") {
    const listed = column.labels.slice(0, 30).join(", ");
    return listed.length <= 50 ? listed : shorten(`${column.labels.length} labels: ${listed}`, 50);
  }
  const range = [...new Set(column.range?.map((end) => spell(column, end)))].join(" to ");
  const { step = 1, slack = 0.5, decimals = 0 } = column.grid ?? {};
  const coarse = column.kind !== "date" && slack < 0.5 && step > 1.5 * 10 ** -decimals;
  return coarse ? `${range}, in steps of ${significant(step, 6)}` : range;
}

function describeFacts(facts: readonly Fact[], most: number): string[] {
  if (facts.length === 0) return [];
  const width = String(facts[facts.length - 1].number).length;
  return [
    "",
    "Facts that every answer keeps (--without-fact N of fit leaves one out):",
    ...facts
      .slice(0, 2 * most)
      .map((fact) => `  ${String(fact.number).padStart(width)}. ${factSentence(fact)}`),
    ...(facts.length > 2 * most
      ? [`  … and ${facts.length - 2 * most} more; tracta info lists all.`]
      : []),
  ];
}

export interface ReadingDetails {
  readonly missingTokens?: readonly MissingCount[];
  readonly skippedRows?: number;
  /** How many columns to list. */
  readonly most?: number;
}

export function describeAsText(
  { summary, circuit, columns, facts, rules }: TabularModel,
  { missingTokens = [], skippedRows = 0, most = Infinity }: ReadingDetails = {},
): string[] {
  const rows = columns.slice(0, most).map((column) => {
    const tokens = missingTokens
      .filter((missing) => missing.column === column.name)
      .map(({ token, count: times }) => `${times} ${JSON.stringify(token)}`);
    const empty = `${column.empty || ""}${tokens.length > 0 ? ` (${tokens.join(", ")})` : ""}`;
    return [shorten(column.name), column.kind, empty, valuesOf(column)];
  });
  const leftOut = summary.leftOut.map(({ name, reason }) => `${shorten(name)} (${reason})`);
  const quality = summary.targetQuality;
  const score = summary.validationLogLikelihood;
  const details = {
    Rows: `${count(summary.rows, "row")}${skippedRows ? `, and ${withCommas(skippedRows)} skipped as empty or no data` : ""}`,
    "Left out": shorten(leftOut.join(", "), 400),
    Learner: describeLearner(summary),
    Target: summary.target,
    Predicts: quality && `${describeTarget(quality)}, in ${count(quality.rows, "held-out row")}`,
    Size: `${count(countParameters(circuit), "parameter")} over ${count(columns.length, "column")}`,
    "Held out": score !== undefined && `${score.toFixed(4)} mean log-likelihood per row`,
  };
  return [
    ...tabulate([["Column", "Kind", "Empty", "Values"], ...rows]),
    ...(columns.length > most
      ? [`… and ${columns.length - most} more; tracta info lists all.`]
      : []),
    "",
    ...tabulate(
      Object.entries(details).flatMap(([name, detail]) => (detail ? [[name, detail]] : [])),
    ),
    ...describeFacts(facts, most),
    ...(rules.length > 0 ? ["", `It obeys ${count(rules.length, "rule")}:`] : []),
    ...rules.slice(0, most / 4).map((rule) => `  ${rule}`),
    ...(rules.length > most / 4 ? ["  …"] : []),
  ];
}

export function describeAnyKind({
  kind,
  title,
  columns,
  verbs,
  details,
}: ModelDescription): string[] {
  const figures = Object.entries(details).map(([name, value]) => [
    name,
    typeof value === "number" && !Number.isInteger(value)
      ? significant(value)
      : shorten(String(value), 200),
  ]);
  const rows = [
    ...(columns.length > 0
      ? [[count(columns.length, "column"), shorten(columns.join(", "), 400)]]
      : []),
    ...(verbs.length > 0 ? [["answers", verbs.join(", ")]] : []),
    ...figures,
  ];
  return [`${title} (kind ${kind})`, "", ...tabulate(rows)];
}
