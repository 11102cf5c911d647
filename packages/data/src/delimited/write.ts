import { formatCell } from "../columns/cells.js";
import type { Codes, Column } from "../columns/column.js";
import type { Dialect } from "../file-form.js";
import type { TableFormat } from "../formats/table-format.js";
import { PackedText } from "../raw/packed-text.js";
import { originals } from "../raw/raw-column.js";
import { withDecimalMark } from "../spelling/numbers.js";
import { type Table, textAt } from "../table.js";
import { neutralise } from "./formulas.js";

const BLOCK_CELLS = 2 ** 17;

type Escape = (text: string) => string;
type Marks = Pick<Dialect, "delimiter" | "crlf">;

function escaper(neutraliseFormulas: boolean, bareCommas: boolean): Escape {
  // Other separators are quoted too, so that neither a spreadsheet nor a detector splits there.
  const needsQuotes = bareCommas ? /[";|\t\r\n]|^\s|\s$| {2}/ : /[",;|\t\r\n]|^\s|\s$| {2}/;
  return (text) => {
    const safe = neutraliseFormulas ? neutralise(text) : text;
    return needsQuotes.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
}

/** A column's cells, ready to be copied: row `r` is entry `codes[r] + shift`. */
interface Spelt {
  readonly texts: PackedText;
  readonly codes: Codes;
  readonly shift: number;
}

/** Whether all the entries are plain numbers or plain words, which need no escape. */
function isPlain({ bytes, offsets, count }: PackedText): boolean {
  for (let entry = 1; entry < count; entry++) {
    const negative = bytes[offsets[entry]] === 45;
    for (let at = offsets[entry] + (negative ? 1 : 0); at < offsets[entry + 1]; at++) {
      const byte = bytes[at];
      if ((byte >= 48 && byte <= 57) || byte === 46) continue;
      if (negative || (byte | 32) < 97 || (byte | 32) > 122) return false;
    }
  }
  return true;
}

/** Spells each different cell once, where the column knows which those are. */
function spellEntries(column: Column, escapeText: Escape): Spelt | undefined {
  const original = originals.get(column);
  if (original) {
    const { entries, codes } = original;
    if (entries instanceof PackedText && isPlain(entries))
      return { texts: entries, codes, shift: 0 };
    if (entries.count > Math.min(codes.length, 2 ** 16)) return undefined;
    const texts = Array.from({ length: entries.count }, (_, entry) =>
      escapeText(entries.text(entry)),
    );
    return { texts: PackedText.from(texts), codes, shift: 0 };
  }
  if (column.kind !== "category") return undefined;
  return {
    texts: PackedText.from([
      "",
      ...column.labels.map((_, code) => escapeText(formatCell(column, code))),
    ]),
    codes: column.codes,
    shift: 1,
  };
}

function spellRows(column: Column, from: number, to: number, escapeText: Escape): Spelt {
  const isNumeric = (column.kind === "real" || column.kind === "integer") && !originals.has(column);
  const { decimal, group, prefix, suffix } = (isNumeric && column.format) || {};
  const bare = isNumeric && !(decimal || group || prefix || suffix);
  const texts: string[] = [];
  const codes = new Int32Array(to - from);
  for (let row = from; row < to; row++) {
    codes[row - from] = row - from;
    texts.push(bare ? formatCell(column, column.values[row]) : escapeText(textAt(column, row)));
  }
  return { texts: PackedText.from(texts), codes, shift: 0 };
}

/** Lays out one block of rows, a column at a time, after measuring where each row starts. */
function joinRows(columns: readonly Spelt[], rows: number, { delimiter, crlf }: Marks): Uint8Array {
  const cursors = new Int32Array(rows + 1).fill(crlf ? 1 : 0, 1);
  for (const { texts, codes, shift } of columns) {
    const { offsets } = texts;
    for (let row = 0; row < rows; row++) {
      const entry = codes[row] + shift;
      cursors[row + 1] += offsets[entry + 1] - offsets[entry] + 1;
    }
  }
  for (let row = 0; row < rows; row++) cursors[row + 1] += cursors[row];
  const output = new Uint8Array(cursors[rows]);
  for (const [position, { texts, codes, shift }] of columns.entries()) {
    const { bytes, offsets } = texts;
    const separator = position < columns.length - 1 ? delimiter.charCodeAt(0) : crlf ? 13 : 10;
    for (let row = 0; row < rows; row++) {
      const entry = codes[row] + shift;
      let to = cursors[row];
      for (let at = offsets[entry], end = offsets[entry + 1]; at < end; at++)
        output[to++] = bytes[at];
      output[to] = separator;
      cursors[row] = to + 1;
    }
  }
  for (let row = 0; crlf && row < rows; row++) output[cursors[row]] = 10;
  return output;
}

/** A column whose new numbers take the file's decimal mark. */
function respell(column: Column, decimal: Dialect["decimal"]): Column {
  const isNew = (column.kind === "real" || column.kind === "integer") && !originals.has(column);
  return isNew ? { ...column, format: withDecimalMark(column.format ?? {}, decimal) } : column;
}

function* encodeRows(
  table: Table<unknown>,
  marks: Marks,
  decimal: Dialect["decimal"],
  escapeText: Escape,
): Generator<Uint8Array> {
  const columns = decimal ? table.columns.map((column) => respell(column, decimal)) : table.columns;
  // In a few very long rows, a column has too few cells to pay for its own arrays.
  const isFlat = columns.length > 64 * table.rowCount;
  const whole = isFlat ? [] : columns.map((column) => spellEntries(column, escapeText));
  const blockRows = Math.max(64, Math.min(8192, Math.floor(BLOCK_CELLS / columns.length)));
  let from = 0;
  function* upTo(end: number): Generator<Uint8Array> {
    for (; isFlat && from < end; from++)
      yield encodeLine(
        columns.map((column) => escapeText(textAt(column, from))),
        marks,
      );
    while (from < end) {
      const to = Math.min(end, from + blockRows);
      const block = whole.map((spelt, position) => {
        if (!spelt) return spellRows(columns[position], from, to, escapeText);
        return { ...spelt, codes: spelt.codes.subarray(from, to) };
      });
      yield joinRows(block, to - from, marks);
      from = to;
    }
  }
  for (const { before, cells } of table.asides) {
    yield* upTo(Math.min(before, table.rowCount));
    yield encodeLine(
      columns.map(({ name }) => escapeText(cells.get(name) ?? "")),
      marks,
    );
  }
  yield* upTo(table.rowCount);
}

const encodeLine = (cells: readonly string[], { delimiter, crlf }: Marks): Uint8Array =>
  new TextEncoder().encode(cells.join(delimiter) + (crlf ? "\r\n" : "\n"));

/** CSV or TSV. It has no `read`: delimited text is scanned as bytes, not through values. */
export function delimitedFormat(usual: string): TableFormat {
  return {
    textual: true,
    async *write(chunks, { neutraliseFormulas, dialect }) {
      const { delimiter = usual, decimal, headings, byteOrderMark, titles = "" } = dialect ?? {};
      const marks = { delimiter, crlf: dialect?.crlf };
      const escapeText = escaper(
        neutraliseFormulas,
        delimiter === ";" || (delimiter !== "," && decimal === ","),
      );
      let first = true;
      for await (const chunk of chunks) {
        if (first) {
          if (byteOrderMark || titles)
            yield new TextEncoder().encode((byteOrderMark ? "\ufeff" : "") + titles);
          yield encodeLine(
            chunk.columns.map(({ name }) => escapeText(headings?.get(name) ?? name)),
            marks,
          );
        }
        first = false;
        yield* encodeRows(chunk, marks, decimal, escapeText);
      }
    },
  };
}
