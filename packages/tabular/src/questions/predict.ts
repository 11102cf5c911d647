import { type CellValue, type Column, cellValue, createColumn, Table } from "@tracta/data";
import { appendColumns } from "../columns/append.js";
import { type AnyRows, encodeRows, evidenceOf } from "../columns/encode.js";
import type { ModelColumn } from "../columns/model-column.js";
import type { Scale } from "../columns/scale.js";
import type { Context } from "./context.js";
import { byLabel, largestAt } from "./distribution.js";
import { forEachPosterior } from "./posteriors.js";

/** What the other cells of a row say about one column. */
export interface Prediction<Value = CellValue> {
  /** The most probable label, or the mean. */
  readonly predicted: Value;
  /** For a category. */
  readonly probabilities?: Readonly<Record<string, number>>;
  /** For a number or a date, the ends of the central interval. */
  readonly low?: Value;
  readonly high?: Value;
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
  const { layout, warn } = context;
  const [target, scale] = [layout.columns[index], layout.scales[index] as Scale];
  const encoded = encodeRows(layout, data, warn, { skip: index });
  const labels = target.kind === "category" ? target.labels : undefined;
  const predicted = new Float64Array(encoded.rows);
  const details = (labels ?? ["low", "high"]).map(() => new Float64Array(encoded.rows));

  const number = (row: number): number => encoded.table.rowOffset + row;
  const evidence = evidenceOf(layout, encoded);
  await forEachPosterior(context, evidence, { variables: [index], number }, ({ row, of }) => {
    const distribution = of(index);
    if (distribution.kind === "category") {
      const { probabilities } = distribution;
      predicted[row] = largestAt(probabilities);
      for (let state = 0; state < details.length; state++)
        details[state][row] = probabilities[state];
      return;
    }
    const mean = scale.centre(distribution);
    predicted[row] =
      target.kind === "date" ? scale.estimate(mean) : scale.withinReach(scale.toUnits(mean));
    details[0][row] = scale.estimate(distribution.quantile((1 - level) / 2));
    details[1][row] = scale.estimate(distribution.quantile((1 + level) / 2));
  });

  const centre = meanSchema(target);
  if (!(data instanceof Table)) {
    return Array.from(predicted, (value, row) => {
      const own = details.map((detail) => detail[row]);
      const rest = labels
        ? { probabilities: byLabel(labels, own) }
        : { low: cellValue(target, own[0]), high: cellValue(target, own[1]) };
      return { predicted: cellValue(centre, value), ...rest };
    });
  }
  const columns = details.map(
    (values, at): Column =>
      labels
        ? { name: `p_${labels[at]}`, kind: "real", values }
        : createColumn({ ...target, name: at === 0 ? "low" : "high" }, values),
  );
  const first = createColumn({ ...centre, name: "predicted" }, predicted);
  return appendColumns(data, [first, ...columns], warn);
}
