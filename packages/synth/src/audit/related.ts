/** The audit of one table or of a database, for anyone's synthetic rows. */
import {
  checkOptionNames,
  createTask,
  invalidData,
  quote,
  type Registry,
  type Task,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import type { ReadOptions, Table } from "@tracta/data";
import type { Catalog, LinkDefinition, RelatedTables } from "@tracta/data/related";
import { gatherCells } from "../cells.js";
import { builtIn } from "../registry.js";
import { type RelatedData, readRelated, sourcesOf } from "../related-data.js";
import { type LinkOptions, settleLinks } from "../schema/find-links.js";
import { findReferences } from "../schema/references.js";
import { Source, type Sources } from "../schema/source.js";
import { type Audit, auditTables, keysOf, LEAST_ROWS } from "./audit.js";
import { kolmogorovSmirnov } from "./distances.js";
import { compare } from "./sides.js";
import { told } from "./told.js";

export interface AuditOptions extends LinkOptions, TaskOptions {
  /** Real rows that the generator never saw, in the form of the real ones. */
  readonly holdout?: RelatedData;
  readonly seed?: number;
  readonly reading?: ReadOptions;
  readonly registry?: Registry;
}

export interface LinkAudit {
  /** Both as `TABLE.COLUMN`. */
  readonly from: string;
  readonly to: string;
  /** The Kolmogorov-Smirnov distance between the numbers of children that real and synthetic parents have. */
  readonly distance: number;
  /** The share of the synthetic rows that name a parent which is not there. */
  readonly dangling: number;
  /** As for a table, on each child beside its parent. */
  readonly told?: number;
}

export interface DatabaseAudit extends Pick<Audit, "passed" | "failures"> {
  /** Without the small lists that a copy is meant to repeat, and tables of under 20 rows. */
  readonly tables: Readonly<Record<string, Audit>>;
  readonly links: readonly LinkAudit[];
}

const MOST_DISTANCE = 0.1;

async function auditLink(
  name: string,
  link: LinkDefinition,
  sides: readonly Sources[],
  catalog: Catalog,
  task: Task,
): Promise<LinkAudit & { failure?: string }> {
  const [real, synthetic] = sides.map((sources) => {
    const [child, parent] = [name, link.table].map((own) => sources.get(own) as Source);
    const rows = child.parentRows(link, parent);
    const counts = new Float64Array(parent.rows);
    for (const row of rows) if (row >= 0) counts[row]++;
    const lost = child.tuples(link.columns).filter((key, row) => key !== null && rows[row] < 0);
    return { child, parent, rows, counts, dangling: lost.length / child.rows || 0 };
  });
  const from = `${name}.${link.columns.join("+")}`;
  const distance = kolmogorovSmirnov(real.counts, synthetic.counts);
  const { dangling } = synthetic;
  const own = compare(real.child.table, synthetic.child.table, undefined, keysOf(catalog, name));
  const theirs = compare(
    real.parent.table,
    synthetic.parent.table,
    undefined,
    keysOf(catalog, link.table),
  ).map((column) => ({
    schema: column.schema,
    real: gatherCells(column.real, real.rows),
    synthetic: gatherCells(column.synthetic, synthetic.rows),
  }));
  const isTold = theirs.length > 0 && Math.min(real.child.rows, synthetic.child.rows) >= LEAST_ROWS;
  // A small list that was copied has more children for each row in a larger copy.
  const isScaledAlike =
    Math.abs(
      Math.log(
        (synthetic.parent.rows * real.child.rows) / (real.parent.rows * synthetic.child.rows),
      ),
    ) < 0.2 || real.parent.rows !== synthetic.parent.rows;
  const isFar =
    isScaledAlike &&
    distance > MOST_DISTANCE + 2 / Math.sqrt(Math.min(real.parent.rows, synthetic.parent.rows));
  const failure =
    dangling > real.dangling
      ? `Rows of ${from} name a parent that is not there.`
      : isFar
        ? `The parents of ${from} have other numbers of children than the real ones.`
        : undefined;
  return {
    from,
    to: `${link.table}.${link.references.join("+")}`,
    distance,
    dangling,
    ...(isTold && { told: await told([...own, ...theirs], task, [real.rows, synthetic.rows]) }),
    ...(failure && { failure }),
  };
}

/** One table goes with one table, whatever their names. */
function tableIn({ tables }: RelatedTables, name: string, isAlone: boolean): Table {
  const table =
    tables.get(name) ?? (isAlone && tables.size === 1 ? [...tables.values()][0] : undefined);
  if (table) return table;
  throw new TractaError(
    "unknown-name",
    `The rows to compare lack the table ${quote(name)}. Give them the real ones' tables.`,
  );
}

/**
 * How like the real rows some synthetic ones are, and whether they give real ones away. One table gets
 * an `Audit`, and several a `DatabaseAudit`.
 *
 * @example
 * ```ts
 * const { passed, failures } = await audit("real.csv", "synthetic.csv", { holdout: "unseen.csv" });
 * ```
 */
export async function audit(
  real: RelatedData,
  synthetic: RelatedData,
  options: AuditOptions = {},
): Promise<Audit | DatabaseAudit> {
  checkOptionNames("audit", options, [
    "holdout",
    "keys",
    "links",
    "seed",
    "reading",
    "registry",
    "signal",
    "onProgress",
  ]);
  const { registry = builtIn(), seed, signal } = options;
  const task = createTask(options);
  const reading = { registry, signal, ...options.reading };
  const ofReal = await readRelated(real, reading);
  const ofSynthetic = await readRelated(synthetic, reading);
  const ofHoldout =
    options.holdout === undefined ? undefined : await readRelated(options.holdout, reading);
  const sources = sourcesOf(ofReal);
  const isAlone = sources.size === 1;
  settleLinks(sources, options);
  const catalog = { tables: Array.from(sources.values(), ({ definition }) => definition) };
  const references = findReferences(sources, [], []);

  const drawn = new Map(
    catalog.tables.map((own) => [
      own.name,
      new Source(own, tableIn(ofSynthetic, own.name, isAlone)),
    ]),
  );
  const audited = [...sources.values()]
    .filter(({ name }) => !references.has(name))
    .map(({ name, table }) => ({
      name,
      real: table,
      synthetic: (drawn.get(name) as Source).table,
      holdout: ofHoldout && tableIn(ofHoldout, name, isAlone),
    }));
  const tables = await auditTables(audited, catalog, { registry, seed, task });
  if (isAlone) {
    const [only] = Object.values(tables);
    if (only) return only;
    throw invalidData(
      `An audit needs ${LEAST_ROWS} rows on each side, and a column of labels, numbers or dates that varies.`,
    );
  }

  const failures = Object.entries(tables).flatMap(([name, own]) =>
    own.failures.map((failure) => `${name}: ${failure}`),
  );
  const links: LinkAudit[] = [];
  for (const { name, links: own } of catalog.tables) {
    for (const link of sources.get(name)?.rows ? own : []) {
      const { failure, ...figures } = await auditLink(name, link, [sources, drawn], catalog, task);
      links.push(figures);
      if (failure) failures.push(failure);
    }
  }
  return { passed: failures.length === 0, failures, tables, links };
}
