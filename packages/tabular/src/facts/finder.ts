import { defineExtensionPoint, type ExtensionPoint, type Task } from "@tracta/core";
import type { ModelColumn } from "../columns/model-column.js";
import type { EncodingUse } from "../encodings/encoding.js";
import type { Expression } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";

/** Something that holds throughout a table. */
export interface Fact {
  /** Its place among the facts that a fit finds by default, from 1. */
  readonly number: number;
  readonly kind: string;
  readonly columns: readonly string[];
  /** One sentence. */
  readonly text: string;
  /** How many of the rows that were examined break it. */
  readonly exceptions: number;
}

/** A random sample of the training rows, in the fields that the encodings so far have made. */
export interface Draft {
  readonly rows: number;
  readonly columns: readonly ModelColumn[];
  readonly fields: readonly Field[];
  /** What the user's rules say of several columns: each difference has one of its signs. */
  readonly relations: readonly { difference: Expression; signs: readonly number[] }[];
  /** The field's points, with NaN where there is none. */
  cellsOf(field: Field): Float64Array;
  /** The field that is 1 where a column is filled, and 0 where it is empty. */
  flagOf(column: number): Field;
  /** The fields that vary, and that an encoding may read. */
  readable(): Field[];
  /** Whether an encoding may still take the field as an input. */
  isFree(field: Field): boolean;
  /** Whether `input` could be explained by `parent` without a circle. */
  canRead(input: Field, parent: Field): boolean;
  /**
   * Fits a quick circuit to the rows from `held` up to `rows`, and gives the root mean squared error
   * with which it predicts each of some numbers in the rows before. Absent where a fit must be quick.
   */
  readonly tryCircuit?: (
    numbers: readonly Field[],
    held: number,
    rows: number,
  ) => Promise<number[]>;
  /** Lists a fact for the user. @returns False if the user has turned it off. */
  claim(fact: Omit<Fact, "number">): boolean;
  /** Puts an encoding to use. @returns Its outputs. */
  add(use: EncodingUse): Promise<Field[]>;
}

/** Searches a table for one kind of fact. */
export interface FactFinder {
  /** Finders search in the order of their ranks. The built-in ones have 10 to 110. */
  readonly rank: number;
  /** Claims each fact that the rows bear out, and adds an encoding that keeps it. */
  find(draft: Draft, task: Task): Promise<void>;
}

export const FactFinder: ExtensionPoint<FactFinder> = defineExtensionPoint("fact-finder");
