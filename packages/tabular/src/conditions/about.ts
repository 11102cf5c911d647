/** Soft evidence on a number or a date: a reading with a normal error. */
import type { Ranges } from "@tracta/circuits";
import { invalidOption, quote } from "@tracta/core";
import { type ColumnSchema, parseCell } from "@tracta/data";
import { DAY } from "../columns/calendar.js";
import type { Scale } from "../columns/scale.js";
import { type About, isRecord } from "./conditions.js";

/** In the column's units, or for a date in milliseconds. */
export interface RoughValue {
  readonly value: number;
  readonly sd: number;
}

const SPELT = /^(?:~|about )\s*(.+?)\s*(?:(?:±|\+\/?-)\s*(.+))?$/i;
/** The likelihood is a staircase of so many steps, out to so many deviations on either side. */
const STEPS = 50;
const REACH = 5;
/** Up to this many points of a grid within reach get a step each. */
const MOST_POINTS = 200;

/** A rough value from its object, or from text such as `about 1,500` or `~1500+-100`. */
export function aboutIn(condition: unknown): About<unknown> | undefined {
  if (isRecord(condition))
    return "about" in condition ? (condition as unknown as About<unknown>) : undefined;
  const [, about, sd] = SPELT.exec(String(condition)) ?? [];
  return about === undefined ? undefined : { about, sd: sd as never };
}

/**
 * Without a deviation, it is a tenth of the value, but at most a twentieth of the `span` of values.
 */
export function readAbout(
  schema: ColumnSchema,
  { about, sd }: About<unknown>,
  span: number,
): RoughValue {
  const { name, kind } = schema;
  const isDate = kind === "date";
  const numbers = kind === "integer" ? { ...schema, kind: "real" as const } : schema;
  const value = parseCell(numbers, about);
  const spread =
    sd === undefined
      ? Math.min((isDate ? 0 : Math.abs(value) / 10) || Infinity, span / 20 || Infinity)
      : parseCell(isDate ? { name, kind: "real" } : numbers, sd) * (isDate ? DAY : 1);
  if (Number.isFinite(value) && spread > 0 && spread < Infinity) return { value, sd: spread };
  throw invalidOption(
    `A rough value of ${quote(name)} needs a value and a positive deviation, as in "about 1500+-100".`,
  );
}

export function rangesAbout(scale: Scale, rough: RoughValue): Ranges {
  // A narrower reading could fall between two points of the grid.
  const sd = Math.max(rough.sd, (scale.grid?.step ?? 0) / REACH);
  const steps = scale.discrete && (2 * REACH * sd) / scale.unit < MOST_POINTS ? MOST_POINTS : STEPS;
  const edge = (step: number): number =>
    scale.from(rough.value + sd * REACH * ((2 * step) / steps - 1));
  const ranges: Ranges[number][] = [];
  for (let step = 0; step < steps; step++) {
    const low = edge(step);
    const high = edge(step + 1) - Number(scale.discrete);
    const score = (scale.toUnits((low + high) / 2) - rough.value) / sd;
    if (low < edge(step + 1)) ranges.push({ low, high, weight: Math.exp(-(score ** 2) / 2) });
  }
  return ranges;
}
