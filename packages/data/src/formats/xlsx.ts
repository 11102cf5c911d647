import { option, quote, quoteList, TractaError } from "@tracta/core";
import { unzipSync } from "fflate";
import readWorkbook from "read-excel-file/universal";
import { LIMITS, tooLarge } from "../limits.js";
import { gather } from "../reading/source.js";
import { spellTimes } from "./columnar.js";
import type { TableFormat } from "./table-format.js";

/** Day 0 of the two spreadsheet calendars. A cell within it is a time of day. */
const [DAY_ZERO, MAC_DAY_ZERO] = [Date.UTC(1899, 11, 30), Date.UTC(1904, 0, 1)];
const DAY = 86_400_000;
const MOST_CELLS = 2 ** 26;

/** The library unpacks every part and fills each sheet out to its farthest cell, so both are measured first. */
function checkSize(bytes: Uint8Array, source: string): void {
  let unpacked = 0;
  const sheets = unzipSync(bytes, {
    filter({ name, originalSize }) {
      unpacked += originalSize;
      if (unpacked > LIMITS.documentBytes)
        throw tooLarge(source, LIMITS.documentBytes, "Save the sheet as CSV.");
      return /sheets?\b.*\.xml$/i.test(name);
    },
  });
  if (Object.keys(sheets).length === 0) {
    throw new TractaError(
      "unsupported",
      `There is a zip archive in ${source}, but no xlsx workbook. Unpack it, or save the table as xlsx or CSV.`,
    );
  }
  let cells = 0;
  for (const sheet of Object.values(sheets)) {
    let [rows, columns] = [0, 1];
    for (const [, letters, row] of new TextDecoder()
      .decode(sheet)
      .matchAll(/\sr=["']([A-Z]*)(\d+)["'](?![^<>]{0,40}\/>)/g)) {
      let column = 0;
      for (let at = 0; at < letters.length; at++)
        column = column * 26 + letters.charCodeAt(at) - 64;
      columns = Math.max(columns, column);
      rows = Math.max(rows, Number(row));
    }
    cells += rows * Math.max(columns, 8);
  }
  if (cells > MOST_CELLS) {
    throw new TractaError(
      "limit-exceeded",
      `The sheets of ${source} span more than ${MOST_CELLS} cells. Clear stray cells far from the table, or save it as CSV.`,
    );
  }
}

function tidy(cell: unknown): unknown {
  if (!(cell instanceof Date)) return cell;
  // Times are stored as fractions of a day, which leaves 12:00:00 a millisecond short.
  const time = Math.round(cell.getTime() / 10) * 10;
  const zero = time > MAC_DAY_ZERO ? MAC_DAY_ZERO : DAY_ZERO;
  return time >= zero && time < zero + DAY ? spellTimes([time - zero], 1000)[0] : new Date(time);
}

export const xlsx: TableFormat = {
  async *read({ pieces, source, sheet, notify }) {
    const bytes = await gather(pieces, source, LIMITS.documentBytes);
    checkSize(bytes, source);
    const sheets = await readWorkbook(bytes.buffer, { trim: false });
    const filled = sheets.filter(({ data }) => data.length > 0);
    // A cover or a page of notes often stands before the table.
    const chosen =
      sheet === undefined
        ? (filled.find(({ data }) => data.length > 1 && data[0].length > 1) ??
          filled[0] ??
          sheets[0])
        : (sheets.find((one) => one.sheet === String(sheet)) ?? sheets[Number(sheet) - 1]);
    if (!chosen) {
      throw new TractaError(
        "invalid-option",
        `There is no sheet ${quote(String(sheet ?? 1))} in ${source}. Its sheets are ${quoteList(sheets.map((one) => one.sheet))}.`,
      );
    }
    if (sheet === undefined && filled.length > 1) {
      const others = filled.filter((one) => one !== chosen).map((one) => one.sheet);
      notify(
        `The sheet ${quote(chosen.sheet)} is read; ${option("sheet")} picks another of ${quoteList(others, 5)}.`,
      );
    }
    // A table need not start in column A.
    const margin = (chosen.data[0] ?? []).findIndex((_, at) =>
      chosen.data.some((row) => row[at] !== null),
    );
    yield { rows: chosen.data.map((row) => row.slice(Math.max(margin, 0)).map(tidy)) };
  },
};
