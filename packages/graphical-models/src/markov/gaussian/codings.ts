/** Labels and dates as the numbers that a Gaussian graph takes. */

import { invalidData, limitExceeded, quote, quoteList } from "@tracta/core";
import { type CategoryColumn, type Column, numbersOf, parseCell, type Table } from "@tracta/data";
import { addScaled, dot, meanOf } from "@tracta/numerics";

/** How a column that holds no numbers became nodes. */
export type Coding =
  /** One node, in days since 1970. */
  | { readonly kind: "date"; readonly column: string }
  | {
      readonly kind: "category";
      readonly column: string;
      readonly labels: readonly string[];
      /** The labels that have a node, which is 1 in their rows and 0 in the others. */
      readonly marked: readonly string[];
    };

const DAY = 86_400_000;
const MOST_INDICATORS = 500;
const LEAST_ROWS_PER_INDICATOR = 3;

export function nodesOf(coding: Coding): string[] {
  const { column } = coding;
  if (coding.kind === "date") return [column];
  return coding.marked.map((label) => (coding.labels.length > 2 ? `${column}=${label}` : column));
}

const indicator = ({ codes }: CategoryColumn, holds: readonly boolean[]): Float64Array =>
  Float64Array.from(codes, (code) => (code < 0 ? NaN : Number(holds[code])));

/** The values of a coded column's nodes, for one label or date. */
export function encodeValue(coding: Coding, cell: unknown): number[] {
  const value = parseCell({ ...coding, name: coding.column }, cell);
  if (coding.kind === "date") return [value / DAY];
  return coding.marked.map((label) => (value < 0 ? NaN : Number(coding.labels[value] === label)));
}

export function encodeColumn(coding: Coding, table: Table<unknown>): Float64Array[] {
  const nodes = nodesOf(coding).map(() => new Float64Array(table.rowCount));
  for (let row = 0; row < table.rowCount; row++) {
    const values = encodeValue(coding, table.value(coding.column, row));
    for (const [at, node] of nodes.entries()) node[row] = values[at];
  }
  return nodes;
}

/** Tells whether a column adds to those that it was given before, by Gram and Schmidt's method. */
function independenceTest(): (values: Float64Array) => boolean {
  const basis: Float64Array[] = [];
  return (values) => {
    const filled = values.filter((value) => !Number.isNaN(value));
    const mean = meanOf(filled);
    const rest = values.map((value) => value - mean || 0);
    const whole = dot(rest, rest);
    for (const direction of basis) addScaled(rest, direction, -dot(rest, direction));
    const left = dot(rest, rest);
    if (!(left > 1e-9 * whole)) return false;
    basis.push(rest.map((value) => value / Math.sqrt(left)));
    return true;
  };
}

/** The commonest label is the one that the others are compared with. Of two, it is the first. */
function referenceOf({ labels, codes }: CategoryColumn): number {
  if (labels.length <= 2) return 0;
  const counts = labels.map(() => 0);
  for (const code of codes) if (code >= 0) counts[code]++;
  return counts.indexOf(Math.max(...counts));
}

/** Codings for the dates and labels. A label that earlier columns imply, as a town its country, gets no node. */
export function chooseCodings(columns: readonly Column[], rows: number): Coding[] {
  const isLabelled = (column: Column): column is CategoryColumn =>
    column.kind === "category" && !numbersOf(column);
  const labelled = columns.filter(isLabelled).toSorted((a, b) => b.labels.length - a.labels.length);
  const count = labelled.reduce((sum, { labels }) => sum + Math.max(0, labels.length - 1), 0);
  const most = Math.min(MOST_INDICATORS, Math.ceil(rows / LEAST_ROWS_PER_INDICATOR));
  if (count > most) {
    throw limitExceeded(
      `Labels would need ${count} nodes, and ${rows} rows bear ${most}. Group the labels of ${quoteList(
        labelled.map(({ name }) => name),
        3,
      )}, or ignore such a column if the others do not depend on it.`,
    );
  }
  const addsSomething = independenceTest();
  return columns.flatMap((column): Coding[] => {
    if (column.kind === "date") return [{ kind: "date", column: column.name }];
    if (!isLabelled(column)) return [];
    const { name, labels } = column;
    const reference = referenceOf(column);
    const marked = labels.filter(
      (label, code) =>
        code !== reference &&
        addsSomething(
          indicator(
            column,
            labels.map((other) => other === label),
          ),
        ),
    );
    return [{ kind: "category", column: name, labels, marked }];
  });
}

/** The codings in a model file, whose nodes must be among its columns. */
export function storedCodings(
  codings: readonly Coding[] = [],
  nodes: readonly string[],
): readonly Coding[] {
  const stray = codings.flatMap(nodesOf).find((name) => !nodes.includes(name));
  if (stray === undefined) return codings;
  throw invalidData(`The saved graph has no node ${quote(String(stray))}. Fit it again.`);
}
