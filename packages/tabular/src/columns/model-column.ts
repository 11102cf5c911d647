import type { AnyRow, CategorySchema, DateSchema, NumberSchema } from "@tracta/data";

/** The values that a column can take: `origin + index * step`, for every whole index. */
export interface Grid {
  readonly origin: number;
  readonly step: number;
  /** How far, in steps, rounding may have moved a value off its point. At 0.5 no value is off. */
  readonly slack: number;
  /** New values are rounded to this many decimals. */
  readonly decimals?: number;
}

/** A category of a model. A label's point is its place in `labels`. */
export interface LabelledColumn extends CategorySchema {
  /** How many of its training cells were empty. */
  readonly empty?: number;
}

/**
 * A number or a date of a model; dates count milliseconds since 1970. Its points are indexes on the
 * grid, or the values themselves where its variable is of kind `real`.
 */
export type MeasuredColumn = (NumberSchema | DateSchema) & {
  /** Without one, an `integer` variable holds the value, and a `real` one has no precision. */
  readonly grid?: Grid;
  /** The least and the greatest training value, apart from wild ones. */
  readonly range?: readonly [number, number];
  /** The same without placeholders, if it has any. */
  readonly bulk?: readonly [number, number];
  readonly empty?: number;
};

/** What a model knows of one column. */
export type ModelColumn = LabelledColumn | MeasuredColumn;

export type { AnyRow };

export type ColumnName<Row> = Extract<keyof Row, string>;
