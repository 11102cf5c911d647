import type { Evidence, Variable } from "@tracta/circuits";
import { dataFile } from "@tracta/testing";
import { readTable, type Table } from "tracta";

type Part = "train" | "valid" | "test";

export const binaryFile = (name: string, part: Part): string =>
  dataFile(`twenty/${name}.${part}.data.gz`);

export const readBinarySet = (name: string, part: Part): Promise<Table> =>
  readTable(binaryFile(name, part));

/** A binary set as the engine takes it. */
export async function binaryEvidence(
  name: string,
  part: Part,
): Promise<Evidence & { variables: Variable[] }> {
  const table = await readBinarySet(name, part);
  const columns = table.columns.map((column) => {
    if (column.kind !== "category") throw new Error(`${column.name} of ${name} is not binary.`);
    return column.codes;
  });
  return {
    rows: table.rowCount,
    columns,
    variables: columns.map(() => ({ kind: "category", states: 2 })),
  };
}

/** The cells by column and then row, for a peer. */
export function cellBytes({ rows, columns }: Evidence): Uint8Array {
  const cells = new Uint8Array(rows * columns.length);
  for (const [at, column] of columns.entries()) cells.set(column as Int8Array, at * rows);
  return cells;
}

export const mean = (values: ArrayLike<number>): number =>
  Float64Array.from(values).reduce((total, value) => total + value, 0) / values.length;

export const largestGap = (a: Float64Array, b: ArrayLike<number>): number =>
  a.reduce((most, value, at) => Math.max(most, Math.abs(value / b[at] - 1)), 0);
