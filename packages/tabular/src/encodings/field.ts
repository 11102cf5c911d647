import type { MeasuredColumn, ModelColumn } from "../columns/model-column.js";

/** A quantity that an encoding makes. */
export interface Output {
  /** What it is of its column, such as `weekday`. */
  readonly role: string;
  /** How many states it has. Without them it is a whole number. */
  readonly states?: number;
  /** The least and the greatest number that means anything. */
  readonly bounds?: readonly [number, number];
  /** Whether questions give it ranges as a rule, which only a histogram takes at no cost. */
  readonly ranged?: boolean;
  /** The number or date on whose grid its points lie, if they do. */
  readonly measure?: MeasuredColumn;
}

/**
 * A column, whether a column is filled, or an encoding's output. Its values are called points: a
 * label's place, or a whole number such as the index on a column's grid. The fields that no encoding
 * takes as an input are the circuit's variables.
 */
export interface Field extends Output {
  /** Its place among all fields. */
  readonly index: number;
  /** The place of the column that it comes from. */
  readonly source: number;
  /** Set if it is that column itself. */
  readonly column?: ModelColumn;
  /** Whether its points are real numbers. No encoding takes such a field. */
  readonly continuous?: boolean;
}

export const areNumbers = (list: unknown, length?: number): list is readonly number[] =>
  Array.isArray(list) && list.every(Number.isFinite) && list.length === (length ?? list.length);
