/** Values in their column's own spelling, and dates on its own clock. */
import { formatCell, type NumberSchema, parseCell } from "@tracta/data";
import type { RangePlot } from "./protocol.js";

export const DAY = 86_400_000;
const MINUTE = 60_000;

export const offsetOf = ({ schema }: RangePlot): number =>
  schema.kind === "date" ? MINUTE * (schema.format?.offsetMinutes ?? 0) : 0;

export const spanOf = ({ starts, tops }: RangePlot): number => tops[tops.length - 1] - starts[0];

export const isoText = (clock: number): string =>
  new Date(clock)
    .toISOString()
    .replace(/T00:00:00\.000Z|(:00)?\.000Z|Z/, "")
    .replace("T", " ");

/** An estimate, to about a thousandth of `span`. */
export function spellNear(plot: RangePlot, value: number, span: number = spanOf(plot)): string {
  if (plot.kind === "date") return formatCell(plot.schema, Math.round(value / 1000) * 1000);
  const { name, format } = plot.schema as NumberSchema;
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(span || 1)));
  if (decimals > 8) return value.toPrecision(3);
  const rounded = Number(value.toFixed(decimals));
  return formatCell(
    { name, kind: "real", format: { ...format, decimals, padded: false } },
    rounded,
  );
}

/** A bound as text that {@link readBound} reads back. The last instant of a day or a minute stands for it. */
export function spellBound(plot: RangePlot, value: number | undefined): string {
  if (value === undefined) return "";
  if (plot.kind === "date") {
    const clock = value + offsetOf(plot);
    const period = [DAY, MINUTE].find((length) => (clock + 1) % length === 0);
    if (period === MINUTE) return new Date(clock).toISOString().slice(0, 16).replace("T", " ");
    if (period) return isoText(clock + 1 - period);
    if (clock % DAY === 0) return isoText(clock);
  }
  const spelt = formatCell(plot.schema, value);
  if (parseCell(plot.schema, spelt) === value) return spelt;
  if (plot.kind === "date") return isoText(value + offsetOf(plot));
  return String(value).replace(".", (plot.schema as NumberSchema).format?.decimal ?? ".");
}

/**
 * As an upper bound, a year, a month, a day or a minute reaches to its end.
 *
 * @throws TractaError if the text is no value of the column.
 */
export function readBound(plot: RangePlot, text: string, isUpper: boolean): number | undefined {
  const [period, year, month] =
    (plot.kind === "date" && /^(\d{4})(?:-(\d\d))?$/.exec(text.trim())) || [];
  const start = parseCell(plot.schema, period ? `${year}-${month ?? "01"}-01` : text);
  if (Number.isNaN(start)) return undefined;
  if (plot.kind !== "date" || !isUpper || /\d:\d\d:\d/.test(text)) return start;
  if (period) return Date.UTC(Number(year), Number(month ?? 12)) - offsetOf(plot) - 1;
  return start + (/\d:\d/.test(text) ? MINUTE : DAY) - 1;
}
