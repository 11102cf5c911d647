import { invalidData, invalidOption, quote, quoteList, TractaError } from "@tracta/core";
import { cellValue, formatCell, typedText } from "./columns/cells.js";
import {
  type CellValue,
  type Column,
  type ColumnSchema,
  createCodes,
  createColumn,
  isEmptyAt,
  lengthOf,
  schemaOf,
} from "./columns/column.js";
import type { AsideRow, Dialect } from "./file-form.js";
import { PackedText } from "./raw/packed-text.js";
import { countEntries, originals, type RawCells } from "./raw/raw-column.js";

/** How often a token such as `NA` stood for an empty cell in a column. */
export interface MissingCount {
  readonly column: string;
  readonly token: string;
  readonly count: number;
}

/** What a reader reports beside the columns. */
export interface TableDetails {
  readonly notices?: readonly string[];
  readonly missingTokens?: readonly MissingCount[];
  readonly skippedRows?: number;
  readonly rowOffset?: number;
  readonly dialect?: Dialect;
  readonly asides?: readonly AsideRow[];
  /** Needed only for a table without columns. */
  readonly rowCount?: number;
}

export function textAt(column: Column, row: number): string {
  const original = originals.get(column);
  if (original) return original.entries.text(original.codes[row]);
  if (column.kind === "text") return column.cells.at(row) ?? "";
  return formatCell(column, column.kind === "category" ? column.codes[row] : column.values[row]);
}

export function valueAt(column: Column, row: number): CellValue {
  if (column.kind === "category") return cellValue(column, column.codes[row]);
  if (isEmptyAt(column, row)) return null;
  if (column.kind === "text") return typedText(column.cells.at(row) ?? "", column.valueType);
  return column.valueType === "string"
    ? textAt(column, row)
    : cellValue(column, column.values[row]);
}

/** Spells new cells. A flag takes the commonest spelling in its own rows, which need not be the model's. */
function speller(column: Column, original: RawCells): (value: number) => string {
  const usual = new Map<number, number>();
  if (column.kind === "category" && column.labels.length === 2) {
    const counts = countEntries(original);
    for (const [row, code] of column.codes.entries()) {
      const entry = original.codes[row];
      const known = usual.get(code);
      if (known === undefined || counts[entry] > counts[known]) usual.set(code, entry);
    }
  }
  return (value) => {
    const entry = usual.get(value);
    return entry === undefined ? formatCell(column, value) : original.entries.text(entry).trim();
  };
}

/** Like `valueAt`, but a label or a text is as its source spelt it, even if that is `NA`. */
export function writtenValueAt(column: Column, row: number): CellValue {
  const value = valueAt(column, row);
  const isText = column.kind === "text" && value === null && column.valueType === undefined;
  return isText || typeof value === "string" ? textAt(column, row) || null : value;
}

function takeColumn(column: Column, rows: Int32Array): Column {
  const gather = <Target extends { [row: number]: number }>(
    from: ArrayLike<number>,
    to: Target,
  ): Target => {
    for (let row = 0; row < rows.length; row++) to[row] = from[rows[row]];
    return to;
  };
  let taken: Column;
  if (column.kind === "text") {
    taken = { ...column, cells: { length: rows.length, at: (row) => column.cells.at(rows[row]) } };
  } else if (column.kind === "category") {
    taken = {
      ...column,
      codes: gather(column.codes, createCodes(column.labels.length, rows.length)),
    };
  } else taken = { ...column, values: gather(column.values, new Float64Array(rows.length)) };
  const original = originals.get(column);
  if (original) {
    const { entries, codes } = original;
    originals.set(taken, {
      entries,
      codes: gather(codes, createCodes(entries.count, rows.length)),
    });
  }
  return taken;
}

/** Named, typed columns of one length. A table never changes; its methods return new ones. */
export class Table<Row = Record<string, CellValue>> {
  readonly rowCount: number;
  readonly columns: readonly Column[];
  /** Sentences for the user on what the reader decided, such as merging two spellings. */
  readonly notices: readonly string[];
  /** The tokens that were read as empty cells. Cells without any text are not listed. */
  readonly missingTokens: readonly MissingCount[];
  /** How many rows were left out as no data: empty ones, units, totals, notes and repeated headers. */
  readonly skippedRows: number;
  /** In a chunk, how many rows came before it: its first is data row `rowOffset + 1`. */
  readonly rowOffset: number;
  /** How the delimited file that it came from is spelt. Writing follows it. */
  readonly dialect?: Dialect;
  /** The rows that were left out. CSV and TSV write them back in their places. */
  readonly asides: readonly AsideRow[];
  readonly #byName = new Map<string, Column>();

  /** Columns taken from another table keep their original text. */
  constructor(columns: readonly Column[], details: TableDetails = {}) {
    this.columns = Object.freeze([...columns]);
    this.rowCount = columns.length > 0 ? lengthOf(columns[0]) : (details.rowCount ?? 0);
    this.notices = details.notices ?? [];
    this.missingTokens = details.missingTokens ?? [];
    this.skippedRows = details.skippedRows ?? 0;
    this.rowOffset = details.rowOffset ?? 0;
    this.dialect = details.dialect;
    this.asides = details.asides ?? [];
    for (const column of columns) {
      if (this.#byName.has(column.name)) {
        throw invalidData(`Two columns are named ${quote(column.name)}. Rename one.`);
      }
      this.#checkLength(column.name, lengthOf(column));
      this.#byName.set(column.name, column);
    }
  }

  /** The columns without their cells. */
  get schema(): ColumnSchema[] {
    return this.columns.map(schemaOf);
  }

  has(name: string): boolean {
    return this.#byName.has(name);
  }

  /** @throws TractaError `unknown-column`, which lists the known ones. */
  column(name: string): Column {
    const column = this.#byName.get(name) ?? this.#byName.get(String(name).normalize());
    if (column) return column;
    throw new TractaError(
      "unknown-column",
      `There is no column ${quote(String(name))}. The columns are ${quoteList([...this.#byName.keys()])}.`,
    );
  }

  /** A cell as its source spelt it, such as `1.50` or `NA`. Rows count from 0. */
  text(column: string, row: number): string {
    return textAt(this.column(column), this.#checkRow(row));
  }

  /** A cell as a JavaScript value. Rows count from 0. */
  value(column: string, row: number): CellValue {
    return valueAt(this.column(column), this.#checkRow(row));
  }

  /** One object per row, with `null` for empty cells. */
  toObjects(): Row[] {
    // Copying a template makes `__proto__` an own key, after which assigning to it is harmless.
    const template = Object.fromEntries(this.columns.map(({ name }) => [name, null]));
    return Array.from({ length: this.rowCount }, (_, row) => {
      const object: Record<string, CellValue> = { ...template };
      for (const column of this.columns) object[column.name] = valueAt(column, row);
      return object as Row;
    });
  }

  /** The given rows, in the given order. Labels stay as they are, even if no row has them. */
  take(rows: ArrayLike<number>): Table<Row> {
    const checked = Int32Array.from(rows, (row) => this.#checkRow(row));
    const columns = this.columns.map((column) => takeColumn(column, checked));
    return new Table(columns, {
      notices: this.notices,
      dialect: this.dialect,
      rowCount: checked.length,
    });
  }

  /** Replaces the columns of the same names in place, and appends the others. */
  withColumns<NewRow = Row>(columns: readonly Column[]): Table<NewRow> {
    const merged = new Map(this.#byName);
    for (const column of columns) {
      this.#checkLength(column.name, lengthOf(column));
      merged.set(column.name, column);
    }
    return new Table([...merged.values()], this);
  }

  /**
   * Fills the empty cells of a column. The others keep their value and their text.
   *
   * @param cells - A label's code, a value or a time for each row. Only those of empty cells are
   * used, and NaN (or -1 in a category) leaves one empty.
   */
  fill(name: string, cells: ArrayLike<number>): Table<Row> {
    const column = this.column(name);
    this.#checkLength(name, cells.length);
    if (column.kind === "text") {
      throw invalidData(`Column ${quote(name)} holds text. Replace it with withColumns.`);
    }
    const isCategory = column.kind === "category";
    const merged = new Float64Array(isCategory ? column.codes : column.values);
    const changed: number[] = [];
    for (let row = 0; row < merged.length; row++) {
      const given = isCategory ? cells[row] >= 0 : !Number.isNaN(cells[row]);
      if (!given || !isEmptyAt(column, row)) continue;
      merged[row] = cells[row];
      changed.push(row);
    }
    if (changed.length === 0) return this;

    const filled = createColumn(column, merged);
    const original = originals.get(column);
    if (original) {
      const { entries } = original;
      const texts = Array.from({ length: entries.count }, (_, entry) => entries.text(entry));
      const codes = createCodes(texts.length + changed.length, merged.length);
      codes.set(original.codes);
      const spell = speller(column, original);
      for (const row of changed) codes[row] = texts.push(spell(merged[row])) - 1;
      originals.set(filled, { entries: PackedText.from(texts), codes });
    }
    return this.withColumns([filled]);
  }

  #checkRow(row: number): number {
    if (Number.isInteger(row) && row >= 0 && row < this.rowCount) return row;
    throw invalidOption(`There is no row ${row}. The table has ${this.rowCount}, counted from 0.`);
  }

  #checkLength(name: string, length: number): void {
    if (length === this.rowCount) return;
    throw invalidData(
      `Column ${quote(name)} has ${length} cells, but the table has ${this.rowCount} rows. Give one cell per row.`,
    );
  }
}
