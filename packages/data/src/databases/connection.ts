import { TractaError } from "@tracta/core";
import type { Catalog } from "./catalog.js";

export type Parameter = string | number | Uint8Array | null;

export interface Batch {
  readonly names: readonly string[];
  readonly rows: readonly (readonly unknown[])[];
}

/** One engine's driver. Values are always parameters, and never part of the SQL. */
export interface Connection {
  /** Gives at least one batch. Dates come as text, and bytes as they are. */
  query(sql: string): AsyncIterable<Batch>;
  run(sql: string, parameters?: readonly Parameter[]): Promise<void>;
  /** The mark of a statement's parameter, counted from 1. */
  mark(place: number): string;
  catalog(): Promise<Catalog>;
  close(): Promise<void>;
}

export const BATCH_ROWS = 4096;

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const quoteNames = (names: readonly string[]): string => names.map(quoteName).join(", ");

/** The rows of a small result, as objects. */
export async function selectAll<Row>(
  { query }: Pick<Connection, "query">,
  sql: string,
): Promise<Row[]> {
  const all: Row[] = [];
  for await (const { names, rows } of query(sql)) {
    for (const row of rows)
      all.push(Object.fromEntries(names.map((name, at) => [name, row[at]])) as Row);
  }
  return all;
}

/** The name is a variable, so that a bundler leaves alone a driver that may be absent. */
export async function importDriver<Driver>(
  name: string,
  engine: string,
  version = "",
): Promise<Driver> {
  try {
    return await import(/* @vite-ignore */ /* webpackIgnore: true */ name);
  } catch (cause) {
    throw new TractaError(
      "unavailable",
      `${engine} needs its driver. Run: npm install ${name}${version}`,
      { cause },
    );
  }
}
