/** Describes each column of the training rows: its labels, or its grid and range. */
import { LeafFamily } from "@tracta/circuits";
import { option, quote, type Registry, type Task, TractaError } from "@tracta/core";
import { type CategorySchema, formatCell } from "@tracta/data";
import type { Cells } from "../columns/cells.js";
import { findGrid } from "../columns/grid.js";
import type { LeftOutColumn } from "../columns/left-out.js";
import type { LabelledColumn, MeasuredColumn, ModelColumn } from "../columns/model-column.js";
import { WHOLE_NUMBERS } from "../columns/scale.js";
import type { FactList } from "../facts/fact-list.js";
import { findOutliers } from "../facts/outliers.js";
import { listed } from "../facts/wording.js";
import type { Page } from "./pages.js";
import type { Tally } from "./tally.js";
import { noColumns, type TrainingRows } from "./training-rows.js";

/** Whole numbers with no more values than this are codes or ratings more often than measures. */
const FEW_VALUES = 10;

export interface Described {
  readonly columns: readonly ModelColumn[];
  /** By column, how many of all the rows have each label. */
  readonly counts: readonly (readonly number[] | undefined)[];
  /** The columns that reach the circuit in their own units, as reals. */
  readonly continuous: readonly number[];
  /** The columns whose variables have no bins. */
  readonly unbinned: ReadonlySet<number>;
  readonly leftOut: readonly LeftOutColumn[];
  /** The columns that a learner of continuous ones does not get. */
  readonly discrete: readonly string[];
}

export interface Describing {
  readonly leaves: ReadonlyMap<string, string>;
  readonly registry: Registry;
  readonly facts: FactList;
  /** Whether the learner takes only continuous columns. */
  readonly continuous?: boolean;
}

function describeLabels(
  schema: CategorySchema,
  tally: Tally,
): { column: LabelledColumn; counts: number[] } {
  // A flag that is always 0 in training can still be 1.
  if (tally.labels.every((label, code) => label === String(code) && code < 2))
    return {
      column: { ...schema, labels: ["0", "1"] },
      counts: [tally.counts[0], tally.counts[1] ?? 0],
    };
  const labels = tally.labels.filter((_, code) => tally.counts[code] > 0);
  return { column: { ...schema, labels }, counts: tally.counts.filter((count) => count > 0) };
}

function rangeOf(values: Float64Array): [number, number] {
  const range: [number, number] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < range[0]) range[0] = value;
    if (value > range[1]) range[1] = value;
  }
  return range;
}

function describeNumbers(
  schema: MeasuredColumn,
  { low, high }: Tally,
  sampled: Float64Array,
  facts: FactList,
): MeasuredColumn {
  // A sample may miss the extremes of the whole, or every filled cell.
  const missed = [...new Set([low, high])].filter((extreme) => !sampled.includes(extreme));
  let values = missed.length > 0 ? Float64Array.from([...sampled, ...missed]) : sampled;
  const { wild = [], placeholders = [] } = facts.isClosed ? {} : findOutliers(values);
  if (wild.length > 0) {
    const { name } = schema;
    const tame = values.filter((value) => !wild.includes(value));
    const spelt = listed(wild.map((value) => formatCell(schema, value)));
    const text = `${spelt} in ${quote(name)} ${wild.length > 1 ? "are" : "is"} far from all other values, and left out of the fit.`;
    if (
      facts.claim({ kind: "wild", columns: [name], text, exceptions: values.length - tame.length })
    )
      values = tame;
  }
  const bulk =
    placeholders.length > 0 && rangeOf(values.filter((value) => !placeholders.includes(value)));
  return {
    ...schema,
    grid: findGrid(values, schema.kind),
    range: rangeOf(values),
    ...(bulk && { bulk }),
  };
}

function isDiscrete({ schema, low, high }: Tally, sampled: Cells): boolean {
  if (schema.kind === "category" || low === high) return true;
  const values = new Set(sampled);
  values.delete(NaN);
  return schema.kind === "integer" && values.size <= FEW_VALUES;
}

export async function describeColumns(
  rows: TrainingRows,
  sample: Page,
  how: Describing,
  task: Task,
): Promise<Described> {
  const columns: ModelColumn[] = [];
  const counts: (number[] | undefined)[] = [];
  const continuous: number[] = [];
  const unbinned = new Set<number>();
  const leftOut = [...rows.leftOut];
  const discrete: string[] = [];
  for (const [source, tally] of rows.tallies.entries()) {
    const { schema } = tally;
    const empty = rows.count - tally.filled;
    const leaf = how.leaves.get(schema.name);
    const family = leaf === undefined ? leaf : await how.registry.get(LeafFamily, leaf);
    if (tally.filled === 0 || schema.kind === "text") {
      leftOut.push({ name: schema.name, reason: "empty" });
    } else if (how.continuous && isDiscrete(tally, sample[source])) {
      leftOut.push({ name: schema.name, reason: "ignored" });
      discrete.push(schema.name);
    } else if (schema.kind === "category") {
      const described = describeLabels(schema, tally);
      counts[columns.length] = described.counts;
      columns.push({ ...described.column, empty });
    } else {
      const ownUnits = family && !family.usesBins;
      if (ownUnits || how.continuous) unbinned.add(columns.length);
      if (how.continuous || (ownUnits && schema.kind !== "integer"))
        continuous.push(columns.length);
      const column = describeNumbers(schema, tally, sample[source] as Float64Array, how.facts);
      columns.push({
        ...column,
        ...(ownUnits && schema.kind === "integer" && { grid: WHOLE_NUMBERS }),
        empty,
      });
    }
    await task.pause();
  }
  if (columns.length === 0 && discrete.length > 0) {
    throw new TractaError(
      "invalid-data",
      `This learner takes continuous columns, but all are discrete or constant. Choose another learner, or use ${option("types", { [discrete[0]]: "real" })}.`,
    );
  }
  if (columns.length === 0) throw noColumns(leftOut);
  return { columns, counts, continuous, unbinned, leftOut, discrete };
}
