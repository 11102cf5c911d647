import { type CellValue, encodeTable, Table, type TabularModel } from "tracta";
import type { CallOptions } from "../client.js";
import { counted, exactValue } from "../format.js";
import type { Cell, Draft, FillMethod, Listing } from "../protocol.js";
import { inControls } from "./wording.js";

const SHOWN_ROWS = 100;
const SHOWN_COLUMNS = 100;
/** A cell this surprising has values at least as rare about one time in twenty. */
const ODD = 3;

type Column = Table["columns"][number];

function isEmpty(column: Column, row: number): boolean {
  if (column.kind === "category") return column.codes[row] < 0;
  return column.kind === "text" ? !column.cells.at(row) : Number.isNaN(column.values[row]);
}

function textOf(value: CellValue): string {
  if (value instanceof Date) return exactValue("date", value.getTime());
  return String(value ?? "");
}

async function asCsv(tables: Parameters<typeof encodeTable>[0]): Promise<Blob> {
  const pieces: BlobPart[] = [];
  for await (const piece of encodeTable(tables, { neutraliseFormulas: true }))
    pieces.push(piece.slice());
  return new Blob(pieces, { type: "text/csv" });
}

/** Some rows of a table as they are shown, after their numbers. */
function excerpt(
  table: Table<unknown>,
  rows: readonly number[],
  remark: (column: string, row: number) => Omit<Cell, "text"> = () => ({}),
): Pick<Listing, "header" | "rows"> {
  const names = table.columns.slice(0, SHOWN_COLUMNS).map(({ name }) => name);
  const cellsOf = (row: number): Cell[] =>
    names.map((name) => ({ text: table.text(name, row), ...remark(name, row) }));
  return {
    header: ["Row", ...names],
    rows: rows.slice(0, SHOWN_ROWS).map((row) => [{ text: String(row + 1) }, ...cellsOf(row)]),
  };
}

/** Runs a question, and gives its answer with its warnings as sentences to append. */
async function noting<Answer>(
  task: CallOptions,
  ask: (
    options: CallOptions & { onWarning(warning: { message: string }): void },
  ) => Promise<Answer>,
): Promise<[Answer, string]> {
  let notes = "";
  const answer = await ask({ ...task, onWarning: ({ message }) => (notes += ` ${message}`) });
  return [answer, notes];
}

export function describeTable(name: string, table: Table): Draft {
  const columns = table.columns.map((column) => {
    const examples = new Set<string>();
    let empty = 0;
    for (let row = 0; row < table.rowCount; row++) {
      if (isEmpty(column, row)) empty++;
      else if (examples.size < 5 && row < 1000)
        examples.add(table.text(column.name, row).trim().slice(0, 60));
    }
    return { name: column.name, kind: column.kind, empty, examples: [...examples] };
  });
  return { name, rows: table.rowCount, notices: table.notices.map(inControls), columns };
}

export async function listFilled(
  model: TabularModel,
  table: Table,
  method: FillMethod,
  task: CallOptions,
): Promise<Listing> {
  const [filled, notes] = await noting(task, (options) =>
    model.impute(table, { method, ...options }),
  );
  const pairs = table.columns.map((before) => [before, filled.column(before.name)]);
  const rows: number[] = [];
  let cells = 0;
  for (let row = 0; row < table.rowCount; row++) {
    const known = cells;
    for (const [before, after] of pairs) if (isEmpty(before, row) && !isEmpty(after, row)) cells++;
    if (cells > known) rows.push(row);
  }
  const found = `Filled ${counted(cells, "cell")} in ${counted(rows.length, "row")}. The download holds the whole table.`;
  return {
    summary: (cells > 0 ? found : "This table has no gaps to fill.") + notes,
    ...excerpt(filled, rows, (name, row) => ({
      marked:
        table.has(name) && isEmpty(table.column(name), row) && !isEmpty(filled.column(name), row),
    })),
    csv: await asCsv(filled),
  };
}

export async function listOddRows(
  model: TabularModel,
  table: Table,
  top: number,
  task: CallOptions,
): Promise<Listing> {
  const [found, notes] = await noting(task, (options) =>
    model.anomalies(table, { top, ...options }),
  );
  const odd = found.flatMap(({ row, logLikelihood, cells }) =>
    cells
      .filter(({ surprise }, rank) => rank === 0 || surprise >= ODD)
      .map((cell) => ({ row, logLikelihood, ...cell })),
  );
  type Odd = (typeof odd)[number];
  const numbers = (name: string, of: (cell: Odd) => number): Column => ({
    ...{ name, kind: "real" },
    values: Float64Array.from(odd, of),
  });
  const words = (name: "column" | "value" | "expected"): Column => ({
    ...{ name, kind: "text" },
    cells: odd.map((cell) => textOf(cell[name])),
  });
  const byPlace = new Map(odd.map((cell) => [`${cell.row - 1} ${cell.column}`, cell]));
  return {
    summary: `The ${counted(found.length, "row")} most likely to hold a wrong cell, oddest first. Under each odd cell stands what the rest of its row suggests.${notes}`,
    ...excerpt(
      table,
      found.map(({ row }) => row - 1),
      (name, row) => {
        const cell = byPlace.get(`${row} ${name}`);
        return cell ? { marked: true, note: `expected ${textOf(cell.expected)}` } : {};
      },
    ),
    csv: await asCsv(
      new Table([
        numbers("row", ({ row }) => row),
        numbers("log_likelihood", ({ logLikelihood }) => logLikelihood),
        ...(["column", "value", "expected"] as const).map(words),
        numbers("surprise", ({ surprise }) => surprise),
      ]),
    ),
  };
}

export async function listDrawn(tables: AsyncIterable<Table>): Promise<Listing> {
  let shown: Pick<Listing, "header" | "rows"> = { header: [], rows: [] };
  let count = 0;
  async function* watched(): AsyncGenerator<Table> {
    for await (const table of tables) {
      if (count === 0) shown = excerpt(table, [...Array(table.rowCount).keys()]);
      count += table.rowCount;
      yield table;
    }
  }
  const csv = await asCsv(watched());
  const rest = count > shown.rows.length ? ` The first ${shown.rows.length} are shown.` : "";
  return { summary: `Drew ${counted(count, "new row")}.${rest}`, ...shown, csv };
}
