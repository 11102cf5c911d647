/** From the user's names and values to vectors. */
import { invalidData, invalidOption, option, quote, quoteList } from "@tracta/core";
import {
  type Column,
  cellValue,
  codesOrValues,
  formatCell,
  parseCell,
  type Table,
} from "@tracta/data";
import type { ScoredColumn } from "../contracts.js";
import type { EffectAnswer, EffectOptions } from "./api.js";

const DAY = 86_400_000;
/** Of two labels, one of these is the setting that an effect starts from. */
const BASELINE = /^(no?|false|0|off|none|control|placebo|untreated|before|old|not\b.*)$/i;

export interface Variable extends ScoredColumn {
  readonly name: string;
  /** A value in the column's own spelling. */
  spell(value: number): string;
}

export interface Question {
  readonly cause: Variable;
  readonly outcome: Variable;
  /** Absent for a rise by one unit. */
  readonly settings?: readonly [from: number, to: number];
  readonly wording: Pick<EffectAnswer, "of" | "on" | "label" | "from" | "to">;
}

const unitOf = ({ kind }: Column): number => (kind === "date" ? DAY : 1);

export function variableOf(column: Column): Variable {
  const { name, kind } = column;
  if (kind === "text")
    throw invalidData(
      `The column ${quote(name)} holds identifiers, free text or nothing. Name one of labels or numbers, or give it a type.`,
    );
  const unit = unitOf(column);
  return {
    name,
    values: codesOrValues(column).map((cell) => (Number.isFinite(cell) ? cell / unit : NaN)),
    states: kind === "category" ? column.labels.length : undefined,
    spell: (value) => quote(formatCell(column, value * unit)),
  };
}

/** Its values in order, but a baseline such as "no" or "placebo" first. */
function levelsOf(column: Column, { values }: Variable): number[] {
  const levels = [...new Set(values)].filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  if (levels.length < 2)
    throw invalidData(
      `The column ${quote(column.name)} never varies, so the rows show no effect of it or on it.`,
    );
  const isBaseline = (level: number): number =>
    Number(column.kind === "category" && BASELINE.test(column.labels[level]));
  return levels.sort((a, b) => isBaseline(b) - isBaseline(a));
}

function readValue(column: Column, value: unknown): number {
  const cell = parseCell(column, value);
  if (Number.isFinite(cell) && (column.kind !== "category" || cell >= 0))
    return cell / unitOf(column);
  throw invalidOption(`${quote(String(value))} is no value of ${quote(column.name)}.`);
}

function readOutcome(
  table: Table<unknown>,
  on: EffectOptions["on"],
): { outcome: Variable; label?: string } {
  const entries = typeof on === "string" ? [[on, undefined] as const] : Object.entries(on ?? {});
  if (entries.length !== 1)
    throw invalidOption(
      'The option "on" is a column, or one column with a label: { cured: "yes" }.',
    );
  const [[name, given]] = entries;
  const column = table.column(name);
  const variable = variableOf(column);
  const levels = levelsOf(column, variable);
  if (given === undefined && column.kind !== "category") return { outcome: variable };
  if (given === undefined && levels.length > 2 && column.kind === "category")
    throw invalidOption(
      `The column ${quote(name)} has the labels ${quoteList(column.labels)}. Ask about one, as in ${option("on", { [column.name]: column.labels[0] })}.`,
    );
  const wanted = given === undefined ? levels[1] : readValue(column, given);
  if (!levels.includes(wanted))
    throw invalidData(
      `No row has ${variable.spell(wanted)} as its ${quote(name)}. Name a value that occurs.`,
    );
  const values = variable.values.map((value) =>
    Number.isNaN(value) ? NaN : Number(value === wanted),
  );
  const label = formatCell(column, wanted * unitOf(column));
  return { outcome: { ...variable, values, states: undefined }, label };
}

function readSettings(
  column: Column,
  cause: Variable,
  { from, to }: EffectOptions,
): Question["settings"] {
  const levels = levelsOf(column, cause);
  const given = [from, to].map((value) =>
    value === undefined ? undefined : readValue(column, value),
  );
  const isBare = from === undefined && to === undefined;
  if (isBare && levels.length > 2 && column.kind !== "category") return undefined;
  const others = levels.length === 2 ? levels.filter((level) => !given.includes(level)) : [];
  const [start, end] = given.map((value) => value ?? others.shift());
  if (start === undefined || end === undefined)
    throw invalidOption(
      `Say which two values of ${quote(column.name)} to compare, with ${option("from")} and ${option("to")}.`,
    );
  if (start === end)
    throw invalidOption(`Both settings are ${cause.spell(start)}. Name two that differ.`);
  return [start, end];
}

export function readQuestion(table: Table<unknown>, options: EffectOptions): Question {
  if (typeof options.of !== "string")
    throw invalidOption('Name the column that is set, with "of".');
  const column = table.column(options.of);
  const cause = variableOf(column);
  const { outcome, label } = readOutcome(table, options.on);
  if (cause.name === outcome.name)
    throw invalidOption(`The column ${quote(cause.name)} is both cause and outcome. Name two.`);
  const settings = readSettings(column, cause, options);
  const [from, to] = settings?.map((value) => cellValue(column, value * unitOf(column))) ?? [];
  const wording = {
    of: cause.name,
    on: outcome.name,
    ...(label !== undefined && { label }),
    ...(settings && { from, to }),
  };
  return { cause, outcome, settings, wording };
}
