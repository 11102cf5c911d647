/** Answers in the user's units and in plain sentences. */
import { type ColumnSchema, formatCell } from "@tracta/data";
import type { Domain } from "../rules/domain.js";
import { isCovered, isFarOut, rangeOf, stateOf } from "../space/features.js";
import { toValue } from "../space/rows.js";
import type { Plan } from "./types.js";

type Columns = readonly ColumnSchema[];

/** The share of a row's cells that may be empty where training had none, or hold an unseen label. */
const MOST_UNKNOWN = 0.75;

function spell(column: ColumnSchema, cell: number): string {
  if (Number.isNaN(cell)) return "empty";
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
): Pick<Plan, "changes" | "consequences" | "intervals" | "sentences"> {
  const { features, limits, row } = domain;
  const changed = domain.changed(candidate);
  const outcome = domain.outcome(candidate) ?? candidate;
  const following = domain.changed(outcome).filter((at) => !changed.includes(at));
  const changesOf = (moved: readonly number[]): Plan["changes"] =>
    Object.fromEntries(
      moved.map((at) => [
        columns[at].name,
        { from: toValue(columns[at], row[at]), to: toValue(columns[at], outcome[at]) },
      ]),
    );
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
  const results = following.map((at) => {
    const column = columns[at];
    return `${column.name} then goes from ${spell(column, row[at])} to ${spell(column, outcome[at])}.`;
  });
  return {
    changes: changesOf(changed),
    consequences: changesOf(following),
    intervals: Object.fromEntries(intervals),
    sentences: [...sentences, ...results],
  };
}

export function notesOn({ features, row }: Domain, columns: Columns): string[] {
  return columns.flatMap((column, at) => {
    if (Number.isNaN(row[at])) return `${column.name} is empty, and was left so.`;
    if (features[at].bins || isCovered(features[at], row[at])) return [];
    return `${column.name} is ${spell(column, row[at])}, which training has not seen.`;
  });
}

/** Why a classifier that was learned from the training rows can say nothing of this one, if that is so. */
export function whyUnfamiliar(
  { features }: Domain,
  columns: Columns,
  row: Float64Array,
): string | undefined {
  const far = features.findIndex((feature, at) => isFarOut(feature, row[at]));
  const bins = features[far]?.bins;
  if (bins) {
    const column = columns[far];
    const [low, high] = rangeOf(bins).map((end) => spell(column, end));
    return `${column.name} is ${spell(column, row[far])}, far outside the ${low} to ${high} of the training rows, so the row cannot be judged.`;
  }
  const unknown = features.filter((feature, at) => {
    const isNumber = feature.bins && !Number.isNaN(row[at]);
    return !isNumber && !isCovered(feature, row[at]);
  });
  const isBlank = row.every(Number.isNaN) || unknown.length > MOST_UNKNOWN * features.length;
  return isBlank
    ? "Most of its cells are empty or new to the model, so the row cannot be judged."
    : undefined;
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
