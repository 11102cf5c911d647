/** What `check` takes and gives. */
import type { TaskOptions } from "@tracta/core";
import type { ReadOptions, Table, TableSource } from "@tracta/data";
import type { WarningOptions } from "../warnings.js";
import type { DriftShare } from "./drift/column-drift.js";
import type { DependencyDrift } from "./drift/pair-drift.js";
import type { FaultKind } from "./finding.js";

/**
 * A file, by its path, URL or bytes, which is read leniently and in constant memory; a table; or
 * objects. For a stream, give a function that opens it. Without a model it is called twice.
 */
export type CheckedData =
  | string
  | URL
  | Uint8Array
  | ArrayBuffer
  | Blob
  | (() => TableSource)
  | Table<unknown>
  | readonly object[];

export interface CheckOptions extends TaskOptions, WarningOptions {
  /** The least probability at which a cell is listed. Default 0.5. */
  readonly threshold?: number;
  /** The chance that sound rows fail the check by bad luck. Default 0.01. */
  readonly falseAlarmRate?: number;
  /** How far a share of a column may move before that is drift. Default 0.1, or to 1.6 times itself. */
  readonly driftTolerance?: number;
  /** The share of a column's cells that may be listed. Default 0.02. At 0, any listed cell fails the check. */
  readonly cellTolerance?: number;
  /** How many cells may be certainly wrong, as are those that do not parse. Default 0. */
  readonly allowedErrors?: number;
  /** The most cells to list, by default 100,000. The others are counted. */
  readonly maxCells?: number;
  /** Where to write a copy with the confident repairs: a path, or a function that takes its chunks. */
  readonly repair?: string | ((chunks: AsyncIterable<Table<unknown>>) => Promise<void>);
  /** How probable it must be that a cell is wrong and its repair right. Default 0.95. */
  readonly repairThreshold?: number;
  /** How the file is spelt, where that is not to be detected. */
  readonly reading?: Omit<ReadOptions, "schema" | "keepText" | keyof TaskOptions>;
}

export interface WrongCell {
  /** Counts data rows from 1. */
  readonly row: number;
  readonly column: string;
  /** As the file spells it. */
  readonly value: string;
  readonly kind: FaultKind;
  readonly reason: string;
  /** That it is wrong. It is below the threshold where it shares the blame with other cells of its row. */
  readonly probability: number;
  /** What it more probably than not should be, in the column's spelling. */
  readonly suggestion: string | null;
  /** Whether the suggestion is sure enough to be written by `repair`. */
  readonly confident: boolean;
}

export interface ColumnCheck {
  readonly name: string;
  readonly drifted: boolean;
  readonly reason?: string;
  readonly wrongCells: number;
  /** If it has drifted: its parts that differ most, for a plot. */
  readonly shares?: readonly DriftShare[];
}

export interface CheckResult {
  readonly passed: boolean;
  /** Why it has not, a sentence each. */
  readonly failures: readonly string[];
  readonly rows: number;
  /** The surest first. */
  readonly cells: readonly WrongCell[];
  /** How many cells are wrong, and how many of them have a confident repair, listed or not. */
  readonly wrongCells: number;
  readonly repairs: number;
  /** Those of the data, and then those that it lacks. */
  readonly columns: readonly ColumnCheck[];
  /** The model's strongest. */
  readonly dependencies: readonly DependencyDrift[];
  readonly repeatedRows: number;
  /** The rows of the first 200 cells, with a text for each of the data's columns. */
  readonly excerpts: readonly { readonly row: number; readonly texts: readonly string[] }[];
}
