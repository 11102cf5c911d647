/** Columns with two values, as 0 and 1. */

import { invalidData, quote, quoteList, TractaError } from "@tracta/core";
import { type Column, createColumn, numbersOf, Table } from "@tracta/data";

/** What a column calls its 0 and its 1. */
export type States = readonly [off: string, on: string];

export const ZERO_ONE: States = ["0", "1"];

/** A column's two values in ascending order, so that "no" is 0 and "yes" is 1. */
export function statesOf(column: Column): States | undefined {
  const numbers = numbersOf(column);
  const values = new Set<number>();
  for (let row = 0; numbers && row < numbers.length && values.size <= 2; row++)
    if (!Number.isNaN(numbers[row])) values.add(numbers[row]);
  if (numbers && [...values].every((value) => value === 0 || value === 1)) return ZERO_ONE;
  const states = numbers
    ? [...values].sort((a, b) => a - b).map(String)
    : column.kind === "category"
      ? column.labels.toSorted()
      : [];
  return states.length === 2 ? [states[0], states[1]] : undefined;
}

export function bitOf(name: string, states: States, value: unknown): number {
  const bit = states.indexOf(String(value));
  if (bit >= 0) return bit;
  throw new TractaError(
    "unknown-label",
    `Column ${quote(name)} has no state ${quote(String(value))}. It has ${quoteList(states)}.`,
  );
}

/** @param shares - Whether numbers between 0 and 1 may stand for probabilities. */
export function bitsOf(column: Column, states: States, shares = false): Float64Array {
  const numbers = numbersOf(column);
  const plain = states.join() === "0,1";
  if (
    numbers &&
    plain &&
    numbers.every(
      (value) =>
        Number.isNaN(value) || value === 0 || value === 1 || (shares && value > 0 && value < 1),
    )
  )
    return numbers;
  if (numbers)
    return numbers.map((value) => (Number.isNaN(value) ? NaN : bitOf(column.name, states, value)));
  if (column.kind !== "category")
    throw invalidData(
      `Column ${quote(column.name)} must hold ${quoteList(states)}. Correct its cells.`,
    );
  return Float64Array.from(column.codes, (code) =>
    code < 0 ? NaN : bitOf(column.name, states, column.labels[code]),
  );
}

export function tableOfCodes(
  names: readonly string[],
  labels: readonly (readonly string[])[],
  codes: readonly ArrayLike<number>[],
): Table {
  return new Table(
    names.map((name, at) => {
      const numeric = labels[at].every((label) => String(Number(label)) === label);
      return createColumn(
        { name, kind: "category", labels: labels[at], valueType: numeric ? "number" : "string" },
        codes[at],
      );
    }),
  );
}

/** The states in a model file, which must be two distinct texts for each column. */
export function storedStates(states: unknown, count: number): States[] {
  const isPair = (pair: unknown): boolean =>
    Array.isArray(pair) &&
    pair.length === 2 &&
    pair[0] !== pair[1] &&
    pair.every((label) => typeof label === "string");
  if (Array.isArray(states) && states.length === count && states.every(isPair)) return states;
  throw new Error("its columns do not have two states each");
}
