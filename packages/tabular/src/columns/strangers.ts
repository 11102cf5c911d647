/** Columns of new rows that the training table did not have. */
import { quoteList, TractaError } from "@tracta/core";
import { Table } from "@tracta/data";

type Named = readonly { readonly name: string }[];

/** Readers match a name whatever its case and spacing. */
const fold = (name: string): string => name.trim().normalize().toLowerCase();
const foldAll = (columns: Named): Set<string> => new Set(columns.map(({ name }) => fold(name)));
const isRow = (row: unknown): row is object => typeof row === "object" && row !== null;

/** The same objects without the keys that no column has, which would only cost time and memory. */
export function withoutStrangers(rows: readonly object[], columns: Named): readonly object[] {
  if (!Array.isArray(rows)) return rows;
  const exact = new Set(columns.map(({ name }) => name));
  const folded = foldAll(columns);
  const isKnown = (key: string): boolean => exact.has(key) || folded.has(fold(key));
  // Rows without any known key stay as they are, so that the refusal can name their keys.
  const keepsAny = rows.some((row) => isRow(row) && Object.keys(row).some(isKnown));
  if (!keepsAny) return rows;
  return rows.map((row) =>
    !isRow(row) || Object.keys(row).every(isKnown)
      ? row
      : Object.fromEntries(Object.entries(row).filter(([key]) => isKnown(key))),
  );
}

/**
 * Refuses rows that lack a column and have a strange one. That is a renamed column more often than
 * not, and summing it out would give every row an answer that ignores it.
 */
export function checkNames(
  data: Table<unknown> | readonly object[],
  wanted: Named,
  trained: Named,
): void {
  const exact = new Set(trained.map(({ name }) => name));
  const folded = foldAll(trained);
  function check(names: readonly string[], subject: string, remedy: string): void {
    const strange = names.filter((name) => !exact.has(name) && !folded.has(fold(name)));
    if (strange.length === 0) return;
    const present = new Set(names.map(fold));
    const absent = wanted.map(({ name }) => name).filter((name) => !present.has(fold(name)));
    if (absent.length === 0) return;
    throw new TractaError(
      "unknown-column",
      `${subject} lacks ${quoteList(absent, 6)} and has ${quoteList(strange, 6)}, which the model does not know. If a name is misspelt or was changed, correct it. Otherwise ${remedy}.`,
    );
  }
  if (data instanceof Table) {
    const names = data.columns.map(({ name }) => name);
    check(names, "The data", "add what it lacks as empty columns");
  } else if (Array.isArray(data)) {
    for (const [at, row] of data.entries())
      if (isRow(row)) check(Object.keys(row), `Data row ${at + 1}`, "give what it lacks as null");
  }
}
