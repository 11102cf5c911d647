/** A merged cell stores its value only in its top left corner. */
import { MOST_CELLS, type Range, type Sheet, tooManyCells } from "./sheet.js";

const filledCount = (row: Sheet["rows"][number] = []): number =>
  row.filter((cell) => cell !== undefined).length;

/** A title or a note that is merged across the table is one cell, and no row of equal values. */
function isBanner({ rows, left }: Sheet, merge: Range): boolean {
  return merge.left <= left && merge.right > merge.left && filledCount(rows[merge.top]) === 1;
}

/** The first row of a header that has groups above its names, and the row after its last. */
function findTallHeader(
  { rows }: Sheet,
  merges: readonly Range[],
): [top: number, end: number] | undefined {
  const groupRows = new Set(merges.filter(({ left, right }) => right > left).map(({ top }) => top));
  const top = rows.findIndex((row, at) => groupRows.has(at) || filledCount(row) > 1);
  if (!groupRows.has(top)) return undefined;
  const tallest = merges.reduce(
    (end, merge) => (merge.top === top ? Math.max(end, merge.bottom + 1) : end),
    top + 1,
  );
  let end = top + 1;
  while (groupRows.has(end - 1) && end < top + 4) end++;
  // Without a name that spans its rows, the row below the groups may be data already.
  const isData =
    tallest === top + 1 &&
    rows[top + 1]?.some((cell) => typeof cell === "number" && !(cell >= 1900 && cell <= 2100));
  end = Math.max(end, tallest);
  return isData || end >= rows.length || end > top + 4 ? undefined : [top, end];
}

/** Gives each merged cell its value, and joins the rows of a tall header into names such as `2024 Sales`. */
export function resolveMerges(sheet: Sheet, source: string): void {
  const { rows, end: width } = sheet;
  const merges = sheet.merges.filter(
    (merge) => rows[merge.top]?.[merge.left] !== undefined && !isBanner(sheet, merge),
  );
  const header = findTallHeader(sheet, merges);
  let filled = 0;
  for (const { top, left, bottom, right } of merges) {
    const value = rows[top][left];
    for (let row = top; row <= bottom && row < rows.length; row++) {
      filled += right - left + 1;
      if (filled > MOST_CELLS) throw tooManyCells(source);
      rows[row] ??= [];
      for (let column = left; column <= right && column < width; column++)
        rows[row][column] = value;
    }
  }
  if (!header) return;
  const [top, end] = header;
  const lines = rows.slice(top, end);
  const names = Array.from({ length: width }, (_, column) => {
    const parts = lines.map((line) => line[column]).filter((part) => part !== undefined);
    const texts = parts.map((part) =>
      part instanceof Date ? part.toJSON()?.slice(0, 10) : String(part).trim(),
    );
    return [...new Set(texts)].join(" ");
  });
  rows.splice(top, end - top, names);
}
