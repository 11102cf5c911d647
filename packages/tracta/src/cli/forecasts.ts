import type { Forecast } from "@tracta/gaussian-processes";
import { significant } from "./terminal/text.js";

/** A forecast as rows of text under a header, with the digits that its intervals warrant. */
export function forecastRows(
  { rows }: Forecast,
  { time, target, level }: { time: string; target: string; level: number },
): string[][] {
  const days = rows.every(
    (row) => row.time instanceof Date && row.time.getTime() % 86_400_000 === 0,
  );
  const width = rows.reduce((least, { low, high }) => Math.min(least, high - low), Infinity);
  const decimals = Math.min(20, Math.max(0, 1 - Math.floor(Math.log10(width))));
  const share = `${significant(100 * level, 6)}%`;
  return [
    [time, target, `${share} from`, "to"],
    ...rows.map((row) => [
      row.time instanceof Date
        ? row.time.toISOString().replace(days ? /T.*/ : /\.000Z/, "")
        : String(row.time),
      ...[row.predicted, row.low, row.high].map((value) => value.toFixed(decimals)),
    ]),
  ];
}
