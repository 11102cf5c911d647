/** How users' rows become scaled numbers, and come back. It is saved with every model. */
import { invalidData, invalidModel, quote, TractaError } from "@tracta/core";
import {
  type CellValue,
  type ColumnSchema,
  cellValue,
  checkSchema,
  parseCell,
  Table,
} from "@tracta/data";
import { sizeOf } from "@tracta/numerics";
import type { AnyRow, NamedSource, Source } from "./source.js";

/** Real numbers are standardised. The others are brought to [0, 1] and [0, 255/256]. */
export type Support = "real" | "unit" | "bytes";

export interface LayoutSpec {
  /** Of a table. Those of numbers come first, and each category then takes a place for each label. */
  readonly columns?: readonly ColumnSchema[];
  /** The names of those columns in the table's own order. Early files lack it. */
  readonly order?: readonly string[];
  /** Of a row of an array. */
  readonly shape?: readonly number[];
  readonly support: Support;
  readonly centres: readonly number[];
  readonly scales: readonly number[];
}

export interface Span {
  readonly start: number;
  readonly width: number;
}

/** Scaled rows, with NaN in empty cells. */
export interface Rows {
  readonly count: number;
  readonly width: number;
  take(indices: ArrayLike<number>): Float32Array;
}

export const MOST_WIDTH = 2 ** 17;

export function cellsOf({ given, count }: NamedSource, name: string): (row: number) => unknown {
  if (given instanceof Table) {
    given.column(name);
    return (row) => given.value(name, row);
  }
  const rows = given as readonly Record<string, unknown>[];
  if (count === 0 || rows.some((row) => Object.hasOwn(row ?? {}, name)))
    return (row) => rows[row]?.[name];
  throw new TractaError(
    "unknown-column",
    `No row has the column ${quote(name)}. Add it, with null in empty cells.`,
  );
}

/** Values, or the codes of labels. Both are NaN where a cell is empty. */
export function parseColumn(source: NamedSource, schema: ColumnSchema): Float64Array {
  const cell = cellsOf(source, schema.name);
  return new Float64Array(source.count).map((_, row) => {
    const value = parseCell(schema, cell(row));
    return schema.kind === "category" && value < 0 ? Number.NaN : value;
  });
}

export class Layout {
  /** How many places hold numbers. */
  readonly numbers: number;
  readonly width: number;
  /** Those of each column, or of each cell of an array. */
  readonly spans: readonly Span[];

  /** The input need not be trusted. */
  constructor(readonly spec: LayoutSpec) {
    const { columns, shape, centres, scales } = spec;
    const widths = columns
      ? checkSchema(columns).map((each) => (each.kind === "category" ? each.labels.length : 1))
      : Array.from(centres, () => 1);
    this.numbers = columns?.filter(({ kind }) => kind !== "category").length ?? sizeOf(shape ?? []);
    const lists = [centres, scales];
    if (!lists.every((list) => list.length === this.numbers && list.every(Number.isFinite)))
      throw invalidModel("The saved scales are invalid. Fit the model again.");
    let end = 0;
    this.spans = widths.map((width) => {
      end += width;
      return { start: end - width, width };
    });
    this.width = end;
  }

  /** For arrays that stay in their own units. */
  static plain(width: number): Layout {
    const filled = (value: number): number[] => new Array(width).fill(value);
    return new Layout({ shape: [width], support: "real", centres: filled(0), scales: filled(1) });
  }

  /** Of the first column, if that is a category. */
  get labels(): CellValue[] {
    const schema = this.spec.columns?.[0];
    return schema?.kind === "category" ? schema.labels.map((_, at) => cellValue(schema, at)) : [];
  }

  /** Those of its columns. Arrays have none. */
  get names(): string[] {
    return this.spec.columns?.map(({ name }) => name) ?? [];
  }

  /** Its columns, in the table's own order. Arrays have none. */
  get schema(): ColumnSchema[] | undefined {
    const { columns, order = [] } = this.spec;
    const places = new Map(order.map((name, at) => [name, at]));
    const placeOf = ({ name }: ColumnSchema): number => places.get(name) ?? 0;
    return columns?.toSorted((a, b) => placeOf(a) - placeOf(b));
  }

  /** What a model's description says of rows that are arrays. */
  get details(): { shape?: string } {
    return { shape: this.spec.shape?.join("x") };
  }

  get categories(): readonly Span[] {
    return this.spans.slice(this.numbers);
  }

  /** For each scaled row, what to take from its log-density to have that in the user's units. */
  logScales(values: Float32Array): Float64Array {
    const logs = this.spec.support === "real" ? this.spec.scales.map(Math.log) : [];
    return new Float64Array(values.length / this.width).map((_, row) =>
      logs.reduce(
        (sum, log, at) => (Number.isNaN(values[row * this.width + at]) ? sum : sum + log),
        0,
      ),
    );
  }

  #refuse(value: unknown, row: number, place: number): never {
    const { columns, support, scales } = this.spec;
    const wanted = {
      real: "a finite number near the others",
      unit: `a number from 0 to ${scales[place]}, as the likelihood needs`,
      bytes: "a whole number from 0 to 255, as the likelihood needs",
    }[support];
    const where = columns ? quote(columns[place].name) : place + 1;
    throw invalidData(
      `Row ${row + 1} has ${typeof value === "string" ? quote(value) : value} in column ${where}. Give ${wanted}${support === "real" ? "" : ', or choose the likelihood "gaussian"'}.`,
    );
  }

  /** @param optional - Whether a column that is absent counts as empty. */
  read(source: Source, optional = false): Rows {
    const { columns, shape, support, centres, scales } = this.spec;
    const { width, numbers, spans } = this;
    const [low, high] =
      support === "real" ? [-1e15, 1e15] : [0, support === "unit" ? 1 : 255 / 256];
    const scaled = (value: number, row: number, place: number): number => {
      const result = (value - centres[place]) / scales[place];
      const whole = support !== "bytes" || Number.isInteger(value);
      if (result >= low && result <= high && whole && typeof value === "number") return result;
      if (value === null || value === undefined || Number.isNaN(value)) return Number.NaN;
      return this.#refuse(value, row, place);
    };
    const rows = (fill: (row: number, out: Float32Array, at: number) => void): Rows => ({
      count: source.count,
      width,
      take(indices) {
        const out = new Float32Array(indices.length * width);
        for (let at = 0; at < indices.length; at++) fill(indices[at], out, at * width);
        return out;
      },
    });
    if (source.count === 0 || width === 0) return rows(() => {});

    if ("given" in source && columns) {
      const parsed = columns.map((schema) => {
        try {
          return parseColumn(source, schema);
        } catch (error) {
          if (!optional || (error as TractaError).code !== "unknown-column") throw error;
          return new Float64Array(source.count).fill(Number.NaN);
        }
      });
      return rows((row, out, at) => {
        for (let place = 0; place < parsed.length; place++) {
          const value = parsed[place][row];
          const start = at + spans[place].start;
          if (place < numbers) out[start] = scaled(value, row, place);
          else if (Number.isNaN(value)) out.fill(value, start, start + spans[place].width);
          else out[start + value] = 1;
        }
      });
    }
    if ("given" in source || columns)
      throw invalidData(
        `The model was fitted to ${columns ? "named columns" : "arrays"}. Give rows in the same form.`,
      );
    if (sizeOf(source.shape) !== width)
      throw invalidData(
        `The model takes rows of shape [${shape}], not [${source.shape}]. Give rows like those that it was fitted to.`,
      );
    // Bytes are always in range, and a look-up is several times faster than the checks.
    const alike = centres.every((centre, at) => centre === centres[0] && scales[at] === scales[0]);
    const table =
      source.bytes && alike && 255 / scales[0] <= high
        ? new Float32Array(256).map((_, byte) => scaled(byte, 0, 0))
        : undefined;
    return rows((row, out, at) => {
      const { values, start } = source.row(row);
      if (table)
        for (let place = 0; place < width; place++) out[at + place] = table[values[start + place]];
      else
        for (let place = 0; place < width; place++)
          out[at + place] = scaled(values[start + place], row, place);
    });
  }

  /** The places of a table's numbers that none of its rows has below 0. */
  nonNegativePlaces(source: Source): number[] {
    const { columns = [], support } = this.spec;
    if (!("given" in source) || support !== "real") return [];
    return columns.flatMap((schema, place) => {
      const counted = schema.kind === "integer" || schema.kind === "real";
      return counted && !parseColumn(source, schema).some((value) => value < 0) ? place : [];
    });
  }

  /** Draws below 0 are mirrored, which leaves no heap at 0. A mean below 0 becomes 0. */
  keepNonNegative(values: Float32Array, places: readonly number[], drawn: boolean): void {
    const { columns, centres, scales } = this.spec;
    for (const place of places) {
      // A whole number is rounded afterwards. Neither that nor float32 may carry it below 0.
      const edge = drawn && columns?.[place].kind === "integer" ? -0.5 : 0;
      const bound = (edge - centres[place]) / scales[place];
      const least = bound + 1e-6 * Math.abs(bound);
      for (let at = place; at < values.length; at += this.width) {
        if (values[at] < least) values[at] = drawn ? 2 * least - values[at] : least;
      }
    }
  }

  /** One cell of a scaled row. A category takes its label of the highest value. */
  cell(row: ArrayLike<number>, index: number, whole = false): CellValue {
    const { columns, centres, scales } = this.spec;
    const schema = columns?.[index];
    if (schema?.kind === "category") {
      const { start, width } = this.spans[index];
      let best = 0;
      for (let at = 1; at < width; at++) if (row[start + at] > row[start + best]) best = at;
      return cellValue(schema, best);
    }
    const value = centres[index] + scales[index] * row[index];
    const rounded = schema?.kind === "date" || (whole && schema?.kind === "integer");
    return schema?.kind === "date"
      ? new Date(Math.round(value))
      : rounded
        ? Math.round(value) + 0
        : value;
  }

  /** @param whole - Whether to round the columns of whole numbers, as draws need and means do not. */
  write(values: Float32Array, whole = false): AnyRow[] {
    const { columns } = this.spec;
    return Array.from({ length: values.length / this.width }, (_, at) => {
      const row = values.subarray(at * this.width, (at + 1) * this.width);
      const cells = this.spans.map((_, index) => this.cell(row, index, whole));
      return columns
        ? Object.fromEntries(columns.map(({ name }, index) => [name, cells[index]]))
        : (cells as number[]);
    });
  }
}
