/**
 * The training samples of a kernel method. No method here depends on where the origin lies, so each
 * works from squared distances alone: k(a, a) - 2 k(a, b) + k(b, b).
 */

import {
  checkStored,
  invalidData,
  invalidOption,
  is,
  type OptionRules,
  quote,
  storedArray,
  type Task,
  type Work,
} from "@tracta/core";
import type { Table } from "@tracta/data";
import { numbersOf } from "@tracta/data";
import { addScaled, largestMagnitude, range } from "@tracta/numerics";
import { loadDense } from "@tracta/numerics/dense";
import { Designer, limitRows } from "../linear/sample.js";
import type { CommonOptions } from "../options.js";
import { areTexts } from "../options.js";
import {
  type Feature,
  nameOf,
  readFeatures,
  storedFeatures,
  valuesOf,
} from "../tables/features.js";
import { countSubstrings, innerProduct } from "./strings.js";

export interface KernelOptions extends CommonOptions {
  /**
   * `linear`, the default, compares the features. `string` compares the substrings of `column`.
   * With `distances`, the numeric columns hold each row's distance to each training row, in order.
   */
  readonly kernel?: "linear" | "string" | "distances";
  readonly column?: string;
  /** Of the substrings. The default is 3. */
  readonly length?: number;
  /** Whether the linear kernel scales features to unit variance. By default it does. */
  readonly standardize?: boolean;
}

export const KERNEL_RULES: OptionRules = {
  kernel: is.oneOf(["linear", "string", "distances"]),
  column: is.text(),
  standardize: is.flag(),
  length: is.whole(1, 1000),
};

export interface Reference {
  readonly kernel: "linear" | "string" | "distances";
  readonly size: number;
  /** The columns that new rows need. */
  readonly features: readonly Feature[];
  readonly length?: number;
  readonly texts?: readonly string[];
  /** For the linear kernel: the centres, the scales, and the scaled features one after the other. */
  readonly arrays?: {
    readonly centres: Float64Array;
    readonly scales: Float64Array;
    readonly x: Float64Array;
  };
}

const MOST_SAMPLES = 1500;

function textsOf(table: Table<unknown>, column: string, rows: readonly number[]): string[] {
  return rows.map((row) => {
    const text = table.text(column, row).trim();
    if (text === "")
      throw invalidData(
        `Row ${row + 1} of column ${quote(column)} is empty. Fill it, or leave the row out.`,
      );
    return text;
  });
}

/** From each of some rows to each training sample. */
export async function squaredDistances(
  { kernel, size, features, length = 0, texts = [], arrays }: Reference,
  table: Table<unknown>,
  rows: readonly number[],
  task: Task,
): Promise<Float64Array[]> {
  const squares = rows.map(() => new Float64Array(size));
  if (kernel === "string") {
    const known = texts.map((text) => countSubstrings(text, length));
    const norms = known.map((counts) => innerProduct(counts, counts));
    for (const [row, text] of textsOf(table, nameOf(features[0]), rows).entries()) {
      const counts = countSubstrings(text, length);
      const norm = innerProduct(counts, counts);
      squares[row].set(
        known.map((other, at) => norm - 2 * innerProduct(counts, other) + norms[at]),
      );
      await task.pause();
    }
    return squares;
  }
  for (const [at, feature] of rows.length > 0 ? features.entries() : []) {
    const values = valuesOf(table, feature);
    for (const [place, row] of rows.entries()) {
      const own = squares[place];
      if (arrays) {
        const value = (values[row] - arrays.centres[at]) / arrays.scales[at] || 0;
        for (let other = 0; other < size; other++)
          own[other] += (value - arrays.x[at * size + other]) ** 2;
      } else if (values[row] >= 0) own[at] = values[row] ** 2;
      else
        throw invalidData(
          `Row ${row + 1} of column ${quote(nameOf(feature))} must be a distance: a number of at least 0.`,
        );
    }
    if (at % 64 === 0) await task.pause();
  }
  return squares;
}

async function referenceOf(
  table: Table<unknown>,
  rows: readonly number[],
  others: readonly string[],
  options: KernelOptions,
  { warn }: Work,
): Promise<Reference> {
  const { kernel = "linear", column, length = 3 } = options;
  const size = rows.length;
  if (
    (kernel === "string") !== (column !== undefined) ||
    (kernel !== "string" && options.length !== undefined)
  )
    throw invalidOption(
      'The kernel "string" needs the "column" of texts, and only it takes "column" and "length".',
    );
  if (column !== undefined)
    return {
      kernel,
      size,
      features: [table.column(column).name],
      length,
      texts: textsOf(table, column, rows),
    };
  if (kernel === "linear") {
    const found = readFeatures(table, rows, others, warn);
    const { centres, scales, x } = new Designer(
      found,
      options.standardize ?? true,
      await loadDense(),
    ).design(range(size));
    return { kernel, size, features: found.features, arrays: { centres, scales, x } };
  }
  const skipped = others.map((name) => table.column(name));
  const columns = table.columns.filter((own) => !skipped.includes(own) && numbersOf(own));
  if (columns.length !== table.rowCount)
    throw invalidData(
      `Distances need a numeric column for each of the ${table.rowCount} rows, but there are ${columns.length}. Ignore any others.`,
    );
  return { kernel, size, features: rows.map((row) => columns[row].name) };
}

/** The training samples, and their squared distances from each other as a matrix. */
export async function readReference(
  table: Table<unknown>,
  rows: readonly number[],
  outcomes: readonly string[],
  options: KernelOptions,
  work: Work,
): Promise<{ reference: Reference; squares: Float64Array }> {
  limitRows(rows.length, MOST_SAMPLES);
  const reference = await referenceOf(
    table,
    rows,
    [...outcomes, ...(options.ignore ?? [])],
    options,
    work,
  );
  const { size, features } = reference;
  const squares = new Float64Array(size * size);
  for (const [row, own] of (await squaredDistances(reference, table, rows, work.task)).entries())
    addScaled(squares.subarray(row * size, (row + 1) * size), own, 1);
  const slack = 1e-6 * largestMagnitude(squares);
  const stray = squares.findIndex(
    (entry, cell) =>
      Math.abs(
        entry -
          (cell % (size + 1) === 0 ? 0 : squares[(cell % size) * size + Math.floor(cell / size)]),
      ) > slack,
  );
  if (stray >= 0)
    throw invalidData(
      `Distances must be symmetric and 0 on the diagonal, but are not in row ${rows[Math.floor(stray / size)] + 1} of column ${quote(nameOf(features[stray % size]))}. Order the columns as the rows.`,
    );
  return { reference, squares };
}

export function storedReference(
  { kernel, size, features, length, texts }: Reference,
  arrays: Readonly<Record<string, unknown>>,
): Reference {
  const count = storedFeatures(features).length;
  checkStored(Number.isInteger(size) && size > 0, "its samples are damaged");
  if (kernel === "linear")
    return {
      kernel,
      size,
      features,
      arrays: {
        centres: storedArray(arrays.centres, count),
        scales: storedArray(arrays.scales ?? new Float64Array(count).fill(1), count),
        x: storedArray(arrays.x, count * size),
      },
    };
  checkStored(
    kernel === "string"
      ? count === 1 && areTexts(texts) && texts.length === size && Number(length) >= 1
      : kernel === "distances" && count === size,
    "its kernel and samples are damaged",
  );
  return { kernel, size, features, length, texts };
}
