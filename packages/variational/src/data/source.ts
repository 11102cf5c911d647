/** The forms in which users give rows, brought to two: named columns, or an array. */

import type { Tensor } from "@tensorflow/tfjs";
import { invalidData, quote } from "@tracta/core";
import { type CellValue, type Rows, Table, toTable } from "@tracta/data";
import { sizeOf } from "@tracta/numerics";

/** A flat array in row-major order. The first size counts the rows; images are [rows, height, width, channels]. */
export interface Grid {
  readonly shape: readonly number[];
  /** Those of a `Uint8Array` are intensities from 0 to 255. NaN is an empty cell. */
  readonly values: ArrayLike<number>;
}

/** Rows that are made when they are needed. */
export interface LazyGrid {
  readonly shape: readonly number[];
  row(index: number): ArrayLike<number>;
}

/** A table, objects, arrays of numbers, one number for each row, a grid or a tensor. */
export type Data = Rows | ArrayLike<number> | Grid | LazyGrid | Tensor;

export type AnyRow = Record<string, CellValue> | number[];

/** Rows come back as they were given: objects for a table, and otherwise flat arrays. */
export type RowOf<Given> =
  Given extends Table<infer Row>
    ? Row
    : Given extends readonly (infer Row)[]
      ? Row extends ArrayLike<number> | number
        ? number[]
        : Row
      : number[];

/** One value for each row: the name of a column, or for arrays the values themselves. `null` is empty. */
export type Labels = string | ArrayLike<CellValue>;

export interface NamedSource {
  readonly count: number;
  readonly given: Rows;
}

export interface ArraySource {
  readonly count: number;
  /** Of one row. */
  readonly shape: readonly number[];
  readonly bytes: boolean;
  readonly lazy: boolean;
  row(index: number): { readonly values: ArrayLike<number>; readonly start: number };
}

export type Source = NamedSource | ArraySource;

export const upTo = (count: number, from = 0): Int32Array =>
  Int32Array.from({ length: count }, (_, at) => from + at);

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || ArrayBuffer.isView(value);
const isBytes = (value: unknown): boolean =>
  value instanceof Uint8Array || value instanceof Uint8ClampedArray;

function checkedRows(
  shape: readonly number[],
  rowAt: (index: number) => ArrayLike<number>,
  lazy: boolean,
): ArraySource {
  const [count, ...own] = shape;
  const size = sizeOf(own);
  function row(index: number): ReturnType<ArraySource["row"]> {
    const values = rowAt(index);
    if (isList(values) && values.length === size) return { values, start: 0 };
    throw invalidData(
      `Row ${index + 1} has ${isList(values) ? values.length : "no"} numbers, where ${size} are due. Give rows of one length, with NaN in empty cells.`,
    );
  }
  return { count, shape: own, bytes: count > 0 && isBytes(row(0).values), lazy, row };
}

function fromGrid(grid: Grid | LazyGrid): ArraySource {
  const { shape } = grid;
  const sized = shape.every((size, axis) => Number.isInteger(size) && size >= Math.min(axis, 1));
  if (shape.length === 0 || !sized)
    throw invalidData(`The shape [${shape}] fits no rows. Give [rows, columns], in whole numbers.`);
  if ("row" in grid) return checkedRows(shape, (index) => grid.row(index), true);
  const { values } = grid;
  if (values?.length !== sizeOf(shape))
    throw invalidData(
      `The shape [${shape}] needs ${sizeOf(shape)} values, not ${values?.length}. Give them as one flat array.`,
    );
  const size = sizeOf(shape.slice(1));
  return {
    count: shape[0],
    shape: shape.length > 1 ? shape.slice(1) : [1],
    bytes: isBytes(values) && shape.length > 1,
    lazy: false,
    row: (index) => ({ values, start: index * size }),
  };
}

export async function sourceOf(data: Data): Promise<Source> {
  if (data instanceof Table) return { count: data.rowCount, given: data };
  if (isList(data)) {
    const list = data as ArrayLike<unknown>;
    const count = list.length;
    const first = list[0];
    if (isList(first))
      return checkedRows([count, first.length], (at) => list[at] as ArrayLike<number>, false);
    if (typeof first === "object" && first !== null) return { count, given: list as object[] };
    return fromGrid({ shape: [count], values: list as ArrayLike<number> });
  }
  if (!Array.isArray((data as Grid | undefined)?.shape))
    throw invalidData(
      "These are no rows. Give a table, an array of objects or of arrays, { shape, values } or a tensor.",
    );
  const tensor = data as Tensor;
  return typeof tensor.data === "function"
    ? fromGrid({ shape: tensor.shape, values: Float32Array.from(await tensor.data()) })
    : fromGrid(data as Grid | LazyGrid);
}

export const tableOf = ({ given }: NamedSource): Table<unknown> => toTable(given);

/** Puts loose values in a column, so that they are read like any other. */
export function columnOf(name: string, values: ArrayLike<CellValue>, rows: number): NamedSource {
  if (!isList(values) || values.length !== rows)
    throw invalidData(
      `The option ${quote(name)} needs a value for each of the ${rows} rows, and has ${isList(values) ? values.length : "none"}. Give null where one is unknown.`,
    );
  return { count: rows, given: Array.from(values, (value) => ({ [name]: value })) };
}
