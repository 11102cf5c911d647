import { type CellValue, type Column, cellValue, createColumn, Table } from "@tracta/data";
import { appendColumns } from "../columns/append.js";
import { type AnyRows, caseReader, encodeRows } from "../columns/encode.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import { type Context, impossibleRow, inBatches, rowNumbers } from "./context.js";
import { byLabel, largestAt } from "./distribution.js";
import { whereFilled } from "./query.js";
import { nearestPossible } from "./typical.js";

const PARTICLES = 48;

/** What the other cells of a row say about one column. */
export interface Prediction<Value = CellValue> {
  /** The most probable label, or the mean. */
  readonly predicted: Value;
  /** For a category. */
  readonly probabilities?: Readonly<Record<string, number>>;
  /** For a number or a date, the ends of the central interval. */
  readonly low?: Value;
  readonly high?: Value;
  /** If it had to be sampled, about how far that may have moved the mean or the top probability. */
  readonly error?: number;
}

/** A mean lies between the column's values, so it is written more finely than they are. */
function meanSchema(target: ModelColumn): ModelColumn {
  if (target.kind === "category" || target.kind === "date") return target;
  const known = target.grid?.decimals;
  const decimals = known !== undefined && known < 12 ? known + 3 : undefined;
  return { ...target, kind: "real", format: { ...target.format, decimals, padded: false } };
}

export async function predictRows(
  context: Context,
  data: AnyRows,
  index: number,
  level: number,
): Promise<Table<unknown> | Prediction[]> {
  const { layout, solver, task, warn } = context;
  const target = layout.columns[index];
  const scale = layout.scales[index] as Scale;
  const encoded = encodeRows(layout, data, warn, { skip: index });
  const labels = target.kind === "category" ? target.labels : undefined;
  const predicted = new Float64Array(encoded.rows);
  const details = (labels ?? ["low", "high"]).map(() => new Float64Array(encoded.rows));
  const errors = new Float64Array(encoded.rows);
  const caseAt = caseReader(layout, encoded);
  const flag = layout.tellingFlagOf(index);

  await inBatches(context, rowNumbers(encoded.rows), "Predicting", async (rows) => {
    const questions = rows.map((row) => ({
      cases: flag === undefined ? [caseAt(row)] : whereFilled([caseAt(row)], [flag]),
      wanted: [index],
    }));
    const answers = await solver.solve(questions, { particles: PARTICLES }, task);
    for (const [at, row] of rows.entries()) {
      const [mixture] = answers[at].mixtures;
      if (!mixture) throw impossibleRow(encoded.table.rowOffset + row);
      const { distribution } = mixture;
      if (answers[at].sampled) errors[row] = mixture.error * (scale?.unit ?? 1);
      if (distribution.kind === "category") {
        predicted[row] = largestAt(distribution.probabilities);
        for (let state = 0; state < details.length; state++)
          details[state][row] = distribution.probabilities[state];
        continue;
      }
      predicted[row] =
        target.kind === "date"
          ? scale.decode(nearestPossible(distribution))
          : scale.toUnits(scale.centre(distribution));
      details[0][row] = scale.decode(distribution.quantile((1 - level) / 2));
      details[1][row] = scale.decode(distribution.quantile((1 + level) / 2));
    }
  });

  const centre = meanSchema(target);
  if (!(data instanceof Table)) {
    return Array.from(predicted, (value, row) => {
      const own = details.map((detail) => detail[row]);
      const rest = labels
        ? { probabilities: byLabel(labels, own) }
        : { low: cellValue(target, own[0]), high: cellValue(target, own[1]) };
      return {
        predicted: cellValue(centre, value),
        ...rest,
        ...(errors[row] > 0 && { error: errors[row] }),
      };
    });
  }
  const columns = details.map(
    (values, at): Column =>
      labels
        ? { name: `p_${labels[at]}`, kind: "real", values }
        : createColumn({ ...target, name: at === 0 ? "low" : "high" }, values),
  );
  const first = createColumn({ ...centre, name: "predicted" }, predicted);
  // Every chunk of a file must have the same columns, so this follows the model and not the rows.
  if (solver.samples)
    columns.push({
      name: "sampling_error",
      kind: "real",
      values: errors.map((error) => Number(error.toPrecision(2))),
    });
  return appendColumns(data, [first, ...columns], warn);
}
