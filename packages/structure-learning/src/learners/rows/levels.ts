import type { Evidence, Variable } from "@tracta/circuits";
import type { LevelledColumn } from "@tracta/circuits/backend";
import { valuesOf } from "./columns.js";

export type Levels = LevelledColumn;

const MOST_LABELS = 48;

function labelLevels(values: Float64Array, states: number): Levels {
  const counts = new Float64Array(states);
  for (const value of values) if (value >= 0) counts[value]++;
  // The rarest labels share the last level.
  const order = [...counts.keys()];
  if (states > MOST_LABELS) order.sort((a, b) => counts[b] - counts[a]);
  const count = Math.min(states, MOST_LABELS);
  const levelOf = new Uint8Array(states);
  for (const [rank, state] of order.entries()) levelOf[state] = Math.min(rank, count - 1);
  const levels = new Uint8Array(values.length);
  for (let row = 0; row < values.length; row++)
    levels[row] = values[row] >= 0 ? levelOf[values[row]] : count;
  return { count, levels };
}

function quantileLevels(values: Float64Array, wanted: number): Levels {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  // A frequent value takes one level, and the others share the remaining levels evenly.
  const bounds: number[] = [];
  for (let start = 0; bounds.length < wanted - 1; ) {
    let end = start + Math.ceil((sorted.length - start) / (wanted - bounds.length));
    if (sorted[end - 1] === sorted.at(-1)) end = sorted.indexOf(sorted[end - 1]);
    else while (sorted[end] === sorted[end - 1]) end++;
    if (end <= start) break;
    bounds.push(sorted[end]);
    start = end;
  }
  const levels = new Uint8Array(values.length);
  for (let row = 0; row < values.length; row++) {
    let level = 0;
    while (level < bounds.length && values[row] >= bounds[level]) level++;
    levels[row] = Number.isNaN(values[row]) ? bounds.length + 1 : level;
  }
  return { count: bounds.length + 1, levels };
}

/** The first `rows` rows of each column, with numbers cut into about `quantiles` equal groups. */
export function toLevels(
  variables: readonly Variable[],
  evidence: Evidence,
  rows: number,
  quantiles: number,
): Levels[] {
  return variables.map((variable, index) => {
    const values = valuesOf(evidence.columns[index], rows);
    return variable.kind === "category"
      ? labelLevels(values, variable.states)
      : quantileLevels(values, quantiles);
  });
}

/** The listed rows of a column, which may repeat. */
export function selectLevels({ count, levels }: Levels, rows: ArrayLike<number>): Levels {
  const chosen = new Uint8Array(rows.length);
  for (let at = 0; at < rows.length; at++) chosen[at] = levels[rows[at]];
  return { count, levels: chosen };
}
