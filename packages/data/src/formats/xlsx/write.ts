/** Writes a workbook of one sheet. No cell is a formula, so text needs no guard. */
import { limitExceeded, quote } from "@tracta/core";
import { strToU8, Zip, ZipDeflate } from "fflate";
import type { Column } from "../../columns/column.js";
import { type Table, textAt, writtenValueAt } from "../../table.js";

const MOST = { rows: 1_048_575, columns: 16_384, characters: 32_767 };
const BLOCK_CELLS = 2 ** 15;
const DAY = 86_400_000;
/** The day number of 1 January 1970. Those before 1 March 1900 differ between spreadsheets. */
const EPOCH_SERIAL = 25_569;
const FIRST_SAFE_SERIAL = 61;
/** Places among the cell formats of the styles. */
const STYLE = { day: 1, time: 2 };

const SCHEMAS = "http://schemas.openxmlformats.org";
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';

function relationships(targets: Record<string, string>): string {
  const links = Object.entries(targets).map(
    ([type, target]) =>
      `<Relationship Id="${type}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${links.join("")}</Relationships>`;
}

const PARTS = {
  "[Content_Types].xml": `<Types xmlns="${SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Override PartName="/xl/workbook.xml" ContentType="${TYPE}.sheet.main+xml"/><Override PartName="/xl/styles.xml" ContentType="${TYPE}.styles+xml"/><Override PartName="/xl/worksheets/sheet1.xml" ContentType="${TYPE}.worksheet+xml"/></Types>`,
  "_rels/.rels": relationships({ officeDocument: "xl/workbook.xml" }),
  "xl/workbook.xml": `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets><sheet name="Table" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
  "xl/_rels/workbook.xml.rels": relationships({
    worksheet: "worksheets/sheet1.xml",
    styles: "styles.xml",
  }),
  "xl/styles.xml": `<styleSheet ${MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/><numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts><fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts><fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills><borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="3"><xf numFmtId="0"/><xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="165" applyNumberFormat="1"/></cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
};

const tooLarge = (what: string): Error => limitExceeded(`${what}. Write csv or parquet instead.`);

const lettersOf = (at: number): string =>
  (at >= 26 ? lettersOf(Math.floor(at / 26) - 1) : "") + String.fromCharCode(65 + (at % 26));

function textCell(place: string, text: string): string {
  if (text.length > MOST.characters)
    throw tooLarge(
      `Cell ${quote(place)} has more than the ${MOST.characters} characters that xlsx holds`,
    );
  const escaped = text
    .replace(
      /_(?=x[\da-fA-F]{4}_)|[^\t\n -\ufffd]/g,
      (unit) => `_x${unit.charCodeAt(0).toString(16).padStart(4, "0").toUpperCase()}_`,
    )
    .replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  return `<c r="${place}" t="inlineStr"><is><t xml:space="preserve">${escaped}</t></is></c>`;
}

function cellOf(column: Column, row: number, place: string): string {
  if (column.kind === "date") {
    const clock = column.values[row] + 60_000 * (column.format?.offsetMinutes ?? 0);
    const serial = clock / DAY + EPOCH_SERIAL;
    if (serial >= FIRST_SAFE_SERIAL)
      return `<c r="${place}" s="${clock % DAY === 0 ? STYLE.day : STYLE.time}"><v>${serial}</v></c>`;
  }
  const value = writtenValueAt(column, row);
  if (value === null) return "";
  // A bare number would lose its unit.
  const { prefix, suffix, duration } =
    (column.kind === "real" || column.kind === "integer") && column.format ? column.format : {};
  if (Number.isFinite(value) && !(prefix || suffix || duration))
    return `<c r="${place}"><v>${value}</v></c>`;
  return textCell(place, textAt(column, row));
}

async function* sheetOf(chunks: AsyncIterable<Table<unknown>>): AsyncGenerator<string> {
  let letters: string[] | undefined;
  let line = 1;
  for await (const { columns, rowCount } of chunks) {
    if (columns.length > MOST.columns || line - 1 + rowCount > MOST.rows)
      throw tooLarge(`A sheet of xlsx holds at most ${MOST.rows} rows and ${MOST.columns} columns`);
    if (!letters) {
      letters = columns.map((_, at) => lettersOf(at));
      const header = columns.map(({ name }, at) => textCell(`${lettersOf(at)}1`, name));
      yield `<worksheet ${MAIN}><sheetFormatPr defaultColWidth="19" defaultRowHeight="15"/><sheetData><row r="1">${header.join("")}</row>`;
    }
    const blockRows = Math.ceil(BLOCK_CELLS / Math.max(1, columns.length));
    for (let from = 0; from < rowCount; from += blockRows) {
      let block = "";
      for (let row = from; row < Math.min(rowCount, from + blockRows); row++) {
        block += `<row r="${++line}">`;
        for (const [at, column] of columns.entries())
          block += cellOf(column, row, letters[at] + line);
        block += "</row>";
      }
      yield block;
    }
  }
  yield "</sheetData></worksheet>";
}

export async function* writeWorkbook(
  chunks: AsyncIterable<Table<unknown>>,
): AsyncGenerator<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const zip = new Zip((error, piece) => {
    if (error) throw error;
    pieces.push(piece);
  });
  function begin(path: string): ZipDeflate {
    const part = new ZipDeflate(path, { level: 3 });
    zip.add(part);
    part.push(strToU8(DECLARATION));
    return part;
  }
  for (const [path, xml] of Object.entries(PARTS)) begin(path).push(strToU8(xml), true);
  const sheet = begin("xl/worksheets/sheet1.xml");
  for await (const xml of sheetOf(chunks)) {
    sheet.push(strToU8(xml));
    yield* pieces.splice(0);
  }
  sheet.push(new Uint8Array(0), true);
  zip.end();
  yield* pieces;
}
