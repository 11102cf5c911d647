/** Tables as the page shows them. */
import type { Column } from "@tracta/data";
import type { Table } from "tracta";
import { counted } from "../format.js";
import type { Cell, Draft, Listing } from "../protocol.js";
import { inControls } from "./wording.js";

const SHOWN_ROWS = 100;
const SHOWN_COLUMNS = 100;
/** With more marked columns than fit on a screen, each row starts with a digest of its own. */
const FEW_MARKED = 3;

export function isEmpty(column: Column, row: number): boolean {
  if (column.kind === "category") return column.codes[row] < 0;
  return column.kind === "text" ? !column.cells.at(row) : Number.isNaN(column.values[row]);
}

/** Some rows after their numbers. The columns with marked cells come first, where they are seen. */
export function excerpt(
  table: Table<unknown>,
  rows: readonly number[],
  isMarked: (column: string, row: number) => boolean = () => false,
): Pick<Listing, "header" | "rows" | "notices"> {
  const all = table.columns.map(({ name }) => name);
  const marked = all.filter((name) => rows.some((row) => isMarked(name, row)));
  const names = [...new Set([...marked, ...all])].slice(0, SHOWN_COLUMNS);
  const cellsOf = (row: number): Cell[] =>
    names.map((name) => ({ text: table.text(name, row), marked: isMarked(name, row) }));
  const hasDigest = marked.length > FEW_MARKED;
  function digestOf(row: number): Cell {
    const changed = marked.filter((name) => isMarked(name, row));
    return {
      text: changed.map((name) => `${name}: ${table.text(name, row)}`).join(" · "),
      wraps: true,
    };
  }
  return {
    header: ["Row", ...(hasDigest ? ["Filled"] : []), ...names],
    rows: rows.map((row) => [
      { text: String(row + 1) },
      ...(hasDigest ? [digestOf(row)] : []),
      ...cellsOf(row),
    ]),
    notices:
      all.length > names.length
        ? [`${names.length} of the ${counted(all.length, "column")} are shown.`]
        : [],
  };
}

export const firstRows = (table: Table<unknown>): ReturnType<typeof excerpt> =>
  excerpt(table, [...Array(Math.min(SHOWN_ROWS, table.rowCount)).keys()]);

export function describeTable(table: Table): Draft {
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
  return { rows: table.rowCount, notices: table.notices.map(inControls), columns };
}
