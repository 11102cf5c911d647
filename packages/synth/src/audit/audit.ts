/** The audit of one table. */
import type { Registry, Task } from "@tracta/core";
import { createColumn, Table } from "@tracta/data";
import type { Catalog } from "@tracta/data/related";
import { openFacts, storeFacts } from "@tracta/tabular";
import { tally } from "../cells.js";
import { auditColumn, auditPairs, type ColumnAudit, type PairAudit } from "./distances.js";
import { measureNearness, type Nearness } from "./nearness.js";
import { type Compared, compare, spreadRows } from "./sides.js";
import { told } from "./told.js";

export interface Audit extends Nearness {
  readonly passed: boolean;
  /** One sentence for each reason that it failed. */
  readonly failures: readonly string[];
  /** The AUC of a classifier that tells synthetic rows from real ones. 0.5 is the best, and 1 the worst. */
  readonly told: number;
  /** The share of the synthetic rows that break a fact of the real ones, beyond the real rows' own share. */
  readonly brokenFacts: number;
  readonly columns: readonly ColumnAudit[];
  readonly pairs: readonly PairAudit[];
}

export interface AuditedTable {
  readonly name: string;
  readonly real: Table<unknown>;
  readonly synthetic: Table<unknown>;
  readonly holdout?: Table<unknown>;
}

export interface Auditing {
  readonly registry: Registry;
  readonly seed?: number;
  readonly task: Task;
}

/** What passes on many rows. On few, each is widened by the noise of its measure. */
const MOST = { told: 0.8, brokenFacts: 0.02, copies: 0.02, nearCopies: 0.1, closerToTraining: 0.6 };
export const LEAST_ROWS = 20;
const CHECKED_ROWS = 5000;

const percent = (share: number): string => `${Math.round(100 * share)}%`;

/** @returns The share of broken rows, and the columns of the fact that most of them break. */
async function checkFacts(
  columns: readonly Compared[],
  { registry, seed, task }: Auditing,
): Promise<{ share: number; names: string[] }> {
  const table = new Table(columns.map(({ schema, real }) => createColumn(schema, real)));
  const stored = await storeFacts(table, { registry, seed, ...task.part(0, 0).asOptions() });
  if (!stored) return { share: 0, names: [] };
  const keeper = await openFacts(stored, registry);
  const sides = keeper.columns.map((known) => {
    const column = columns.find(({ schema }) => schema.name === known.name) as Compared;
    const labels = column.schema.kind === "category" ? column.schema.labels : undefined;
    const places = new Map(
      known.kind === "category" ? known.labels.map((label, code) => [label, code]) : [],
    );
    const pointOf = (cell: number): number =>
      labels && !Number.isNaN(cell) ? (places.get(labels[cell]) ?? Infinity) : cell;
    return { column, pointOf };
  });
  const [real, synthetic] = (["real", "synthetic"] as const).map((side) =>
    Array.from(spreadRows(columns[0][side].length, CHECKED_ROWS), (row) =>
      // A fact of one column, such as its steps, is no matter of truth.
      keeper
        .brokenBy(Float64Array.from(sides, ({ column, pointOf }) => pointOf(column[side][row])))
        .filter(({ length }) => length > 1),
    ),
  );
  const shareOf = (rows: typeof real): number =>
    rows.filter(({ length }) => length > 0).length / rows.length;
  const [worst] = [...tally(synthetic.flat().map(String))].sort((a, b) => b[1] - a[1]);
  const names = worst?.[0].split(",").map((column) => keeper.columns[Number(column)].name) ?? [];
  return { share: Math.max(0, shareOf(synthetic) - shareOf(real)), names };
}

async function auditTable(columns: readonly Compared[], auditing: Auditing): Promise<Audit> {
  const { task } = auditing;
  const { share: brokenFacts, names } = await checkFacts(columns, auditing);
  const figures = {
    told: await told(columns, task),
    ...(await measureNearness(columns, task)),
    brokenFacts,
  };
  const [{ real, synthetic, holdout }] = columns;
  const noise =
    1 / Math.sqrt(Math.min(real.length, synthetic.length, holdout?.length ?? Infinity, 1000));
  const reasons = {
    told: `A classifier tells the synthetic rows from the real ones, with an AUC of ${figures.told.toFixed(2)}.`,
    brokenFacts: `${percent(brokenFacts)} of the rows break a fact of the real ones, most often on ${names.join(", ")}.`,
    copies: `${percent(figures.copies)} of the rows are copies of real ones.`,
    nearCopies: `${percent(figures.nearCopies)} of the rows are much nearer to one real row than to any other.`,
    closerToTraining: "The rows lie nearer to the training rows than to the held-out ones.",
  };
  const failures = (Object.keys(MOST) as (keyof typeof MOST)[])
    .filter((name) => (figures[name] ?? 0) > MOST[name] + (name === "told" ? noise / 2 : noise))
    .map((name) => reasons[name]);
  return {
    passed: failures.length === 0,
    failures,
    ...figures,
    columns: columns.map(auditColumn),
    pairs: auditPairs(columns),
  };
}

export function keysOf({ tables }: Catalog, name: string): string[] {
  const { key = [], links = [] } = tables.find((table) => table.name === name) ?? {};
  return [...(key.length === 1 ? key : []), ...links.flatMap(({ columns }) => columns)];
}

/** Leaves out the tables that have too few rows, or nothing to compare. */
export async function auditTables(
  tables: readonly AuditedTable[],
  catalog: Catalog,
  auditing: Auditing,
): Promise<Record<string, Audit>> {
  const audits: [string, Audit][] = [];
  for (const [at, { name, real, synthetic, holdout }] of tables.entries()) {
    auditing.task.report(`Auditing ${name}`, at / tables.length);
    if (Math.min(real.rowCount, synthetic.rowCount) < LEAST_ROWS) continue;
    const columns = compare(real, synthetic, holdout, keysOf(catalog, name));
    if (columns.length > 0) audits.push([name, await auditTable(columns, auditing)]);
  }
  return Object.fromEntries(audits);
}
