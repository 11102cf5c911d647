import type { Codes } from "../columns/column.js";
import { ColumnBuilder, SPARE_BYTES } from "./column-builder.js";
import type { Entries, RawCells, RawColumn } from "./raw-column.js";

interface Batch {
  readonly bytes: DataView;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly rows: number;
}

/**
 * The first rows of a wide table, as they were scanned. A builder's working memory is several times
 * that of a short column, so if no more rows come, one builder makes all columns in turn.
 */
export class HeldRows {
  rows = 0;
  readonly #batches: Batch[] = [];
  #builder?: ColumnBuilder;
  #last?: { readonly column: number; readonly cells: RawCells };

  constructor(private readonly width: number) {}

  /** Copies rows whose cells lie between `from` and `to`. */
  add(
    bytes: Uint8Array,
    from: number,
    to: number,
    scanned: Pick<Batch, "starts" | "ends">,
    rows: number,
  ): void {
    if (rows === 0) return;
    const [starts, ends] = [scanned.starts, scanned.ends].map((all) =>
      all.slice(0, rows * this.width),
    );
    for (let cell = 0; cell < starts.length; cell++) {
      if (starts[cell] >= 0) starts[cell] -= from;
      ends[cell] -= from;
    }
    const own = new DataView(bytes.buffer.slice(from, to + SPARE_BYTES));
    this.#batches.push({ bytes: own, starts, ends, rows });
    this.rows += rows;
  }

  feed(builder: ColumnBuilder, column: number): ColumnBuilder {
    for (const { bytes, starts, ends, rows } of this.#batches)
      builder.add(bytes, starts, ends, column, this.width, rows);
    return builder;
  }

  /** Makes a column's cells anew, unless they were the last to be made. */
  cellsOf(column: number): RawCells {
    this.#builder ??= new ColumnBuilder(this.rows, true);
    if (this.#last?.column !== column)
      this.#last = { column, cells: this.feed(this.#builder, column).finish() };
    return this.#last.cells;
  }
}

/** A column whose cells exist only while someone works on them. */
export class HeldColumn implements RawColumn {
  constructor(
    readonly name: string,
    readonly isIndex: boolean,
    private readonly rows: HeldRows,
    private readonly position: number,
  ) {}

  get entries(): Entries {
    return this.rows.cellsOf(this.position).entries;
  }

  get codes(): Codes {
    return this.rows.cellsOf(this.position).codes;
  }
}
