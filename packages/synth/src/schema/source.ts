/** The tables to copy, with their texts and the parent of each row. */
import { quote, quoteList, TractaError } from "@tracta/core";
import type { Table } from "@tracta/data";
import { type LinkDefinition, type TableDefinition, wordsOf } from "@tracta/data/related";
import { type Texts, textsOf } from "../cells.js";

export class Source {
  definition: TableDefinition;
  /** The columns that a hidden parent was made of, each with its link. */
  readonly inherited = new Map<string, LinkDefinition>();
  readonly #texts = new Map<string, Texts>();

  /** @param isHidden - Whether it stands for groups of another table's rows, and is not written. */
  constructor(
    definition: TableDefinition,
    readonly table: Table<unknown>,
    readonly isHidden = false,
  ) {
    this.definition = definition;
  }

  get name(): string {
    return this.definition.name;
  }

  get rows(): number {
    return this.table.rowCount;
  }

  get names(): string[] {
    return this.definition.columns.map(({ name }) => name);
  }

  texts(name: string): Texts {
    // A column of whole numbers with gaps is often saved as 12.0.
    const texts =
      this.#texts.get(name) ??
      textsOf(this.table, name).map((text) =>
        isIdName(name) ? (text?.replace(/^(-?\d+)\.0+$/, "$1") ?? null) : text,
      );
    this.#texts.set(name, texts);
    return texts;
  }

  /** One text for each row's cells in some columns, or null if one is empty. */
  tuples(names: readonly string[]): Texts {
    const [first, ...others] = names.map((name) => this.texts(name));
    if (others.length === 0) return first;
    return first.map((text, row) => {
      const all = [text, ...others.map((texts) => texts[row])];
      return all.includes(null) ? null : JSON.stringify(all);
    });
  }

  isUnique(names: readonly string[]): boolean {
    const tuples = this.tuples(names);
    return !tuples.includes(null) && new Set(tuples).size === tuples.length;
  }

  isRequired(name: string): boolean {
    return this.definition.columns.some((column) => column.name === name && column.required);
  }

  isLinked(name: string): boolean {
    return this.definition.links.some(({ columns }) => columns.includes(name));
  }

  addLink(link: LinkDefinition): void {
    this.definition = { ...this.definition, links: [...this.definition.links, link] };
  }

  /** By row, the row of its parent, or -1. */
  parentRows(link: LinkDefinition, parent: Source): Int32Array {
    const places = new Map(parent.tuples(link.references).map((key, row) => [key, row]));
    return Int32Array.from(this.tuples(link.columns), (key) =>
      key === null ? -1 : (places.get(key) ?? -1),
    );
  }
}

export const isIdName = (name: string): boolean =>
  /(^| )(id|uid|uuid|guid|key)$|^id /.test(wordsOf(name)) ||
  /[a-z]ID$|^(user|customer|order|product|client)id$/.test(name);

export type Sources = Map<string, Source>;

/** Reads `TABLE.COLUMN`, or a bare column that one table alone has. Names may hold dots themselves. */
export function findColumn(sources: Sources, path: string): { source: Source; name: string } {
  const all = [...sources.values()].flatMap((source) =>
    source.names.map((name) => ({ source, name })),
  );
  const bare = all.filter(({ name }) => name === path);
  const found =
    all.find(({ source, name }) => `${source.name}.${name}` === path) ??
    (bare.length === 1 ? bare[0] : undefined);
  if (found) return found;
  const known = (bare.length > 0 ? bare : all).map(({ source, name }) => `${source.name}.${name}`);
  throw new TractaError(
    "unknown-column",
    `There is no one column ${quote(String(path))}. Write one of ${quoteList(known)}.`,
  );
}
