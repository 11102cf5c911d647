/** The words of facts. */
import { quote } from "@tracta/core";
import { formatCell } from "@tracta/data";
import { DAY, HOUR, MINUTE } from "../columns/calendar.js";
import type { MeasuredColumn } from "../columns/model-column.js";
import { Scale } from "../columns/scale.js";
import type { Field } from "../encodings/encoding.js";
import type { Expression, Factor } from "../encodings/expression.js";
import type { Draft } from "./finder.js";

export const namesOf = ({ columns }: Draft, fields: readonly Field[]): string[] => [
  ...new Set(fields.map(({ source }) => columns[source].name)),
];

export const nameOf = ({ columns }: Draft, { source }: Field): string =>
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
export function spellPoint({ columns }: Draft, { source }: Field, point: number): string {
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

export function spellExpression(draft: Draft, expression: Expression): string {
  function spellFactor(factor: Factor): string {
    const name = nameOf(draft, draft.fields[factor.field]);
    if (!("power" in factor)) return ` × a factor for each ${name}`;
    const power = Math.abs(factor.power);
    return ` ${factor.power < 0 ? "/" : "×"} ${name}${power === 1 ? "" : `^${figure(power, 3)}`}`;
  }
  const terms = expression.map(({ coefficient, factors }) => {
    const rising = factors.toSorted(
      (a, b) => Number("power" in a && a.power < 0) - Number("power" in b && b.power < 0),
    );
    const text = (figure(Math.abs(coefficient)) + rising.map(spellFactor).join("")).replace(
      /^1 × /,
      "",
    );
    return `${coefficient < 0 ? "-" : "+"} ${text}`;
  });
  return terms.join(" ").replace(/^\+ /, "");
}
