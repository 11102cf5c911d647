import type { Distribution, NumberVariable, Variable } from "@tracta/circuits";
import { type CellValue, cellValue, Table } from "@tracta/data";
import { logSumExp } from "@tracta/numerics";
import { type AnyRows, type EncodedRows, encodeRows, isEmpty } from "../columns/encode.js";
import type { Context } from "./context.js";
import { expectedPoint } from "./impute.js";
import { forEachPosterior } from "./posteriors.js";
import { scoreRows } from "./score.js";
import { cutPoints } from "./stretches.js";

/** A cell, beside what the rest of its row leads one to expect. */
export interface OddCell {
  readonly column: string;
  readonly value: CellValue;
  /** The most probable label, or the mean. */
  readonly expected: CellValue;
  /**
   * -log Σ min(P(v), P(value)), over all values v of the column given the rest of the row. It is 0
   * for the most probable value, and does not grow with a column's precision.
   */
  readonly surprise: number;
}

export interface Anomaly {
  /** Counts data rows from 1. */
  readonly row: number;
  /** `-Infinity` if it is impossible. Its cells are then those that alone could mend it. */
  readonly logLikelihood: number;
  /** The most surprising first. */
  readonly cells: readonly OddCell[];
}

interface Suspect {
  readonly row: number;
  readonly logLikelihood: number;
  /** By variable. A point is NaN for an empty cell and for an unseen label. */
  readonly points: Float64Array;
  readonly values: readonly CellValue[];
}

function suspectAt(
  { layout }: Context,
  { columns, table }: EncodedRows,
  row: number,
): Pick<Suspect, "points" | "values"> {
  return {
    points: Float64Array.from(columns, (cells) =>
      cells && !isEmpty(cells, row) ? cells[row] : NaN,
    ),
    values: layout.columns.map(({ name }) => (table.has(name) ? table.value(name, row) : null)),
  };
}

async function leastLikely(
  context: Context,
  chunks: Iterable<AnyRows> | AsyncIterable<AnyRows>,
  top: number,
): Promise<Suspect[]> {
  let kept: Suspect[] = [];
  let offset: number | undefined;
  for await (const chunk of chunks) {
    const encoded = encodeRows(context.layout, chunk, context.warn);
    const first: number = offset ?? encoded.table.rowOffset;
    const scores = await scoreRows(context, encoded);
    const bar = kept[top - 1]?.logLikelihood ?? Infinity;
    const added = Array.from(scores.keys())
      .filter((row) => scores[row] < bar)
      .sort((a, b) => scores[a] - scores[b])
      .slice(0, top)
      .map((row) => ({
        ...{ row: first + row + 1, logLikelihood: scores[row] },
        ...suspectAt(context, encoded, row),
      }));
    kept = [...kept, ...added].sort((a, b) => a.logLikelihood - b.logLikelihood).slice(0, top);
    offset = first + encoded.rows;
  }
  return kept;
}

/** @param logMass - Of the observed point, which may be too small for a double. */
function surpriseOf(
  variable: Variable,
  distribution: Distribution,
  point: number,
  logMass: number,
): number {
  const capped = (mass: number, width: number): number =>
    Math.min(Math.log(Math.max(0, mass)), logMass + Math.log(width));
  if (distribution.kind === "category") {
    return Math.max(0, -logSumExp(distribution.probabilities.map((mass) => capped(mass, 1))));
  }
  const least = variable.kind === "integer" ? 1 : Number.MIN_VALUE;
  const cuts = cutPoints(variable as NumberVariable, distribution);
  const below = [0, ...cuts.map((cut) => distribution.cdf(cut)), 1];
  const tail = Math.max(least, Math.sqrt(distribution.variance));
  const terms = new Float64Array(cuts.length + 1).map((_, at) =>
    capped(
      below[at + 1] - below[at],
      at === 0
        ? tail + Math.max(0, cuts[0] - point)
        : at === cuts.length
          ? tail + Math.max(0, point - cuts[at - 1])
          : cuts[at] - cuts[at - 1],
    ),
  );
  return Math.max(0, -logSumExp(terms));
}

/** The least likely rows, each with the cells that the rest of it explains worst. */
export async function findAnomalies(
  context: Context,
  data: AnyRows | AsyncIterable<AnyRows>,
  { top, cells: most }: { top: number; cells: number },
): Promise<Anomaly[]> {
  const { layout, compiled, task, unseenMass } = context;
  const whole = data instanceof Table || !(Symbol.asyncIterator in Object(data));
  const chunks = whole ? [data as AnyRows] : (data as AsyncIterable<AnyRows>);
  const suspects = await leastLikely({ ...context, task: task.part(0, 0.5) }, chunks, top);
  const rows = suspects.length;
  const columns = layout.columns.map((_, at) => Float64Array.from(suspects, (s) => s.points[at]));
  const joint = await compiled.logLikelihood({ rows, columns });
  const odd: OddCell[][] = suspects.map(() => []);

  for (let index = 0; most > 0 && index < columns.length; index++) {
    const [column, scale] = [layout.columns[index], layout.scales[index]];
    const blanked = { rows, columns: columns.map((own, at) => (at === index ? undefined : own)) };
    const wanted = {
      rows: Int32Array.from(suspects.keys()).filter((at) => suspects[at].values[index] !== null),
      variables: [index],
    };
    const part = task.part(0.5, 1).part(index / columns.length, (index + 1) / columns.length);
    await forEachPosterior({ ...context, task: part }, blanked, wanted, (posterior) => {
      const { row } = posterior;
      const [distribution, point] = [posterior.of(index), columns[index][row]];
      const mass =
        distribution.kind === "category"
          ? (distribution.probabilities[point] ?? unseenMass)
          : distribution.density(point);
      const logMass = mass > 0 ? Math.log(mass) : joint[row] - posterior.logLikelihood;
      const expected = expectedPoint(distribution, scale);
      odd[row].push({
        column: column.name,
        value: suspects[row].values[index],
        expected: cellValue(column, scale ? scale.estimate(expected) : expected),
        surprise: surpriseOf(layout.variables[index], distribution, point, logMass),
      });
      odd[row] = odd[row].sort((a, b) => b.surprise - a.surprise).slice(0, most);
    });
  }
  return suspects.map(({ row, logLikelihood }, at) => ({ row, logLikelihood, cells: odd[at] }));
}
