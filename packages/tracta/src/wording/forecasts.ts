import { type ColumnSchema, createColumn, formatCell, type Table, toTable } from "@tracta/data";
import type { GroupForecast } from "@tracta/gaussian-processes";
import { count, significant } from "./text.js";

/** The forecast of a whole table, or of one of its groups. */
export type SeriesForecast = Omit<GroupForecast, "group"> & { readonly group?: string };

export function backtestSentence({ backtest }: SeriesForecast, level: number): string {
  const { error, naiveError, coverage, season, origins } = backtest;
  const repeated = season === 1 ? "value" : count(season, "value");
  return `In a backtest from ${count(origins, "origin")} the mean error was ${significant(error, 3)}, against ${significant(naiveError, 3)} for repeating the last ${repeated}, and the ${significant(100 * level, 6)}% intervals held ${Math.round(100 * coverage)}%.`;
}

export const offsetOf = (times: ColumnSchema): number =>
  times.kind === "date" ? (times.format?.offsetMinutes ?? 0) : 0;

/** A date in ISO 8601, in the zone of its series. */
export function isoTime(time: number | Date, times: ColumnSchema): number | string {
  if (typeof time === "number") return time;
  const offset = offsetOf(times);
  const clock = new Date(+time + 60_000 * offset).toISOString();
  const distance = new Date(60_000 * Math.abs(offset)).toISOString().slice(11, 16);
  return offset === 0 ? clock : clock.replace("Z", `${offset < 0 ? "-" : "+"}${distance}`);
}

/**
 * A forecast as rows of text under a header, with the digits that its intervals warrant.
 *
 * @param times - The series' column of times, whose spelling the new ones take.
 */
export function forecastRows(
  { rows }: SeriesForecast,
  { time, target, level }: { time: string; target: string; level: number },
  times: ColumnSchema,
): string[][] {
  const width = rows.reduce(
    (least, { low, high }) => Math.min(least, high - low || least),
    Infinity,
  );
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

/** Forecasts as one table whose dates are spelt like those of the series. */
export function forecastTable(all: readonly SeriesForecast[], times: ColumnSchema): Table<unknown> {
  const rows = all.flatMap(({ group, rows: own }) =>
    group === undefined ? own : own.map((row) => ({ group, ...row })),
  );
  const table = toTable(rows, { types: all[0].group === undefined ? {} : { group: "text" } });
  if (times.kind !== "date") return table;
  const schema = { name: "time", kind: times.kind, format: times.format };
  return table.withColumns([
    createColumn(
      schema,
      rows.map(({ time }) => +time),
    ),
  ]);
}
