import { option, quote, quoteList, TractaError } from "@tracta/core";
import type { Column, ColumnKind, ColumnSchema } from "../columns/column.js";
import { isEmptyAt } from "../columns/column.js";
import type { RawColumn, RawTable } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { cleanLabel } from "../spelling/labels.js";
import { MissingTokens } from "../spelling/missing.js";
import type { DecimalMark } from "../spelling/numbers.js";
import { Table } from "../table.js";
import { ColumnReader } from "./column-reader.js";
import type { TypingContext } from "./column-survey.js";
import { Conventions } from "./conventions.js";
import { writesNaForEmpty } from "./placeholders.js";
import { surveyNumbers } from "./survey.js";

const byName = (schema: readonly ColumnSchema[]): Map<string, ColumnSchema> =>
  new Map(schema.map((column) => [column.name, column]));

/** Types the rows of one source, whole or chunk after chunk. */
export class Typist {
  readonly #options: TableOptions;
  readonly #infer?: (reader: ColumnReader) => Column;
  readonly #conventions: Conventions;
  readonly #types: ReadonlyMap<string, ColumnKind>;
  readonly #told = new Set<string>();
  /** The model's columns or, failing those, the first chunk's. */
  #schema?: ReadonlyMap<string, ColumnSchema>;
  /** Without a model, the columns that no row of the first chunk filled. */
  #unseen: readonly string[] = [];
  #writesNa?: boolean;
  #rowOffset = 0;

  /** @param infer - Chooses a kind where none is given. It is passed in, so that a bundle that only asks a model can do without it. */
  constructor(options: TableOptions, infer?: (reader: ColumnReader) => Column) {
    this.#infer = infer;
    this.#options = options;
    this.#conventions = new Conventions(options);
    this.#types = new Map(
      Object.entries(options.types ?? {}).map(([name, kind]) => [cleanLabel(name), kind]),
    );
    this.#schema = options.schema && byName(options.schema);
  }

  /** Yields after each column, so that an asynchronous caller can pause. */
  *columns(table: RawTable): Generator<void, { columns: Column[]; context: TypingContext }> {
    this.#checkTypes(table);
    const context: TypingContext = {
      table,
      options: this.#options,
      conventions: this.#conventions,
      notices: [...table.notices],
      missingTokens: [],
      writesNaForEmpty: () => {
        this.#writesNa ??= writesNaForEmpty(table.columns);
        return this.#writesNa;
      },
    };
    const readers: (ColumnReader | undefined)[] = [];
    // A typed column may keep its cells, but must not keep what they were made from.
    const readerOf = ({
      name,
      isIndex,
      valueType,
      entries,
      codes,
      counts,
      locate,
      missing,
    }: RawColumn): ColumnReader =>
      new ColumnReader(
        { name, isIndex, valueType, entries, codes, counts, locate, missing },
        context,
        this.#schema?.get(name),
      );
    // The survey of a short column outweighs its cells, so a wide table's are made twice and not kept.
    const keep = table.columns.length < 4096 || table.rowCount > 256;
    // One column's 31/01 or 0,5 settles how the others are read, so all are surveyed first.
    for (const raw of table.columns) {
      const reader = readerOf(raw);
      const kind = this.#kindOf(raw.name);
      if (!kind || kind === "integer" || kind === "real")
        this.#conventions.decimal.observe(reader.numbers);
      if (kind === "date" || (!kind && reader.numbers.reading(".").failures.length > 0)) {
        this.#conventions.dateOrder.observe(reader.dates);
      }
      readers.push(keep ? reader : undefined);
      yield;
    }
    const columns: Column[] = [];
    for (const [position, raw] of table.columns.entries()) {
      const reader = readers[position] ?? readerOf(raw);
      const kind = this.#kindOf(reader.raw.name);
      columns.push(kind ? reader.as(kind) : (this.#infer?.(reader) ?? reader.asText()));
      // Its surveys are as large as the column.
      readers[position] = undefined;
      yield;
    }
    return { columns, context };
  }

  *steps<Row>(table: RawTable): Generator<void, Table<Row>> {
    const { columns, context } = yield* this.columns(table);
    this.#refuseLateColumns(columns, table);
    const typed = new Table<Row>(columns, {
      rowCount: table.rowCount,
      rowOffset: this.#rowOffset,
      skippedRows: table.skippedRows,
      missingTokens: context.missingTokens,
      asides: table.asides,
      dialect: table.dialect && {
        ...table.dialect,
        decimal: this.#decimalMark(table),
      },
      notices: context.notices.filter((notice) => !this.#told.has(notice)),
    });
    if (this.#told.size < 10_000) for (const notice of typed.notices) this.#told.add(notice);
    this.#rowOffset += table.rowCount;
    this.#schema ??= byName(typed.schema);
    return typed;
  }

  type<Row>(table: RawTable): Table<Row> {
    const steps = this.steps<Row>(table);
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  /** The mark for new numbers in the file. Columns that only pass through may be alone in showing it. */
  #decimalMark({ dialect, columns }: RawTable): DecimalMark | undefined {
    const { agreed } = this.#conventions.decimal;
    if (agreed || dialect?.delimiter === "," || this.#rowOffset > 0) return agreed;
    for (const { entries } of columns.slice(0, 200)) {
      const survey = surveyNumbers(entries, new MissingTokens());
      const [mark, rival] = survey.best;
      if (!rival && survey.reading(mark).failures.length === 0) return mark;
    }
    const hasComma = (column: ColumnSchema): boolean =>
      column.kind === "real" && column.format?.decimal === ",";
    return dialect?.delimiter === ";" && this.#options.schema?.some(hasComma) ? "," : undefined;
  }

  /** A column that the first chunk left empty or lacked has no kind, and models would lose it. */
  #refuseLateColumns(columns: readonly Column[], { rowCount, locate }: RawTable): void {
    if (this.#options.schema) return;
    const firstFilled = (column: Column): number => {
      let row = 0;
      while (row < rowCount && isEmptyAt(column, row)) row++;
      return row;
    };
    const untyped = columns.filter(({ kind, name }) => kind === "text" && !this.#types.has(name));
    if (!this.#schema) {
      this.#unseen = untyped
        .filter((column) => firstFilled(column) === rowCount)
        .map(({ name }) => name);
      return;
    }
    const late = untyped.find(
      (column) =>
        (this.#unseen.includes(column.name) || !this.#schema?.has(column.name)) &&
        firstFilled(column) < rowCount,
    );
    if (!late) return;
    throw new TractaError(
      "ambiguous-data",
      `Column ${quote(late.name)} is first filled in ${locate(firstFilled(late))}, after the first chunk has settled the kinds. Pass what readSchema finds as ${option("schema")}, or give its kind in ${option("types")}.`,
    );
  }

  #kindOf(name: string): ColumnKind | undefined {
    return this.#schema?.get(name)?.kind ?? this.#types.get(name) ?? (this.#schema && "text");
  }

  #checkTypes({ columns }: RawTable): void {
    const names = columns.map(({ name }) => name);
    for (const name of this.#types.keys()) {
      if (names.includes(name)) continue;
      throw new TractaError(
        "unknown-column",
        `There is no column ${quote(name)} to give a type. The columns are ${quoteList(names)}.`,
      );
    }
  }
}
