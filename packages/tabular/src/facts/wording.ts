/** The words of facts. */
import { quote } from "@tracta/core";
import { formatCell } from "@tracta/data";
import { DAY, HOUR, MINUTE } from "../columns/calendar.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import { Scale } from "../columns/scale.js";
import { type Expression, type Factor, linearField, type Term } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { Draft } from "./finder.js";

/** What gives fields their names. */
type Naming = Pick<Draft, "columns" | "fields">;

export const namesOf = ({ columns }: Naming, fields: readonly Field[]): string[] => [
  ...new Set(fields.map(({ source }) => columns[source].name)),
];

export const nameOf = ({ columns }: Naming, { source }: Field): string =>
  quote(columns[source].name);

export const figure = (value: number, digits = 6): string =>
  String(Number(value.toPrecision(digits)));

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function listed(items: readonly string[], joint = "and", most = 4): string {
  const all =
    items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return all.length > 1 ? `${all.slice(0, -1).join(", ")} ${joint} ${all.at(-1)}` : all[0];
}

/** A point of a column, as its file would spell it. */
export function spellPoint({ columns }: Naming, { source }: Field, point: number): string {
  const column = columns[source];
  if (column.kind === "category") return quote(column.labels[point]);
  return formatCell(column, new Scale(column, true).decode(point));
}

/** A difference between two values of a column. */
export function spellAmount({ kind }: MeasuredColumn, amount: number): string {
  if (kind !== "date") return figure(amount);
  const units = { day: DAY, hour: HOUR, minute: MINUTE, second: 1000 };
  const [noun, size] = Object.entries(units).find(([, own]) => Math.abs(amount) >= own) ?? [
    "day",
    DAY,
  ];
  return counted(Number((amount / size).toPrecision(3)), noun);
}

export const TIME_UNITS: Readonly<Record<string, number>> = {
  millisecond: 1,
  second: 1000,
  minute: MINUTE,
  hour: HOUR,
  day: DAY,
  week: 7 * DAY,
  month: (365.25 / 12) * DAY,
  quarter: (365.25 / 4) * DAY,
  year: 365.25 * DAY,
};

/** The unit that is about so many milliseconds long, forwards or backwards. */
export const timeUnitOf = (length: number): string | undefined =>
  Object.entries(TIME_UNITS).find(([, size]) => Math.abs(Math.abs(length) / size - 1) < 0.03)?.[0];

const joinTerms = (terms: readonly (readonly [sign: number, text: string])[]): string =>
  terms
    .toSorted(([a], [b]) => Number(a < 0) - Number(b < 0))
    .map(([sign, text]) => `${sign < 0 ? "-" : "+"} ${text}`)
    .join(" ")
    .replace(/^\+ /, "");

/** A date plus a number of days, or the days between dates, whose coefficients count milliseconds. */
function spellDated(draft: Naming, expression: Expression): string | undefined {
  const fieldOf = (term: Term): Field | undefined => draft.fields[linearField(term) ?? -1];
  const name = (term: Term): string => nameOf(draft, fieldOf(term) as Field);
  const dates = expression.filter((term) => fieldOf(term)?.measure?.kind === "date");
  const others = expression.filter((term) => !dates.includes(term));
  if (dates.length === 0) return undefined;
  if (dates.length === 1 && dates[0].coefficient === 1) {
    const column = fieldOf(dates[0])?.measure as MeasuredColumn;
    const spell = (term: Term): string =>
      fieldOf(term)
        ? `${name(term)} in ${timeUnitOf(term.coefficient) ?? `steps of ${figure(Math.abs(term.coefficient))} millisecond`}s`
        : spellAmount(column, Math.abs(term.coefficient));
    return joinTerms([
      [1, name(dates[0])],
      ...others.map((term) => [term.coefficient, spell(term)] as const),
    ]);
  }
  const from = dates.filter(({ coefficient }) => coefficient < 0);
  const to = dates.filter(({ coefficient }) => coefficient > 0);
  const [unit, ...otherUnits] = new Set(dates.map((term) => timeUnitOf(1 / term.coefficient)));
  if (!unit || otherUnits.length > 0 || from.length > 1 || to.length > 1) return undefined;
  const [start, end] = [from, to].map(([term]) => (term ? name(term) : "a fixed date"));
  // A constant only sets the fixed date, or the way of rounding.
  const added = others.filter(({ factors }) => factors.length > 0);
  return joinTerms([[1, `the ${unit}s from ${start} to ${end}`], ...spellTerms(draft, added)]);
}

function spellTerms(draft: Naming, expression: Expression): (readonly [number, string])[] {
  function spellFactor(factor: Factor): string {
    const name = nameOf(draft, draft.fields[factor.field]);
    if (!("power" in factor)) return ` × a factor for each ${name}`;
    const power = Math.abs(factor.power);
    return ` ${factor.power < 0 ? "/" : "×"} ${name}${power === 1 ? "" : `^${figure(power, 3)}`}`;
  }
  return expression.map(({ coefficient, factors }) => {
    const rising = factors.toSorted(
      (a, b) => Number("power" in a && a.power < 0) - Number("power" in b && b.power < 0),
    );
    const text = (figure(Math.abs(coefficient)) + rising.map(spellFactor).join("")).replace(
      /^1 × /,
      "",
    );
    return [coefficient, text];
  });
}

/** Two terms with the same first factors, as `a × (1 - b)`. */
function spellFactored(draft: Naming, expression: Expression): string | undefined {
  if (expression.length !== 2) return undefined;
  const isShared = (factor: Factor): boolean =>
    expression.every(({ factors }) =>
      factors.some((own) => JSON.stringify(own) === JSON.stringify(factor)),
    );
  const shared = expression[0].factors.filter(isShared);
  if (shared.length === 0) return undefined;
  const inner = expression.map(({ coefficient, factors }) => ({
    coefficient,
    factors: factors.filter((factor) => !isShared(factor)),
  }));
  const outer = [{ coefficient: 1, factors: shared }];
  return `${joinTerms(spellTerms(draft, outer))} × (${joinTerms(spellTerms(draft, inner))})`;
}

export const spellExpression = (draft: Naming, expression: Expression): string =>
  spellDated(draft, expression) ??
  spellFactored(draft, expression) ??
  joinTerms(spellTerms(draft, expression));
