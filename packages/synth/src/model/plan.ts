/** How each table is made. It is plain JSON. A *feature* is a column of a table's model. */
import type { ColumnSchema, Dialect, ValueType } from "@tracta/data";
import type { LinkDefinition } from "@tracta/data/related";
import type { Recipe } from "../values/maker.js";

export type Role =
  /** It is a feature: drawn or, in a table that is copied, stored. */
  | { readonly role: "modelled" }
  /** A text that a copied table keeps. */
  | {
      readonly role: "stored";
      readonly cells: readonly (string | null)[];
      readonly valueType?: ValueType;
    }
  | { readonly role: "counter"; readonly start: number }
  /** The place of a row among the children of its owner. */
  | { readonly role: "position"; readonly start: number }
  | { readonly role: "replaced"; readonly recipe: Recipe }
  /** The cell of a parent, which may be its key. */
  | { readonly role: "inherited"; readonly link: number; readonly column: string };

export type ColumnPlan = Role & { readonly name: string };

export interface LinkPlan extends LinkDefinition {
  /**
   * Each `owner` gets its number of children. A `known` parent is chosen before the row is drawn, and
   * a `later` one afterwards. An `ahead` one is of a table that is not made yet, or of the same table.
   */
  readonly way: "owner" | "known" | "later" | "ahead";
  /** The parent's features that the child is drawn given. */
  readonly context: readonly string[];
  /** Those of them that it is given only by their size. */
  readonly coarse: readonly string[];
  /** Pairs of a number of children and how many parents have it, ascending. */
  readonly counts: readonly (readonly [number, number])[];
  /** Pairs of a date of the child and one of the parent that it never precedes. */
  readonly follows: readonly (readonly [string, string])[];
}

export interface TablePlan {
  readonly name: string;
  readonly rows: number;
  readonly isHidden: boolean;
  readonly columns: readonly ColumnPlan[];
  readonly links: readonly LinkPlan[];
  /** The sets of columns that no two rows share, where new keys do not see to that. */
  readonly unique: readonly (readonly string[])[];
  /** The features of a table that is copied, and has no model. */
  readonly stored?: readonly {
    readonly schema: ColumnSchema;
    readonly cells: readonly (number | null)[];
  }[];
  readonly dialect?: Dialect;
}

/** What a row's link is, as the feature `state` has it. */
export const LINK_STATES = ["empty", "other", "same as the owner"];

/** The names of features. A column's own name is in none, so that no two can clash. */
export const FEATURE = {
  value: (column: number): string => `value ${column}`,
  filled: (column: number): string => `filled ${column}`,
  state: (link: number): string => `state ${link}`,
  children: (table: number, link: number): string => `children ${table} ${link}`,
  ofParent: (link: number, feature: string): string => `parent ${link} ${feature}`,
  row: "row",
};

export const scaledRows = ({ rows, stored }: TablePlan, scale: number): number =>
  stored || rows === 0 ? rows : Math.max(1, Math.round(rows * scale));
