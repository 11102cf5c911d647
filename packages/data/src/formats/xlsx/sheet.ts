import { limitExceeded, type TractaError } from "@tracta/core";
import type { Cell } from "./number-formats.js";
import type { Workbook } from "./workbook.js";
import { type Attributes, RichText, walkXml } from "./xml.js";

export const MOST_CELLS: number = 2 ** 26;

/** Rows and columns count from 0, and the last ones belong to it. */
export interface Range {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

export interface Sheet {
  /** Both the rows and their cells have holes where nothing is filled in. */
  readonly rows: (Cell | undefined)[][];
  /** The first filled column, and the one after the last. */
  readonly left: number;
  readonly end: number;
  readonly merges: readonly Range[];
}

/** The row and column of a reference such as `B7`. */
function placeOf(reference: string): [row: number, column: number] {
  const [, letters, digits] = /^\$?([A-Z]{1,3})\$?([1-9]\d{0,6})$/.exec(reference) ?? [];
  if (!letters) throw new Error("a cell has no valid reference");
  let column = 0;
  for (let at = 0; at < letters.length; at++) column = column * 26 + letters.charCodeAt(at) - 64;
  return [Number(digits) - 1, column - 1];
}

function cellOf(
  { t: type = "n", s: style }: Attributes,
  text: string,
  { strings, spellers }: Workbook,
): Cell {
  if (type === "s") return strings[Number(text)] ?? "";
  if (type === "b") return text === "1" || text === "true";
  const value = Number(text);
  if (type !== "n" || !Number.isFinite(value)) return text;
  return spellers[Number(style ?? 0)]?.(value) ?? value;
}

export function tooManyCells(source: string): TractaError {
  return limitExceeded(
    `A sheet of ${source} spans more than ${MOST_CELLS} cells. Clear stray cells far from the table, or save it as CSV.`,
  );
}

export function readSheet(xml: Uint8Array | undefined, workbook: Workbook, source: string): Sheet {
  const rows: Sheet["rows"] = [];
  const merges: Range[] = [];
  const rich = new RichText();
  let row = -1;
  let column = -1;
  let left = Infinity;
  let end = 0;
  let cell: Attributes = {};
  function put(value: Cell): void {
    if (value === "") return;
    if (!(row >= 0 && column >= 0)) throw new Error("a cell stands outside any row");
    left = Math.min(left, column);
    end = Math.max(end, column + 1);
    if (Math.max(rows.length, row + 1) * Math.max(end, 8) > MOST_CELLS) throw tooManyCells(source);
    rows[row] ??= [];
    rows[row][column] = value;
  }
  walkXml(xml, {
    open(name, attributes) {
      if (name === "c") {
        cell = attributes();
        if (cell.r) [row, column] = placeOf(cell.r);
        else column++;
      } else if (name === "row") {
        row = Number(attributes().r ?? row + 2) - 1;
        column = -1;
      } else if (name === "mergeCell") {
        const [from, to = from] = (attributes().ref ?? "").split(":").map(placeOf);
        merges.push({ top: from[0], left: from[1], bottom: to[0], right: to[1] });
      } else rich.open(name);
    },
    close(name, text) {
      if (name === "v" && text !== "") put(cellOf(cell, text, workbook));
      else if (name === "is") put(rich.take());
      else rich.close(name, text);
    },
  });
  return { rows, left: Math.min(left, end), end, merges };
}
