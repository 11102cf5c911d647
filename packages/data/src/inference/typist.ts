import { quote, quoteList, TractaError } from "@tracta/core";
import type { Column, ColumnKind, ColumnSchema } from "../columns/column.js";
import type { RawColumn, RawTable } from "../raw/raw-column.js";
import type { TableOptions } from "../reading/options.js";
import { cleanLabel } from "../spelling/labels.js";
import { Table } from "../table.js";
import { ColumnReader, type TypingContext } from "./column-reader.js";
import { Conventions } from "./conventions.js";
import { inferColumn } from "./infer-kind.js";

const byName = (schema: readonly ColumnSchema[]): Map<string, ColumnSchema> =>
  new Map(schema.map((column) => [column.name, column]));

/** Types the rows of one source, whole or chunk after chunk. */
export class Typist {
  readonly #options: TableOptions;
  readonly #conventions: Conventions;
  readonly #types: ReadonlyMap<string, ColumnKind>;
  readonly #told = new Set<string>();
  /** The model's columns or, failing those, the first chunk's. */
  #schema?: ReadonlyMap<string, ColumnSchema>;
  #rowOffset = 0;

  constructor(options: TableOptions) {
    this.#options = options;
    this.#conventions = new Conventions(options);
    this.#types = new Map(
      Object.entries(options.types ?? {}).map(([name, kind]) => [cleanLabel(name), kind]),
    );
    this.#schema = options.schema && byName(options.schema);
  }

  /** Yields after each column, so that an asynchronous caller can pause. */
  *steps<Row>(table: RawTable): Generator<void, Table<Row>> {
    this.#checkTypes(table);
    const context: TypingContext = {
      ...{ table, options: this.#options, conventions: this.#conventions },
      ...{ notices: [...table.notices], missingTokens: [] },
    };
    const readers: (ColumnReader | undefined)[] = [];
    // A typed column may keep its cells, but must not keep what they were made from.
    const readerOf = ({ name, isIndex, valueType, entries, codes }: RawColumn): ColumnReader =>
      new ColumnReader(
        { name, isIndex, valueType, entries, codes },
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
      columns.push(kind ? reader.as(kind) : inferColumn(reader));
      // Its surveys are as large as the column.
      readers[position] = undefined;
      yield;
    }

    const typed = new Table<Row>(columns, {
      ...{ rowCount: table.rowCount, rowOffset: this.#rowOffset, skippedRows: table.skippedRows },
      missingTokens: context.missingTokens,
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
