import { type ColumnSchema, createColumn, formatCell, type Table, toTable } from "@tracta/data";
import type { Forecast } from "@tracta/gaussian-processes";
import { significant } from "./text.js";

/**
 * A forecast as rows of text under a header, with the digits that its intervals warrant.
 *
 * @param times - The series' column of times, whose spelling the new ones take.
 */
export function forecastRows(
  { rows }: Forecast,
  { time, target, level }: { time: string; target: string; level: number },
  times: ColumnSchema,
): string[][] {
  const width = rows.reduce((least, { low, high }) => Math.min(least, high - low), Infinity);
  const decimals = Math.min(20, Math.max(0, 1 - Math.floor(Math.log10(width))));
  const share = `${significant(100 * level, 6)}%`;
  return [
    [time, target, `${share} from`, "to"],
    ...rows.map((row) => [
      row.time instanceof Date ? formatCell(times, +row.time) : String(row.time),
      ...[row.predicted, row.low, row.high].map((value) => value.toFixed(decimals)),
    ]),
  ];
}

/** A forecast as a table whose dates are spelt like those of the series. */
export function forecastTable({ rows }: Forecast, times: ColumnSchema): Table<unknown> {
  const table = toTable(rows);
  if (times.kind !== "date") return table;
  const schema = { name: "time", kind: times.kind, format: times.format };
  return table.withColumns([
    createColumn(
      schema,
      rows.map(({ time }) => +time),
    ),
  ]);
}
