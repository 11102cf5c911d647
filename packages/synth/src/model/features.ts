/** A table's own columns as features, without what few rows share. */
import {
  type CategoryColumn,
  type Column,
  codesOrValues,
  createColumn,
  Table,
  toTable,
} from "@tracta/data";
import { certainDetail, wordsOf } from "@tracta/data/related";
import { gather, schemaOf, type Texts, tally } from "../cells.js";
import { isIdName } from "../schema/source.js";
import { FEATURE, type LinkPlan } from "./plan.js";

/** A value that fewer rows share is never a heap of a table's model. */
const LEAST_HEAP = 3;
/** How many times its median the greatest of a skewed count is. */
const SKEW = 30;

export const flagColumn = (name: string, flags: readonly boolean[]): Column =>
  createColumn({ name, kind: "category", labels: ["no", "yes"] }, flags.map(Number));

export const filledFlags = (name: string, texts: Texts): Column[] =>
  texts.includes(null)
    ? [
        flagColumn(
          name,
          texts.map((text) => text !== null),
        ),
      ]
    : [];

/** Whole numbers that only name something become labels, as a number between two of them means nothing. */
export function asModelled(column: Column, isKept: boolean): Column {
  const { name, kind } = column;
  const isCode =
    kind === "integer" &&
    (isIdName(name) || /\b(zip|postal|post ?code|code)\b/.test(wordsOf(name)));
  if (!isCode && !(isKept && kind === "text")) return column;
  return toTable(new Table([column]), { types: { [name]: "category" } }).column(name);
}

export interface Rarity {
  readonly leastRows: number;
  /** By row, its owner or -1. The rows of one owner count as one. */
  readonly owners?: Int32Array;
  /** Whether the schema itself spells out a label, as an enum or a check does. */
  isPublic(label: string): boolean;
}

/** The column with its rare labels as gaps, which the model fills with common ones. */
function withoutRareLabels(
  column: CategoryColumn,
  { leastRows, owners, isPublic }: Rarity,
): Column {
  const holders = column.labels.map(() => new Set<number>());
  for (const [row, code] of column.codes.entries()) {
    const owner = owners?.[row] ?? -1;
    if (holders[code]?.size < leastRows) holders[code].add(owner < 0 ? ~row : owner);
  }
  const labels = column.labels.filter((label, code) => {
    const least = isPublic(label) ? 1 : leastRows;
    return holders[code].size >= least && !certainDetail(label) && label !== "(hidden)";
  });
  const places = new Map(labels.map((label, code) => [label, code]));
  const codes = column.labels.map((label) => places.get(label) ?? NaN);
  return createColumn(
    { ...column, labels },
    Array.from(column.codes, (code) => codes[code] ?? NaN),
  );
}

/** Leaves too few rows of each small heap for the model to keep it. */
function withoutSmallHeaps(column: Column, leastRows: number): Column {
  const cells = codesOrValues(column);
  const counts = tally(cells.filter(Number.isFinite));
  const sorted = Float64Array.from(counts.keys()).sort();
  const gaps = sorted.map((value, at) => value - sorted[at - 1]);
  const step = gaps.subarray(1).reduce((least, gap) => Math.min(least, gap), Infinity);
  const surplus = new Map<number, number>();
  for (const [at, value] of sorted.entries()) {
    const count = counts.get(value) ?? 0;
    const hasNeighbour = gaps[at] < 1.5 * step || gaps[at + 1] < 1.5 * step;
    if (count >= LEAST_HEAP && count < leastRows && !hasNeighbour)
      surplus.set(value, count - LEAST_HEAP + 1);
  }
  const thinned = cells.map((value) => {
    const left = surplus.get(value) ?? 0;
    if (left === 0) return value;
    surplus.set(value, left - 1);
    return NaN;
  });
  return createColumn(schemaOf(column), thinned);
}

export const suppressed = (column: Column, rarity: Rarity): Column =>
  column.kind === "category"
    ? withoutRareLabels(column, rarity)
    : withoutSmallHeaps(column, rarity.leastRows);

export const filledCount = (column: Column): number =>
  codesOrValues(column).reduce((count, cell) => count + Number(!Number.isNaN(cell)), 0);

/** Whether a few rows have most of a count, as of a user's votes. Its exact value would name those rows. */
export function isSkewed(column: Column): boolean {
  if (column.kind !== "integer") return false;
  const sorted = column.values.filter(Number.isFinite).sort();
  return sorted[sorted.length - 1] > SKEW * (1 + Math.abs(sorted[sorted.length >> 1]));
}

/** A count's order of magnitude, in steps of about a doubling. */
function coarsened(column: Column): Column {
  if (column.kind !== "integer") return column;
  const values = column.values.map(
    (value) => Math.sign(value) * Math.round(Math.log2(1 + Math.abs(value))),
  );
  return { ...column, values };
}

/** What the children of some parents are drawn given. */
export function contextColumns(
  { context, coarse }: Pick<LinkPlan, "context" | "coarse">,
  link: number,
  features: ReadonlyMap<string, Column> | undefined,
  parents: Int32Array,
): Column[] {
  return context.flatMap((name) => {
    const column = features?.get(name);
    const gathered = column && gather(column, parents, FEATURE.ofParent(link, name));
    return gathered && coarse.includes(name) ? coarsened(gathered) : (gathered ?? []);
  });
}
