/** From a table to a standardised problem. */

import { invalidData, invalidOption, quote, quoteList } from "@tracta/core";
import { type Rows, toTable } from "@tracta/data";
import { constantTarget, holdsNumbers, numbersOf, targetOf } from "../columns.js";
import type { Points } from "../kernels/covariance.js";
import type { Axis } from "../kernels/syntax.js";
import { warnerOf } from "../options.js";
import { scalingOf } from "../predictions.js";
import type { MeanFunction, RegressionOptions } from "./api.js";
import { type Coding, codingsOf, flagsOf, holdsLabels, MOST_LABELS } from "./labels.js";
import type { Problem } from "./problem.js";

export interface InputAxis extends Axis {
  readonly dated: boolean;
  readonly coding?: Coding;
}

export interface Frame {
  readonly inputs: readonly InputAxis[];
  readonly target: Axis;
}

const LEAST_ROWS = 3;
const MOST_INPUTS = 100;

export function meansOf(mean: MeanFunction | undefined, rows: Rows): Float64Array {
  if (!mean) return new Float64Array(toTable(rows).rowCount);
  return Float64Array.from(toTable(rows).toObjects(), (row) => mean(row));
}

/** An empty cell lies at the mean. */
const scaledFlags = (flags: Float64Array, { centre, spread }: Axis): Float64Array =>
  flags.map((flag) => (flag - centre) / spread || 0);

export function readProblem(
  data: Rows,
  options: RegressionOptions & { readonly kernel?: string },
): Frame & { problem: Problem } {
  const table = toTable(data);
  const warn = warnerOf(options);
  const { target, standardize = true } = options;
  const means = meansOf(options.mean, table);
  const all = targetOf(table, target).map((value, row) => value - means[row]);
  const others = table.columns.filter(({ name }) => name !== target);
  const isUsable = ({ kind, name }: (typeof others)[number]): boolean =>
    (kind !== "category" && kind !== "text") ||
    holdsNumbers(table, name) ||
    (holdsLabels(table, name) && String(options.kernel ?? name).includes(name));
  for (const { name } of options.inputs ? [] : others.filter((column) => !isUsable(column)))
    warn({
      code: "left-out",
      column: name,
      message: `The column ${quote(name)} ${holdsLabels(table, name) ? "is not in the kernel" : `holds neither numbers nor 2 to ${MOST_LABELS} labels`}, and is left out.`,
    });
  const names = options.inputs ?? others.filter(isUsable).map(({ name }) => name);
  if (
    !Array.isArray(names) ||
    names.length === 0 ||
    names.length > MOST_INPUTS ||
    names.includes(target)
  )
    throw invalidOption(
      `Give a list of 1 to ${MOST_INPUTS} input columns, of numbers, dates or labels, without the target.`,
    );
  const labelled = names.filter((name: string) => holdsLabels(table, name));
  const columns = names
    .filter((name: string) => !labelled.includes(name))
    .map((name: string) => ({ name, ...numbersOf(table, name) }));
  const needed = [...columns.map(({ name }) => name), target];

  const kept = [...all.keys()].filter((row) =>
    Number.isFinite(columns.reduce((sum, { values }) => sum + values[row], all[row])),
  );
  if (kept.length < LEAST_ROWS)
    throw invalidData(
      `Only ${kept.length} rows have all of ${quoteList(needed)}, and ${LEAST_ROWS} are the least. Add rows, or choose other columns.`,
    );
  if (kept.length < all.length)
    warn({
      code: "dropped-rows",
      message: `${all.length - kept.length} of ${all.length} rows have an empty cell in ${quoteList(needed)}, and are left out.`,
    });
  const order = columns[0]?.values ?? all;
  kept.sort((a, b) => order[a] - order[b] || all[a] - all[b]);

  function standardised(name: string, source: Float64Array): { axis: Axis; values: Float64Array } {
    const values = Float64Array.from(kept, (row) => source[row]);
    const own = scalingOf(values);
    if (own.spread === 0 && name === target) throw constantTarget(name, values[0]);
    if (!(own.spread > 0 && own.spread < Infinity))
      throw invalidData(
        `The column ${quote(name)} ${own.spread === 0 ? "is the same in every row. Leave it out of the inputs" : "has numbers too large to square. Rescale it"}.`,
      );
    const { centre, spread } = standardize ? own : { centre: 0, spread: 1 };
    return {
      axis: { name, centre, spread },
      values: values.map((value) => (value - centre) / spread),
    };
  }
  const outcome = standardised(target, all);
  const inputs: { axis: InputAxis; values: Float64Array }[] = columns.map(
    ({ name, values, dated }) => {
      const own = standardised(name, values);
      return { ...own, axis: { ...own.axis, dated } };
    },
  );
  for (const { name, coding } of labelled.flatMap((column) => codingsOf(table, column, kept))) {
    const flags = flagsOf(table, coding, kept);
    const { centre, spread } = scalingOf(flags.filter((flag) => !Number.isNaN(flag)));
    const axis = { name, centre, spread, dated: false, coding };
    inputs.push({ axis, values: scaledFlags(flags, axis) });
  }
  if (inputs.length === 0)
    throw invalidData("No input varies from row to row. Give other columns.");
  return {
    target: outcome.axis,
    inputs: inputs.map(({ axis }) => axis),
    problem: { points: inputs.map(({ values }) => values), targets: outcome.values },
  };
}

export function readPoints(rows: Rows, axes: readonly InputAxis[]): Points {
  const table = toTable(rows);
  return axes.map((axis) => {
    const { name, centre, spread, dated, coding } = axis;
    if (coding) return scaledFlags(flagsOf(table, coding, [...Array(table.rowCount).keys()]), axis);
    const own = numbersOf(table, name);
    const empty = own.values.findIndex(Number.isNaN);
    if (empty >= 0 || own.dated !== dated) {
      throw invalidData(
        `The input ${quote(name)} ${empty >= 0 ? `is empty in row ${empty + 1}` : "is of another kind than in training"}. Give a ${dated ? "date" : "number"} in every row.`,
      );
    }
    return own.values.map((value) => (value - centre) / spread);
  });
}
