/** Turns the values that a format reads into raw tables. */
import { invalidData, quote } from "@tracta/core";
import { neutralise } from "../delimited/formulas.js";
import type { RecordBatch } from "../formats/table-format.js";
import { checkColumnCount, LIMITS, tooLarge } from "../limits.js";
import { rawFromValues } from "../raw/from-values.js";
import { distinctNames } from "../raw/names.js";
import type { RawTable } from "../raw/raw-column.js";
import { formatIsoDate } from "../spelling/date-patterns.js";

/** It is made apart from its table, so that keeping it keeps no cells alive. */
function locator(rowOffset: number, source: string): RawTable["locate"] {
  return (row) => `row ${rowOffset + row + 1} of ${source}`;
}

export function rawFromColumns(
  written: readonly string[],
  columns: readonly ArrayLike<unknown>[],
  rowCount: number,
  source: string,
  rowOffset = 0,
): RawTable {
  const notices: string[] = [];
  const names = distinctNames(written, notices);
  return {
    rowCount,
    notices,
    skippedRows: 0,
    columns: names.map((name, position) => rawFromValues(name, columns[position])),
    locate: locator(rowOffset, source),
  };
}

const isFilled = (cell: unknown): boolean =>
  cell !== null && cell !== undefined && cell !== "" && !Number.isNaN(cell);

/** Regroups batches of named columns. */
export async function* rawFromBatches(
  batches: AsyncIterable<RecordBatch>,
  source: string,
  rowsPerTable: (width: number) => number,
  keepEmptyRows: boolean,
): AsyncGenerator<RawTable> {
  let names: readonly string[] = [];
  let held: unknown[][] = [];
  let rows = 0;
  let rowOffset = 0;
  let skippedRows = 0;
  function flush(): RawTable {
    const table = { ...rawFromColumns(names, held, rows, source, rowOffset), skippedRows };
    held = names.map(() => []);
    rowOffset += rows;
    rows = skippedRows = 0;
    return table;
  }
  for await (const batch of batches) {
    if (!("columns" in batch)) continue;
    const { columns } = batch;
    names = batch.names;
    checkColumnCount(names.length, source);
    const length = columns[0]?.length ?? 0;
    const uneven = names.findIndex((_, position) => columns[position]?.length !== length);
    if (uneven >= 0) {
      throw invalidData(
        `Columns ${quote(names[0])} and ${quote(names[uneven])} of ${source} differ in length. Give each one cell per row.`,
      );
    }
    const most = rowsPerTable(names.length);
    if (Math.min(most, rows + length) * names.length > LIMITS.heldValues) {
      throw tooLarge(source, LIMITS.heldValues * 8, "Read it in chunks, or save it as CSV.");
    }
    while (held.length < names.length) held.push(new Array(rows));
    for (let row = 0; row < length; row++) {
      if (!keepEmptyRows && !columns.some((cells) => isFilled(cells[row]))) {
        skippedRows++;
        continue;
      }
      for (let position = 0; position < names.length; position++)
        held[position].push(columns[position][row]);
      if (++rows >= most) yield flush();
    }
  }
  if (rows > 0 || skippedRows > 0 || rowOffset === 0) yield flush();
}

function spell(cell: unknown): string {
  if (!isFilled(cell) || (cell instanceof Date && Number.isNaN(+cell))) return "";
  if (cell instanceof Date) return formatIsoDate(+cell).replace(/(?:\.000)?Z$/, "");
  const text = typeof cell === "object" ? JSON.stringify(cell) : String(cell);
  return `"${neutralise(text).replaceAll('"', '""')}"`;
}

/** Spells a sheet's rows as CSV, so that its titles, header and cells are read like a file's. */
export async function* csvFromBatches(
  batches: AsyncIterable<RecordBatch>,
): AsyncGenerator<Uint8Array> {
  for await (const batch of batches) {
    for (let from = 0; "rows" in batch && from < batch.rows.length; from += 1024) {
      const lines = batch.rows
        .slice(from, from + 1024)
        .map((row) => `${Array.from(row, spell).join(",")}\n`);
      yield new TextEncoder().encode(lines.join(""));
    }
  }
}
