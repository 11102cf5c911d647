import {
  createTask,
  invalidOption,
  is,
  loadKind,
  type ModelSource,
  quote,
  quoteList,
  type Registry,
  readOptions,
  type TaskOptions,
} from "@tracta/core";
import type { ReadOptions } from "@tracta/data";
import { learnTables } from "./model/learn.js";
import { FittedSynthesizer, type Synthesizer, synthesizerKind } from "./model/synthesizer.js";
import { builtIn } from "./registry.js";
import { type RelatedData, readRelated, sourcesOf } from "./related-data.js";
import { type LinkOptions, settleLinks } from "./schema/find-links.js";
import { addGroups } from "./schema/groups.js";
import { findReferences } from "./schema/references.js";
import { findColumn, type Source, type Sources } from "./schema/source.js";
import { REPLACEMENTS, type Replacement } from "./values/kinds.js";

export interface SynthesizerOptions extends LinkOptions, TaskOptions {
  /** By `TABLE.COLUMN`, what replaces its values, or `keep` for drawing its real values however rare or personal. */
  readonly columns?: Readonly<Record<string, Replacement | "keep">>;
  /** Tables whose rows are copied, with people's details replaced, and tables that are not although they are small. */
  readonly copy?: readonly string[];
  readonly model?: readonly string[];
  /** A label or a heaped value that fewer rows share is not reproduced. The default is 5. */
  readonly leastRows?: number;
  readonly effort?: "quick" | "default" | "best";
  readonly seed?: number;
  readonly threads?: number;
  readonly backend?: string;
  /** How files and databases are read. */
  readonly reading?: ReadOptions;
  readonly registry?: Registry;
}

const RULES = {
  leastRows: is.whole(1),
  effort: is.oneOf(["quick", "default", "best"]),
  seed: is.whole(),
  threads: is.whole(1),
  backend: is.text(),
} as const;
const OTHERS = ["keys", "links", "columns", "copy", "model", "reading", "registry"];

type Wish = Replacement | "keep";

function readWishes(
  sources: Sources,
  columns: SynthesizerOptions["columns"] = {},
): Map<Source, Map<string, Wish>> {
  const wishes = new Map(
    Array.from(sources.values(), (source) => [source, new Map<string, Wish>()]),
  );
  for (const [path, wish] of Object.entries(columns)) {
    const { source, name } = findColumn(sources, path);
    if (wish !== "keep" && !REPLACEMENTS.includes(wish))
      throw invalidOption(
        `${quote(String(wish))} cannot replace ${quote(path)}. Write one of ${quoteList(REPLACEMENTS, 30)}.`,
      );
    if (source.isLinked(name))
      throw invalidOption(
        `${quote(path)} is a link, and takes its parent's keys. Name the parent's column.`,
      );
    wishes.get(source)?.set(name, wish);
  }
  return wishes;
}

/**
 * Learns a table, or related tables, so that whole copies of them can be drawn.
 *
 * @example
 * ```ts
 * const { users, posts } = await (await fitSynthesizer("forum.sqlite")).copy({ scale: 2 });
 * ```
 */
export async function fitSynthesizer(
  data: RelatedData,
  options: SynthesizerOptions = {},
): Promise<Synthesizer> {
  const { leastRows = 5, ...fit } = readOptions("fitSynthesizer", options, RULES, OTHERS);
  const { registry = builtIn(), copy = [], model = [], signal } = options;
  const task = createTask(options);
  const related = await readRelated(data, { registry, signal, ...options.reading });
  const sources = sourcesOf(related);
  settleLinks(sources, options);
  const catalog = {
    ...related.catalog,
    tables: Array.from(sources.values(), ({ definition }) => definition),
  };
  const references = findReferences(sources, copy, model);

  const wishes = readWishes(sources, options.columns);
  for (const [source, own] of [...wishes]) {
    if (references.has(source.name)) continue;
    addGroups(sources, source, (name) => own.get(name) === "keep");
    // The hidden parents that it has just got take its wishes.
    for (const other of sources.values()) if (!wishes.has(other)) wishes.set(other, own);
    await task.pause();
  }
  const schema = [...(catalog.native?.before ?? []), ...(catalog.native?.after ?? [])].join("\n");
  const learned = await learnTables(sources, {
    references,
    leastRows,
    task,
    fit: { ...fit, effort: options.effort, registry },
    wishFor: (source, name) => wishes.get(source)?.get(name),
    isPublic: (label) => schema.includes(`'${label.replaceAll("'", "''")}'`),
  });
  return new FittedSynthesizer(catalog, learned);
}

/** Opens a saved synthesizer, from its bytes, a path or, in a browser, a URL. */
export const loadSynthesizer = (
  source: ModelSource,
  { registry = builtIn() }: { registry?: Registry } = {},
): Promise<Synthesizer> => loadKind(source, "synthesizer", synthesizerKind, { registry });
