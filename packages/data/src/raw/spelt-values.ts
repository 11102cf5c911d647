/** A driver's own decimal, date or the like is a class that spells its value. */
const isSpelt = (cell: unknown): boolean =>
  cell instanceof Object &&
  !(cell instanceof Date || Symbol.iterator in cell) &&
  typeof cell.toString === "function" &&
  cell.toString !== Object.prototype.toString;

export function plainCell(cell: unknown): unknown {
  if (!isSpelt(cell)) return cell;
  const text = String(cell);
  return /^-?[\d.]{1,16}$/.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

export const withPlainCells = (cells: unknown[]): unknown[] =>
  cells.some(isSpelt) ? cells.map(plainCell) : cells;
