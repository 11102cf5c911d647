/** What Parquet and Arrow share: each column has one stored type. */
import { invalidData, quote } from "@tracta/core";
import { cellValue } from "../columns/cells.js";
import { type Column, isEmptyAt } from "../columns/column.js";
import { textAt } from "../table.js";

export type StoredType = "boolean" | "integer" | "real" | "date" | "string";

export function storedTypeOf(column: Column): StoredType {
  if (column.kind === "text") return "string";
  if (column.kind !== "category") return column.kind;
  const values = column.labels.map((_, code) => cellValue(column, code));
  if (values.length === 0) return "string";
  if (values.every((value) => typeof value === "boolean")) return "boolean";
  return values.every(Number.isSafeInteger) ? "integer" : "string";
}

/** The cells of one chunk, in the type that the first chunk gave their column. */
export function storedValues(column: Column, type: StoredType, rowCount: number): unknown[] {
  if (type !== "string" && storedTypeOf(column) !== type) {
    throw invalidData(
      `Column ${quote(column.name)} starts with ${type} cells and goes on with others, which this format cannot hold. Write CSV or JSON Lines instead.`,
    );
  }
  return Array.from({ length: rowCount }, (_, row) => {
    if (column.kind === "text") return textAt(column, row) || null;
    if (isEmptyAt(column, row)) return null;
    if (column.kind === "category") {
      const code = column.codes[row];
      if (type === "string") return column.labels[code];
      return type === "integer" ? BigInt(column.labels[code]) : cellValue(column, code);
    }
    if (type === "string") return textAt(column, row);
    const value = column.values[row];
    return type === "date"
      ? new Date(value)
      : type === "integer"
        ? BigInt(Math.round(value))
        : value;
  });
}
