import type { AnyRow, CellValue } from "@tracta/data";

/** `column` must end up at most, or at least, `times` another column `plus` a number. */
export interface Comparison<Row = AnyRow> {
  readonly column: keyof Row & string;
  readonly atMost?: keyof Row & string;
  readonly atLeast?: keyof Row & string;
  /** The default is 1. */
  readonly times?: number;
  /** The default is 0. Between dates it counts days. */
  readonly plus?: number;
}

/** What an answer may change, and at what price. No answer breaks any of them. */
export interface RecourseRules<Row = AnyRow> {
  /**
   * Frees columns that are held by default: sex, race, birth and the like never change, age only
   * rises, and a formula's result only follows.
   */
  readonly changeable?: readonly (keyof Row & string)[];
  readonly immutable?: readonly (keyof Row & string)[];
  /** For numbers, dates and ordered categories. */
  readonly increaseOnly?: readonly (keyof Row & string)[];
  readonly decreaseOnly?: readonly (keyof Row & string)[];
  /** Where a cell must end up, even if it starts elsewhere. Both ends are included. */
  readonly ranges?: {
    readonly [Name in keyof Row]?: { readonly atLeast?: CellValue; readonly atMost?: CellValue };
  };
  /** The labels that a category may end up with. */
  readonly labels?: { readonly [Name in keyof Row]?: readonly CellValue[] };
  /** Like ranges, but set by another column. */
  readonly comparisons?: readonly Comparison<Row>[];
  /** The effect may rise only if the cause rises too: with a `rate`, by that many times as much. */
  readonly causes?: readonly {
    readonly cause: keyof Row & string;
    readonly effect: keyof Row & string;
    readonly rate?: number;
  }[];
  readonly maxChanges?: number;
  /** How many times as hard a column's change is as usual. The default is 1, and 2 for age and its like. */
  readonly costs?: { readonly [Name in keyof Row]?: number };
}
