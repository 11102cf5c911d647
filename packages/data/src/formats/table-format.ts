import { defineExtensionPoint, type ExtensionPoint } from "@tracta/core";
import type { Dialect } from "../file-form.js";
import type { Table } from "../table.js";

/** A file for a format to read. */
export interface FormatInput {
  /** Its bytes, no longer gzipped; as UTF-8 if the format is `textual`. */
  readonly pieces: AsyncIterable<Uint8Array>;
  /** How messages refer to it. */
  readonly source: string;
  readonly sheet?: string | number;
  /** Tells the user of a decision, in one sentence. */
  notify(notice: string): void;
}

/**
 * Some rows of a file, as JavaScript values: named columns, or the bare rows of a sheet, in which
 * titles and a header are then looked for. One file gives batches of one sort.
 */
export type RecordBatch =
  | { readonly names: readonly string[]; readonly columns: readonly ArrayLike<unknown>[] }
  | { readonly rows: readonly (readonly unknown[])[] };

/** Reads or writes one kind of file. Types are inferred afterwards, alike for all formats. */
export interface TableFormat {
  /** Whether its files are text, which it then gets as UTF-8. */
  readonly textual?: boolean;
  /** Whether a file that starts with these bytes is of this format. */
  recognises?(head: Uint8Array): boolean;
  read?(input: FormatInput): AsyncIterable<RecordBatch>;
  /** The chunks all have the same column names, and there is at least one. */
  write?(
    chunks: AsyncIterable<Table<unknown>>,
    options: { readonly neutraliseFormulas: boolean; readonly dialect?: Partial<Dialect> },
  ): AsyncIterable<Uint8Array>;
}

/** Table formats. A format's name is also the extension of its files. */
export const TableFormat: ExtensionPoint<TableFormat> = defineExtensionPoint("table-format");
