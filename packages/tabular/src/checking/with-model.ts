/** Checks chunks of texts against one model. */
import type { CategoryColumn, ColumnSchema, Table, TableOptions } from "@tracta/data";
import type { EncodedRows } from "../columns/cells.js";
import { allowFractions, pointsOf } from "../columns/encode.js";
import { textAt } from "./cell-texts.js";
import { type Found, findCells } from "./cells/find.js";
import type { Judge, Reading } from "./cells/judge.js";
import type { Finding } from "./finding.js";
import { findSlide, findSwaps, type Place } from "./texts/misplaced.js";
import { readValue } from "./texts/values.js";
import { readAs } from "./typed.js";

export interface Judged extends Found {
  /** The rows as the model reads them, with the columns that it lacks as text. */
  readonly table: Table<unknown>;
  readonly encoded: EncodedRows;
  readonly advanced: ReadonlySet<number>;
  readonly tied: ReadonlySet<number>;
  readonly unreadable: readonly Finding[];
}

/** Among the cells that are no label or value of their own column, those that are another's. */
function findMisplaced(
  { context: { layout } }: Judge,
  texts: Table<unknown>,
  { findings }: Reading,
  unreadable: readonly Finding[],
): Finding[] {
  const places = new Map<string, Place>();
  for (const column of layout.columns) {
    const labels = new Set((column as CategoryColumn).labels);
    const takes = (text: string): boolean =>
      column.kind === "category" ? labels.has(text) : Number.isFinite(readValue(column, text));
    if (texts.has(column.name))
      places.set(column.name, {
        name: column.name,
        textAt: (row) => textAt(texts, column.name, row),
        takes,
      });
  }
  const strange = new Map<number, Place[]>();
  for (const { row, column, kind } of [...unreadable, ...findings])
    if (kind !== "empty")
      strange.set(row, [...(strange.get(row) ?? []), places.get(column) as Place]);

  const inOrder = texts.columns.map(({ name }) => places.get(name));
  return [...strange].flatMap(([row, own]) => [
    ...findSwaps(row, own),
    ...own.flatMap((full) => {
      const at = inOrder.indexOf(full);
      return [at - 1, at + 1].flatMap((other) => {
        const empty = inOrder[other];
        return empty ? findSlide(row, full, empty, other > at, false) : [];
      });
    }),
  ]);
}

/** @param earlier - The cells that are already known to be wrong, and the rows before those were mended or emptied. */
export async function judgeChunk(
  judge: Judge,
  texts: Table<unknown>,
  { threshold, spelling }: { threshold: number; spelling: TableOptions },
  earlier?: { known: readonly Finding[]; written: Table<unknown> },
): Promise<Judged> {
  const { layout } = judge.context;
  const { known = [], written = texts } = earlier ?? {};
  const schema: ColumnSchema[] = layout.columns.map(allowFractions);
  const { table, unreadable } = readAs(texts, schema, spelling);
  const encoded = pointsOf(layout.columns, layout.scales, table, () => {});
  const all = judge.read(encoded);
  // The texts of all rows have judged the labels better than a model of some of them could.
  const reading = earlier
    ? { ...all, findings: all.findings.filter(({ kind }) => kind !== "misspelt") }
    : all;
  const misplaced = findMisplaced(judge, texts, reading, unreadable);
  const found = await findCells(
    judge,
    reading,
    written,
    [...known, ...unreadable, ...misplaced],
    threshold,
  );
  return { ...found, table, encoded, unreadable, advanced: reading.advanced, tied: reading.tied };
}
