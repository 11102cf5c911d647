/** Answers in the user's units and in plain sentences. */
import { type ColumnSchema, formatCell } from "@tracta/data";
import type { Domain } from "../rules/domain.js";
import { stateOf } from "../space/features.js";
import { toValue } from "../space/rows.js";
import type { Plan } from "./types.js";

type Columns = readonly ColumnSchema[];

function spell(column: ColumnSchema, cell: number): string {
  if (column.kind === "category") return `"${column.labels[cell]}"`;
  // The column's own spelling would round a cell that has more decimals than training saw.
  const decimals =
    column.kind === "integer" ? 0 : column.kind === "real" ? column.format?.decimals : undefined;
  const fits = decimals === undefined || Number(cell.toFixed(decimals)) === cell;
  return fits ? formatCell(column, cell) : String(cell);
}

export function describeChanges(
  domain: Domain,
  columns: Columns,
  candidate: Float64Array,
): Pick<Plan, "changes" | "intervals" | "sentences"> {
  const { features, limits, row } = domain;
  const changed = domain.changed(candidate);
  const changes = changed.map((at) => [
    columns[at].name,
    { from: toValue(columns[at], row[at]), to: toValue(columns[at], candidate[at]) },
  ]);
  const intervals = changed.flatMap((at) => {
    const [{ bins }, { low, high }, to] = [features[at], limits.columns[at], candidate[at]];
    if (!bins) return [];
    const state = stateOf(features[at], to);
    const ends = [
      Math.min(to, Math.max(low, bins.lows[state], to > row[at] ? row[at] : -Infinity)),
      Math.max(to, Math.min(high, bins.highs[state], to < row[at] ? row[at] : Infinity)),
    ].map((end) => toValue(columns[at], end));
    return [[columns[at].name, { low: ends[0], high: ends[1] }]];
  });
  const sentences = changed.map((at) => {
    const column = columns[at];
    const counted = column.kind === "integer" || column.kind === "real";
    const verb = !counted ? "Change" : candidate[at] > row[at] ? "Raise" : "Lower";
    return `${verb} ${column.name} from ${spell(column, row[at])} to ${spell(column, candidate[at])}.`;
  });
  return {
    changes: Object.fromEntries(changes),
    intervals: Object.fromEntries(intervals),
    sentences,
  };
}

export function notesOn({ features, row }: Domain, columns: Columns): string[] {
  return columns.flatMap((column, at) => {
    if (Number.isNaN(row[at])) return `${column.name} is empty, and was left so.`;
    if (stateOf(features[at], row[at]) >= 0) return [];
    return `${column.name} is ${spell(column, row[at])}, which training has not seen.`;
  });
}

export function whyInfeasible({ choices, row }: Domain, columns: Columns): string {
  const stuck = choices.findIndex((values) => values.length === 0);
  return stuck < 0
    ? "The row lies outside what is permitted, and the changes that would bring it inside break another rule."
    : `${columns[stuck].name} is ${spell(columns[stuck], row[stuck])}, which is not permitted, and the rules let it reach no value that is.`;
}

export function whyNotFound({ limits }: Domain): string {
  const held = Object.entries(limits.held).map(
    ([name, hold]) => `${name} cannot ${hold === "immutable" ? "change" : "fall"}`,
  );
  const reason = held.length > 0 ? `, given that ${new Intl.ListFormat("en").format(held)}` : "";
  return `No permitted changes were found that get it accepted${reason}.`;
}
