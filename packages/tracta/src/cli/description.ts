/** What `info`, `fit` and `update` say of a model. */
import { countParameters } from "@tracta/circuits";
import type { MissingCount } from "@tracta/data";
import type { ModelColumn, TabularModel } from "@tracta/tabular";
import { count, shorten, significant, spell, tabulate } from "./terminal/text.js";

export function describeAsJson({ summary, circuit, columns }: TabularModel): object {
  const { rows, ...rest } = summary;
  const described = columns.map((column) => {
    const { name, kind, empty } = column;
    if (column.kind === "category") return { name, kind, categories: column.labels, empty };
    const [min, max] = column.range?.map((end) => (kind === "date" ? new Date(end) : end)) ?? [];
    return { name, kind, min, max, step: column.grid?.step, empty };
  });
  return { rows, parameters: countParameters(circuit), columns: described, ...rest };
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

export interface ReadingDetails {
  readonly missingTokens?: readonly MissingCount[];
  readonly skippedRows?: number;
  /** How many columns to list. */
  readonly most?: number;
}

export function describeAsText(
  { summary, circuit, columns }: TabularModel,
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
  const choices = Object.entries(summary.choices ?? {}).map(
    ([name, value]) => `${name} ${typeof value === "number" ? significant(value) : value}`,
  );
  const score = summary.validationLogLikelihood;
  const facts = {
    Rows: `${count(summary.rows, "row")}${skippedRows ? `, and ${count(skippedRows, "empty row")} skipped` : ""}`,
    "Left out": shorten(leftOut.join(", "), 400),
    Learner: [summary.learner, choices.join(", ")].filter(Boolean).join(": "),
    Target: summary.target,
    Size: `${count(countParameters(circuit), "parameter")} over ${count(columns.length, "column")}`,
    "Held out": score !== undefined && `${score.toFixed(4)} mean log-likelihood per row`,
  };
  return [
    ...tabulate([["Column", "Kind", "Empty", "Values"], ...rows]),
    ...(columns.length > most
      ? [`… and ${columns.length - most} more; tracta info lists all.`]
      : []),
    "",
    ...tabulate(Object.entries(facts).flatMap(([name, fact]) => (fact ? [[name, fact]] : []))),
  ];
}
