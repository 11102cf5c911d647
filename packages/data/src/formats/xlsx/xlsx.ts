import { invalidOption, option, quote, quoteList } from "@tracta/core";
import { LIMITS } from "../../limits.js";
import { gather } from "../../reading/source.js";
import type { FormatInput, TableFormat } from "../table-format.js";
import { resolveMerges } from "./merges.js";
import { readSheet, type Sheet } from "./sheet.js";
import { openWorkbook, type Workbook } from "./workbook.js";
import { writeWorkbook } from "./write.js";

const BATCH_ROWS = 8192;

function namedSheet(workbook: Workbook, wanted: string | number, source: string): Sheet {
  const { sheets } = workbook;
  const entry = sheets.find(({ name }) => name === String(wanted)) ?? sheets[Number(wanted) - 1];
  if (entry?.xml) return readSheet(entry.xml, workbook, source);
  const names = sheets.filter(({ xml }) => xml).map(({ name }) => name);
  throw invalidOption(
    `There is no sheet of cells ${quote(String(wanted))} in ${source}. Its sheets are ${quoteList(names)}.`,
  );
}

/** A cover or a page of notes often stands before the table. */
function firstTable(workbook: Workbook, { source, notify }: FormatInput): Sheet {
  const worksheets = workbook.sheets.filter(({ xml }) => xml);
  const visible = worksheets.filter(({ hidden }) => !hidden);
  let chosen: { name: string; sheet: Sheet } | undefined;
  for (const { name, xml } of visible.length > 0 ? visible : worksheets) {
    const sheet = readSheet(xml, workbook, source);
    const isTable =
      sheet.rows.filter((row) => row.filter((cell) => cell !== undefined).length > 1).length > 1;
    if (!chosen || isTable || sheet.rows.length > chosen.sheet.rows.length)
      chosen = { name, sheet };
    if (isTable) break;
  }
  if (!chosen) throw new Error("it has no sheet of cells");
  const others = worksheets.map(({ name }) => name).filter((name) => name !== chosen.name);
  if (others.length > 0) {
    notify(
      `The sheet ${quote(chosen.name)} is read; ${option("sheet")} picks another of ${quoteList(others, 5)}.`,
    );
  }
  return chosen.sheet;
}

export const xlsx: TableFormat = {
  write: writeWorkbook,
  async *read(input) {
    const { pieces, source } = input;
    const workbook = openWorkbook(await gather(pieces, source, LIMITS.documentBytes), source);
    const sheet =
      input.sheet === undefined
        ? firstTable(workbook, input)
        : namedSheet(workbook, input.sheet, source);
    resolveMerges(sheet, source);
    const { rows, left, end } = sheet;
    for (let from = 0; from === 0 || from < rows.length; from += BATCH_ROWS) {
      yield {
        rows: Array.from(rows.slice(from, from + BATCH_ROWS), (row) =>
          Array.from({ length: end - left }, (_, column) => row?.[left + column]),
        ),
      };
    }
  },
};
