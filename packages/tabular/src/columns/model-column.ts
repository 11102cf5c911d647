import type { CategorySchema, DateSchema, NumberSchema } from "@tracta/data";

/** The values that a column can take: `origin + index * step`, for every whole index. */
export interface Grid {
  readonly origin: number;
  readonly step: number;
  /** How far, in steps, rounding may have moved a value off its point. At 0.5 no value is off. */
  readonly slack: number;
  /** New values are rounded to this many decimals. */
  readonly decimals?: number;
}

/** A category of a model. Its labels are the states of its variable, in order. */
export interface LabelledColumn extends CategorySchema {
  /** How many of its training cells were empty. */
  readonly empty?: number;
}

/**
 * A number or a date of a model; dates count milliseconds since 1970. A variable of kind `integer`
 * holds the index on the grid, and one of kind `real` the value itself.
 */
export type MeasuredColumn = (NumberSchema | DateSchema) & {
  /** Without one, an `integer` variable holds the value, and a `real` one has no precision. */
  readonly grid?: Grid;
  /** The least and the greatest training value. */
  readonly range?: readonly [number, number];
  readonly empty?: number;
};

/** What a model knows of the column behind one variable of its circuit. */
export type ModelColumn = LabelledColumn | MeasuredColumn;
