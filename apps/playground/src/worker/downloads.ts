import type { TableChunks } from "@tracta/data";
import { encodeTable, Table } from "tracta";
import type { CallOptions, Download, Saving } from "../protocol.js";

const GUARDED_CELL = /(?:^|[,;|\t])"?'+\s*[-=+@]/gm;

/** Text keeps the separator, the decimal mark and the byte-order mark of the table's own file. */
export async function downloadOf(
  tables: TableChunks,
  format: Saving["format"],
  { signal }: CallOptions,
): Promise<Download> {
  const isText = format === "csv";
  const dialect = isText && tables instanceof Table ? tables.dialect : undefined;
  const pieces: BlobPart[] = dialect?.byteOrderMark ? ["\ufeff"] : [];
  let guarded = 0;
  for await (const piece of encodeTable(tables, { format: isText ? undefined : format, signal })) {
    pieces.push(piece.slice());
    if (isText) guarded += new TextDecoder().decode(piece).match(GUARDED_CELL)?.length ?? 0;
  }
  return { contents: new Blob(pieces), extension: dialect?.isTsv ? "tsv" : format, guarded };
}

/** A table of some items, with a column for each function. */
export function tableOfItems<Item>(
  items: readonly Item[],
  columns: Record<string, (item: Item) => string | number>,
): Table {
  return new Table(
    Object.entries(columns).map(([name, of]) => {
      const cells = items.map(of);
      return typeof cells[0] === "number"
        ? { name, kind: "real", values: Float64Array.from(cells, Number) }
        : { name, kind: "text", cells: cells.map(String) };
    }),
  );
}
