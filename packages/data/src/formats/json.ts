import { isRecord, messageOf, quote, quoteList, TractaError } from "@tracta/core";
import type { Column } from "../columns/column.js";
import { columnsOfObjects } from "../raw/from-values.js";
import { formatIsoDate } from "../spelling/date-patterns.js";
import { isDate } from "../spelling/dates.js";
import { type Table, writtenValueAt } from "../table.js";
import { splitJson } from "./json-splitter.js";
import type { FormatInput, RecordBatch, TableFormat } from "./table-format.js";

const BATCH_ROWS = 8192;

function parse(text: string, line: number, source: string): unknown {
  // Python writes NaN, and a double would change the last digits of a long identifier.
  const exact = /\d{16}|NaN|Infinity/.test(text)
    ? text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g, (token) => {
        if (token === "NaN") return "null";
        const unsafe = /^-?(?:\d+|Infinity)$/.test(token) && !Number.isSafeInteger(Number(token));
        return unsafe ? `"${token}"` : token;
      })
    : text;
  try {
    return JSON.parse(exact);
  } catch (cause) {
    throw new TractaError(
      "invalid-data",
      `The JSON that starts on line ${line} of ${source} is not valid: ${quote(messageOf(cause))}. Correct it, or export the file again.`,
      { cause },
    );
  }
}

/** Whether the outer keys name the rows, if just one of the two lists counts or dates them. */
function namesRows(outer: readonly string[], inner: readonly string[]): boolean | undefined {
  const areIndex = (keys: readonly string[]): boolean =>
    keys.every((key) => /^\d+$/.test(key) || isDate(key));
  // Data frames write {column: {row: cell}} by default.
  return areIndex(inner) ? false : areIndex(outer) || undefined;
}

/** Whether the first way of cutting cells into columns mixes fewer types than the second. */
function mixesTypesLess(
  one: readonly unknown[][],
  other: readonly unknown[][],
): boolean | undefined {
  const isMixed = (cells: readonly unknown[]): boolean =>
    new Set(cells.filter((cell) => cell !== null && cell !== undefined).map((cell) => typeof cell))
      .size > 1;
  const [first, second] = [one, other].map(
    (columns) => columns.filter(isMixed).length / columns.length,
  );
  return first === second ? undefined : first < second;
}

/** The table inside a lone object, unless the object is itself a row. */
function unwrap(
  document: Record<string, unknown>,
  { source, notify }: FormatInput,
): RecordBatch | undefined {
  const names = Object.keys(document);
  const values = Object.values(document);
  const { columns, data } = document;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    return {
      names: columns.map(String),
      columns: columns.map((_, at) => data.map((row) => row[at])),
    };
  }
  const lists = names.filter((_, at) => Array.isArray(values[at]) && isRecord(values[at][0]));
  if (lists.length === 1 || lists.includes("data")) {
    const key = lists.length === 1 ? lists[0] : "data";
    notify(`The rows are taken from the key ${quote(key)}.`);
    const keys: string[] = [];
    return { columns: columnsOfObjects(document[key] as unknown[], keys, source), names: keys };
  }
  if (values.length > 0 && values.every(Array.isArray)) return { names, columns: values };
  if (values.length === 0 || !values.every(isRecord)) return undefined;
  const inner: string[] = [];
  const cells = columnsOfObjects(values, inner, source);
  const turned = names.map((_, at) => cells.map((row) => row[at]));
  const outerAreRows = namesRows(names, inner) ?? mixesTypesLess(cells, turned);
  if (outerAreRows === undefined) {
    throw new TractaError(
      "ambiguous-data",
      `The JSON in ${source} could have the columns ${quoteList(names, 4)} or the columns ${quoteList(inner, 4)}. Save it as a list with one object for each row.`,
    );
  }
  return outerAreRows ? { names: inner, columns: cells } : { names, columns: turned };
}

async function* read(input: FormatInput): AsyncGenerator<RecordBatch> {
  const { source } = input;
  const names: string[] = [];
  let rows: unknown[] = [];
  let done = 0;
  let size = 0;
  let areLists: boolean | undefined;
  let lone = true;
  function flush(): RecordBatch {
    const batch = rows;
    rows = [];
    size = 0;
    done += batch.length;
    areLists ??= Array.isArray(batch[0]);
    if (areLists && batch.every(Array.isArray)) return { rows: batch };
    const columns = columnsOfObjects(batch, names, source, done - batch.length);
    return { names: [...names], columns };
  }
  for await (const values of splitJson(input.pieces, source)) {
    for (const { text, line, inList } of values) {
      if (rows.length >= BATCH_ROWS || size > 2 ** 24) yield flush();
      lone = !inList && done + rows.length === 0;
      rows.push(parse(text, line, source));
      size += text.length;
    }
  }
  yield (lone && isRecord(rows[0]) && unwrap(rows[0], input)) || flush();
}

function encodeCell(column: Column, row: number): string {
  const value = writtenValueAt(column, row);
  if (value instanceof Date) {
    if (Number.isNaN(+value)) return "null";
    // A bare day would be read back in the column's zone.
    const zoned = column.kind === "date" && column.format?.offsetMinutes;
    return `"${zoned ? value.toISOString() : formatIsoDate(+value)}"`;
  }
  // JSON has no infinity, and null would pass an impossible row off as an unscored one.
  return value === Infinity || value === -Infinity ? `"${value}"` : JSON.stringify(value);
}

async function* write(
  chunks: AsyncIterable<Table<unknown>>,
  asList: boolean,
): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder();
  let text = asList ? "[" : "";
  let separator = "\n";
  for await (const { columns, rowCount } of chunks) {
    const keys = columns.map(({ name }) => `${JSON.stringify(name)}:`);
    for (let row = 0; row < rowCount; row++) {
      const object = `{${columns.map((column, at) => keys[at] + encodeCell(column, row)).join(",")}}`;
      text += asList ? separator + object : `${object}\n`;
      separator = ",\n";
      if (text.length < 2 ** 18) continue;
      yield encoder.encode(text);
      text = "";
    }
  }
  yield encoder.encode(asList ? `${text}\n]\n` : text);
}

export const json: TableFormat = { textual: true, read, write: (chunks) => write(chunks, true) };
export const jsonLines: TableFormat = {
  textual: true,
  read,
  write: (chunks) => write(chunks, false),
};
