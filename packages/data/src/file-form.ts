/** What a table remembers of its file, so that its rows can be written back alike. */

/** How a delimited file is spelt. */
export interface Dialect {
  readonly delimiter: string;
  /** Whether the file's name or the option `format` said TSV. */
  readonly isTsv?: boolean;
  /** Absent if no cell has shown it. */
  readonly decimal?: "." | ",";
  readonly byteOrderMark?: boolean;
  /** Whether its first line ends as on Windows. */
  readonly crlf?: boolean;
  /** The text above the table. */
  readonly titles?: string;
  /** The file's own heading, for each column that took a model's spelling of its name. */
  readonly headings?: ReadonlyMap<string, string>;
}

/** A line of a table that is no data: units, totals, a footnote, an empty row or the header again. */
export interface AsideRow {
  /** The data row that follows it, counted from 0 in its table or chunk. */
  readonly before: number;
  /** The filled cells, by the name of their column. */
  readonly cells: ReadonlyMap<string, string>;
}
