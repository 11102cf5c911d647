/** The ways in which a number or a date is mistyped, and what was then meant. */
import { offsetOf } from "../../columns/calendar.js";
import type { MeasuredColumn } from "../../columns/model-column.js";

export interface Slip {
  /** The value that was meant. */
  readonly value: number;
  /** The share of a column's cells to which this happens. */
  readonly chance: number;
  /** Ends a sentence that begins with the cell. */
  readonly cause: string;
}

const FACTORS = [10, 100, 1000, 1e6];
const MOST_YEARS = 12;
const NUMBER_PLACEHOLDERS = /^(?:-1|-9|0|-?9{2,}(?:\.9+)?)$/;
const DATE_PLACEHOLDERS =
  /^(?:0001-01-01|1753-01-01|1899-12-3[01]|19[07]0-01-01|(?:2099|2999|9999)-12-31)/;

/** Whether a value is one that programs and people write where they have none. */
export function isPlaceholder(column: MeasuredColumn, value: number): boolean {
  if (column.kind !== "date") return NUMBER_PLACEHOLDERS.test(String(value));
  return DATE_PLACEHOLDERS.test(new Date(value + offsetOf(column)).toJSON() ?? "");
}

const tidy = (value: number): number => Number(value.toPrecision(14));

function numberSlips(value: number): Slip[] {
  if (value === 0) return [];
  const slips = FACTORS.flatMap((factor) => {
    const chance = factor > 1000 ? 1e-6 : 3e-5;
    const times = `${factor.toLocaleString("en")} times too`;
    return [
      { value: tidy(value / factor), chance, cause: `is probably ${times} large` },
      { value: tidy(value * factor), chance, cause: `is probably ${times} small` },
    ];
  });
  slips.push({ value: -value, chance: 1e-5, cause: "probably has the wrong sign" });
  const digits = String(value);
  for (let at = 1; at < digits.length && digits.length <= 8; at++) {
    const pair = digits.slice(at - 1, at + 1);
    if (!/^\d\d$/.test(pair) || pair[0] === pair[1]) continue;
    const meant = digits.slice(0, at - 1) + pair[1] + pair[0] + digits.slice(at + 1);
    slips.push({ value: Number(meant), chance: 3e-6, cause: "probably has two digits exchanged" });
  }
  return slips;
}

function dateSlips(column: MeasuredColumn, value: number, offset: number): Slip[] {
  const zone = offsetOf(column);
  const date = new Date(value + zone);
  const year = date.getUTCFullYear();
  const month = date.getUTCMonth();
  const day = date.getUTCDate();
  const on = (...parts: [number, number, number]): number =>
    new Date(date).setUTCFullYear(...parts) - zone;
  const slips: Slip[] = [];
  if (day <= 12 && day !== month + 1) {
    const cause = "probably has its day and month exchanged";
    slips.push({ value: on(year, day - 1, month + 1), chance: 1e-4, cause });
  }
  const [first, last] = (column.bulk ?? column.range ?? [value, value]).map((end) =>
    new Date(end + offset).getUTCFullYear(),
  );
  const years = Array.from({ length: Math.min(200, last - first + 1) || 0 }, (_, at) => last - at)
    .filter((other) => other !== year)
    .sort((a, b) => Math.abs(a - year) - Math.abs(b - year))
    .slice(0, MOST_YEARS);
  for (const other of years) {
    const chance = Math.abs(other - year) === 1 ? 5e-5 : 1e-5;
    slips.push({ value: on(other, month, day), chance, cause: "probably has the wrong year" });
  }
  return slips;
}

/** @param offset - How far the row's dates lie ahead of those that the model judges. */
export function slipsOf(column: MeasuredColumn, value: number, offset: number): Slip[] {
  const slips = column.kind === "date" ? dateSlips(column, value, offset) : numberSlips(value);
  const [low, high] = column.range ?? [-Infinity, Infinity];
  const margin = (high - low) / 10;
  return slips.filter(
    ({ value: meant }) => meant - offset >= low - margin && meant - offset <= high + margin,
  );
}
