import { createTask, readSettings } from "@tracta/core";
import { Table } from "@tracta/data";
import {
  checkOutput,
  engineOfName,
  type NamedRows,
  type RelatedTables,
  writeTables,
} from "@tracta/data/related";
import { type Audit, auditTables } from "./audit/audit.js";
import { gather } from "./cells.js";
import { fitSynthesizer, type SynthesizerOptions } from "./fit.js";
import type { TableSummary } from "./model/summary.js";
import {
  COPY_RULES,
  type CopyOptions,
  FittedSynthesizer,
  type Synthesizer,
} from "./model/synthesizer.js";
import { builtIn } from "./registry.js";
import { joinChunks, type RelatedData, readRelated } from "./related-data.js";

export interface SynthOptions extends SynthesizerOptions, CopyOptions {
  /** Whether files or tables that exist may be replaced. */
  readonly replace?: boolean;
}

export interface SynthResult {
  readonly synthesizer: Synthesizer;
  /** Each with the number of its rows in the copy. */
  readonly tables: readonly (TableSummary & { readonly written: number })[];
  /** By table, for those that were drawn. There is none if the real rows are not at hand. */
  readonly audits: Readonly<Record<string, Audit>>;
  /** What the copy lacks because it is of another kind of database. */
  readonly notices: readonly string[];
}

/** About so many rows of each table are kept for its audit. */
const AUDITED_ROWS = 10_000;

/**
 * Writes a synthetic copy of a table, a folder of tables or a database. `out` is a file, a folder, a
 * `.sqlite` or `.duckdb` file, or a `postgres://` address.
 *
 * @example
 * ```ts
 * const { tables } = await synth("shop.sqlite", "staging.sqlite", { scale: 2 });
 * ```
 */
export async function synth(
  source: RelatedData | Synthesizer,
  out: string,
  options: SynthOptions = {},
): Promise<SynthResult> {
  const { scale = 1, replace, ...fitting } = options;
  const { registry = builtIn(), signal, seed } = options;
  readSettings("synth", COPY_RULES, { scale });
  const task = createTask(options);
  const writing = { registry, signal, replace };
  let real: RelatedTables | undefined;
  let synthesizer: Synthesizer;
  if (source instanceof FittedSynthesizer) synthesizer = source;
  else {
    real = await readRelated(source as RelatedData, { registry, signal, ...options.reading });
    await checkOutput(out, real.catalog, writing);
    synthesizer = await fitSynthesizer(real, {
      ...fitting,
      registry,
      ...task.part(0, 0.6).asOptions(),
    });
  }

  const written = new Map<string, number>();
  const samples = new Map<string, Table<unknown>[]>();
  async function* parts(): AsyncGenerator<NamedRows> {
    for await (const part of synthesizer.stream({
      scale,
      seed,
      ...task.part(real ? 0.6 : 0, 0.9).asOptions(),
    })) {
      const { name, rows } = part;
      const expected = scale * (synthesizer.tables.find((table) => table.name === name)?.rows ?? 0);
      const step = Math.ceil(expected / AUDITED_ROWS) || 1;
      const kept = Int32Array.from(
        { length: Math.ceil(rows.rowCount / step) },
        (_, at) => at * step,
      );
      const sample = new Table(rows.columns.map((column) => gather(column, kept, column.name)));
      samples.set(name, [...(samples.get(name) ?? []), sample]);
      written.set(name, (written.get(name) ?? 0) + rows.rowCount);
      yield part;
    }
  }
  await writeTables(out, synthesizer.catalog, parts(), writing);

  const drawn = synthesizer.tables.filter(({ copied }) => real && !copied);
  const pairs = drawn.map(({ name }) => ({
    name,
    real: real?.tables.get(name) as Table,
    synthetic: joinChunks(samples.get(name) ?? []),
  }));
  const own = synthesizer.catalog.native?.engine;
  const isForeign =
    own !== undefined && engineOfName(out) !== undefined && engineOfName(out) !== own;
  return {
    synthesizer,
    tables: synthesizer.tables.map((table) => ({
      ...table,
      written: written.get(table.name) ?? 0,
    })),
    audits: await auditTables(pairs, synthesizer.catalog, {
      registry,
      seed,
      task: task.part(0.9, 1),
    }),
    notices: isForeign
      ? [
          "The copy is in another kind of database, so it has the tables, keys and links, but no checks, defaults, indexes or views.",
        ]
      : [],
  };
}
