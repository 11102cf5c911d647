import { option, quote, TractaError } from "@tracta/core";
import type { Codes, Column, ColumnSchema } from "@tracta/data";
import { type Cells, cellsOf } from "../columns/cells.js";

const MOST_LABELS = 100_000;

/** An array of the narrowest type that holds so many codes. */
export function codesFor(count: number, rows: number): Codes {
  if (count <= 128) return new Int8Array(rows);
  return count <= 32_768 ? new Int16Array(rows) : new Int32Array(rows);
}

/** Replaces each code by its entry in `map`. Codes that stay the same are not copied. */
function recode(codes: Codes, map: readonly number[], labels: readonly string[]): Codes {
  if (map.every((to, from) => to === from)) return codes;
  const mapped = codesFor(labels.length, codes.length);
  for (let row = 0; row < codes.length; row++) mapped[row] = codes[row] < 0 ? -1 : map[codes[row]];
  return mapped;
}

function checkLabelCount(name: string, count: number): void {
  if (count <= MOST_LABELS) return;
  throw new TractaError(
    "limit-exceeded",
    `Column ${quote(name)} has more than ${MOST_LABELS} labels, the most that a model takes. Group them, or leave it out with ${option("ignore", [name])}.`,
  );
}

/** What all the rows hold in one column, gathered chunk by chunk. */
export class Tally {
  schema: ColumnSchema;
  filled = 0;
  low = Infinity;
  high = -Infinity;
  readonly labels: string[] = [];
  readonly counts: number[] = [];
  readonly #codes = new Map<string, number>();

  constructor(schema: ColumnSchema) {
    this.schema = schema;
  }

  /** Counts a chunk's cells, and returns them with labels numbered alike in all chunks. */
  add(column: Column): Cells {
    if (column.kind !== "category") return this.#addValues(column);
    const map = column.labels.map((label) => {
      if (!this.#codes.has(label)) {
        this.#codes.set(label, this.labels.push(label) - 1);
        this.counts.push(0);
      }
      return this.#codes.get(label) as number;
    });
    const codes = recode(column.codes, map, this.labels);
    const counts = new Int32Array(this.labels.length + 1);
    for (let row = 0; row < codes.length; row++) counts[codes[row] + 1]++;
    for (const code of map) this.counts[code] += counts[code + 1];
    this.filled += codes.length - counts[0];
    checkLabelCount(column.name, this.counts.filter((count) => count > 0).length);
    return codes;
  }

  #addValues(column: Column): Cells {
    const values = cellsOf(column);
    let { low, high, filled } = this;
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (Number.isNaN(value)) continue;
      filled++;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (low === -Infinity || high === Infinity) {
      throw new TractaError(
        "invalid-data",
        `Column ${quote(column.name)} has an infinite value. Correct it, or empty the cell.`,
      );
    }
    Object.assign(this, { low, high, filled });

    // Later rows may be written more finely than the first.
    const { schema } = this;
    if (column.kind === "real" && (schema.kind === "real" || schema.kind === "integer")) {
      const { decimals = Infinity } = column.format ?? {};
      const finer =
        schema.kind === "integer"
          ? values.some((value) => Math.abs(value % 1) > 0)
          : decimals > (schema.format?.decimals ?? Infinity);
      if (finer) this.schema = { ...schema, kind: "real", format: column.format };
    }
    return values;
  }
}
