/** Chooses a layout from the training rows. */
import { invalidData, invalidOption, limitExceeded, quote, quoteList } from "@tracta/core";
import { type CellValue, type ColumnSchema, toTable } from "@tracta/data";
import { sizeOf, sumOf } from "@tracta/numerics";
import { cellsOf, Layout, MOST_WIDTH, parseColumn, type Rows, type Support } from "./layout.js";
import {
  type ArraySource,
  columnOf,
  type Labels,
  type NamedSource,
  type Source,
  tableOf,
} from "./source.js";

export interface ScalingOptions {
  readonly support?: Support;
  /** The columns to take. By default all but `without`. */
  readonly only?: readonly string[];
  readonly without?: readonly string[];
  readonly notices: string[];
}

const MOST_LABELS = 1000;
/** Of rows that are made on demand, only so many are looked at. */
const LAZY_SAMPLE = 2000;

/** Sums about the first value, which keeps the digits of numbers far from 0. */
class Moments {
  count = 0;
  origin = 0;
  sum = 0;
  squares = 0;

  add(value: number): void {
    if (!Number.isFinite(value)) return;
    if (this.count++ === 0) this.origin = value;
    this.sum += value - this.origin;
    this.squares += (value - this.origin) ** 2;
  }

  get mean(): number {
    return this.origin + this.sum / (this.count || 1);
  }

  get variance(): number {
    return Math.max(0, this.squares / (this.count || 1) - (this.mean - this.origin) ** 2);
  }
}

const fixedScale = (support: Support, bytes: boolean): number =>
  support === "bytes" ? 256 : bytes ? 255 : 1;

function checkWidth(width: number): void {
  if (width <= MOST_WIDTH) return;
  throw limitExceeded(
    `A row has ${width} values, and the limit is ${MOST_WIDTH}. Take fewer columns.`,
  );
}

function arrayLayout(source: ArraySource, support: Support): Layout {
  const { shape, count, bytes } = source;
  const width = sizeOf(shape);
  checkWidth(width);
  const filled = (value: number): number[] => new Array(width).fill(value);
  if (support !== "real" || bytes)
    return new Layout({
      shape,
      support,
      centres: filled(0),
      scales: filled(fixedScale(support, bytes)),
    });
  const moments = Array.from({ length: width }, () => new Moments());
  const looked = source.lazy ? Math.min(count, LAZY_SAMPLE) : count;
  for (let at = 0; at < looked; at++) {
    // The golden ratio's steps do not fall in with any grid of factors.
    const { values, start } = source.row(
      looked < count ? Math.floor(((at * 0.6180339887) % 1) * count) : at,
    );
    for (let place = 0; place < width; place++) moments[place].add(values[start + place]);
  }
  // Pixels share a scale, or those at the edge would be blown up.
  const shared = moments.reduce((sum, { variance }) => sum + variance, 0) / width;
  return new Layout({
    shape,
    support,
    centres: moments.map(({ mean }) => mean),
    scales: moments.map(({ variance }) => Math.sqrt(shape.length > 1 ? shared : variance) || 1),
  });
}

function tableLayout(source: NamedSource, options: ScalingOptions): Layout {
  const { support = "real", only, without = [], notices } = options;
  const table = tableOf(source);
  for (const name of [...(only ?? []), ...without]) table.column(name);
  const chosen = table.schema.filter(({ name }) => only?.includes(name) ?? !without.includes(name));
  const useless = (schema: ColumnSchema): boolean =>
    schema.kind === "text" ||
    (schema.kind === "category" && schema.labels.length > MOST_LABELS) ||
    parseColumn(source, schema).every(Number.isNaN);
  const left = chosen.filter(useless).map(({ name }) => name);
  const reason = `empty, free text or of more than ${MOST_LABELS} labels`;
  if (left.length > 0 && only)
    throw invalidData(
      `The column ${quote(left[0])} is ${reason}. Choose another, or set its type.`,
    );
  if (left.length > 0) notices.push(`Left out as ${reason}: ${quoteList(left)}.`);
  const kept = chosen.filter(({ name }) => !left.includes(name));
  const numbers = kept.filter(({ kind }) => kind !== "category");
  const moments = numbers.map((schema) => {
    const own = new Moments();
    if (support === "real") for (const value of parseColumn(source, schema)) own.add(value);
    return own;
  });
  const layout = new Layout({
    columns: [...numbers, ...kept.filter(({ kind }) => kind === "category")],
    order: kept.map(({ name }) => name),
    support,
    centres: moments.map(({ mean }) => mean),
    scales: moments.map(({ variance }) => Math.sqrt(variance) || fixedScale(support, false)),
  });
  checkWidth(layout.width);
  return layout;
}

export function fitLayout(source: Source, options: ScalingOptions): Layout {
  if (source.count < 2)
    throw invalidData(`Fitting needs at least 2 rows, and there are ${source.count}. Give more.`);
  if (!("given" in source) && (options.only || options.without?.length))
    throw invalidOption(
      `Arrays have no column ${quote((options.only ?? options.without ?? [])[0])}. Give its values in place of its name.`,
    );
  const layout =
    "given" in source
      ? tableLayout(source, options)
      : arrayLayout(source, options.support ?? "real");
  if (layout.width > 0) return layout;
  throw invalidData("No column is left to learn from. Give columns of numbers or categories.");
}

/** Reads each row once, so that a bad cell is refused before any training. Gives the count of empty cells and the means. */
export function survey(rows: Rows, source: Source): { empty: number; means: Float32Array } {
  const { width } = rows;
  const count = "lazy" in source && source.lazy ? Math.min(rows.count, LAZY_SAMPLE) : rows.count;
  const sums = new Float64Array(width);
  const gaps = new Float64Array(width);
  for (let at = 0; at < count; at++) {
    const row = rows.take([
      count < rows.count ? Math.floor(((at * 0.6180339887) % 1) * rows.count) : at,
    ]);
    for (let place = 0; place < width; place++) {
      if (Number.isNaN(row[place])) gaps[place]++;
      else sums[place] += row[place];
    }
  }
  return {
    empty: sumOf(gaps),
    means: Float32Array.from(sums, (sum, place) => sum / (count - gaps[place] || 1)),
  };
}

export interface Labelling {
  readonly layout: Layout;
  readonly rows: Rows;
  /** The column to keep out of the inputs. */
  readonly without: readonly string[];
}

/** The values of an option that names a column or lists values, as a source of one column. */
export function labelSource(option: string, labels: Labels, source: Source): NamedSource {
  if (typeof labels !== "string") return columnOf(option, labels, source.count);
  if ("given" in source) return source;
  throw invalidOption(
    `Arrays have no column ${quote(labels)}. Give the values themselves as ${quote(option)}.`,
  );
}

/** @param kind - Overrules what the values suggest. */
export function fitLabels(
  option: string,
  labels: Labels | undefined,
  source: Source,
  kind?: "category" | "real",
): Labelling {
  if (labels === undefined)
    throw invalidOption(
      `The option ${quote(option)} is missing. Name a column, or give a value for each row.`,
    );
  const name = typeof labels === "string" ? labels : option;
  const own = labelSource(option, labels, source);
  const cell = cellsOf(own, name);
  const cells = Array.from({ length: own.count }, (_, row) => ({
    [name]: (cell(row) ?? null) as CellValue,
  }));
  const given = toTable(cells, kind && { types: { [name]: kind } });
  const layout = fitLayout({ count: own.count, given }, { only: [name], notices: [] });
  if (layout.numbers === 0 && layout.width < 2)
    throw invalidData(
      `${quote(name)} has only one label, so there is nothing to learn. Give at least two.`,
    );
  return { layout, rows: layout.read(own), without: typeof labels === "string" ? [name] : [] };
}

/** Those whose first value is known. */
export function knownRows(rows: Rows): Int32Array {
  return Int32Array.from({ length: rows.count }, (_, at) => at).filter(
    (row) => !Number.isNaN(rows.take([row])[0]),
  );
}
