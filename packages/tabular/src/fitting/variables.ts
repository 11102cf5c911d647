/** Chooses the circuit's variable for each column of the training rows. */
import { chooseBins, type Evidence, LeafFamily, type Variable } from "@tracta/circuits";
import { createRandom, type Registry, type Task, TractaError } from "@tracta/core";
import type { CategorySchema, Codes } from "@tracta/data";
import type { Cells } from "../columns/encode.js";
import { findGrid } from "../columns/grid.js";
import { Layout } from "../columns/layout.js";
import type { MeasuredColumn, ModelColumn } from "../columns/model-column.js";
import { Scale, WHOLE_NUMBERS } from "../columns/scale.js";
import type { Page } from "./pages.js";
import { recode, type Tally } from "./tally.js";
import { noColumns, type TrainingRows } from "./training-rows.js";

interface Coding {
  readonly column: ModelColumn;
  readonly variable: Variable;
  /** For a category. A number is encoded by its scale. */
  encode?(cells: Cells): Cells;
}

/** Half a row for each label keeps every share positive. */
export function smoothedShares(counts: readonly number[]): number[] {
  const total = counts.reduce((sum, count) => sum + count + 0.5, 0);
  return counts.map((count) => (count + 0.5) / total);
}

function codeCategory(schema: CategorySchema, tally: Tally): Coding {
  // A flag that is always 0 in training can still be 1.
  const flag = tally.labels.every((label, code) => label === String(code) && code < 2);
  const labels = flag ? ["0", "1"] : tally.labels.filter((_, code) => tally.counts[code] > 0);
  const counts = flag
    ? [tally.counts[0], tally.counts[1] ?? 0]
    : tally.counts.filter((count) => count > 0);
  const states = new Map(labels.map((label, state) => [label, state]));
  const map = tally.labels.map((label) => states.get(label) ?? -1);
  return {
    column: { ...schema, labels },
    variable: { kind: "category", states: labels.length, marginal: smoothedShares(counts) },
    encode: (cells) => recode(cells as Codes, map, labels),
  };
}

/** Whether a family looks its values up by bin. Only trying it tells. */
function usesBins(
  family: LeafFamily,
  name: string,
  variable: Variable,
  points: Float64Array,
): boolean {
  try {
    const request = { variables: [variable], values: [points], units: 1, random: createRandom() };
    const start = family.initialize?.(request);
    const block = start && {
      kind: "input" as const,
      family: name,
      variables: [0],
      units: 1,
      ...start,
    };
    return Boolean(block && family.bind(block, [variable]).table);
  } catch {
    return false;
  }
}

function codeNumber(
  schema: MeasuredColumn,
  { low, high }: Tally,
  sampled: Float64Array,
  leaf?: { name: string; family: LeafFamily },
): Coding {
  // A sample may miss the extremes of the whole, or every filled cell.
  const missed = [...new Set([low, high])].filter((extreme) => !sampled.includes(extreme));
  const values = missed.length > 0 ? Float64Array.from([...sampled, ...missed]) : sampled;
  let column: MeasuredColumn = {
    ...schema,
    grid: findGrid(values, schema.kind),
    range: [low, high],
  };
  const points = new Scale(column, true).encodeAll(values);
  let variable: Variable = { kind: "integer", bins: chooseBins(points, "integer") };
  if (leaf && !usesBins(leaf.family, leaf.name, variable, points)) {
    variable = { kind: schema.kind === "integer" ? "integer" : "real" };
    if (schema.kind === "integer") column = { ...column, grid: WHOLE_NUMBERS };
  }
  return { column, variable };
}

/** Whole numbers with no more values than this are codes or ratings more often than measures. */
const FEW_VALUES = 10;

function isDiscrete({ schema, low, high }: Tally, sampled: Cells): boolean {
  if (schema.kind === "category" || low === high) return true;
  const values = new Set(sampled);
  values.delete(NaN);
  return schema.kind === "integer" && values.size <= FEW_VALUES;
}

export interface Coded {
  /** The columns that a learner of continuous ones does not get. */
  readonly discrete: readonly string[];
  readonly layout: Layout;
  /** By variable, the family that the user asked for. */
  readonly leaves: readonly (string | undefined)[];
  /** @param layout - This one, or the same under rules. */
  encode(page: Page, layout: Layout): Evidence;
}

export async function chooseVariables(
  rows: TrainingRows,
  sample: Page,
  {
    leaves,
    registry,
    continuous,
  }: { leaves: ReadonlyMap<string, string>; registry: Registry; continuous?: boolean },
  task: Task,
): Promise<Coded> {
  const leftOut = [...rows.leftOut];
  const discrete: string[] = [];
  const codings: (Coding & { source: number })[] = [];
  for (const [source, tally] of rows.tallies.entries()) {
    const { schema } = tally;
    if (tally.filled === 0 || schema.kind === "text") {
      leftOut.push({ name: schema.name, reason: "empty" });
      continue;
    }
    if (continuous && isDiscrete(tally, sample[source])) {
      leftOut.push({ name: schema.name, reason: "ignored" });
      discrete.push(schema.name);
      continue;
    }
    const name = leaves.get(schema.name);
    const leaf = name === undefined ? name : { name, family: await registry.get(LeafFamily, name) };
    const coding =
      schema.kind === "category"
        ? codeCategory(schema, tally)
        : codeNumber(schema, tally, sample[source] as Float64Array, leaf);
    const column = { ...coding.column, empty: rows.count - tally.filled };
    codings.push({ ...coding, ...(continuous && { variable: { kind: "real" } }), column, source });
    await task.pause();
  }
  if (codings.length === 0 && discrete.length > 0) {
    throw new TractaError(
      "invalid-data",
      "This learner takes continuous columns, but all are discrete or constant. Choose another learner, or use --type COLUMN=real.",
    );
  }
  if (codings.length === 0) throw noColumns(leftOut);
  return {
    discrete,
    layout: new Layout(
      codings.map(({ column }) => column),
      codings.map(({ variable }) => variable),
      leftOut,
    ),
    leaves: codings.map(({ column }) => leaves.get(column.name)),
    encode: (page, { scales }) => ({
      rows: page[0].length,
      columns: codings.map(
        ({ encode, source }, at) =>
          encode?.(page[source]) ?? scales[at]?.encodeAll(page[source] as Float64Array),
      ),
    }),
  };
}
