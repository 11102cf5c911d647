/** Lets each registered finder search a sample of the rows for its kind of fact. */
import { messageOf, quote, type Registry, type Task, TractaError } from "@tracta/core";
import type { ModelColumn } from "../columns/model-column.js";
import type { EncodingUse } from "../encodings/encoding.js";
import type { Field } from "../encodings/field.js";
import type { FieldGraph } from "../encodings/graph.js";
import type { FieldCells } from "../fitting/field-cells.js";
import type { FactList } from "./fact-list.js";
import { type Draft, type Fact, FactFinder } from "./finder.js";

export interface Search {
  readonly facts: FactList;
  readonly relations: Draft["relations"];
  readonly tryCircuit: Draft["tryCircuit"];
  /** The columns that the user has given a leaf, and so must stay variables. */
  readonly reserved: ReadonlySet<number>;
}

function varies(cells: Float64Array): boolean {
  const first = cells.find((cell) => !Number.isNaN(cell));
  return cells.some((cell) => cell !== first && !Number.isNaN(cell));
}

class GraphDraft implements Draft {
  readonly rows: number;
  readonly columns: readonly ModelColumn[];
  readonly fields: readonly Field[];
  readonly relations: Draft["relations"];
  readonly tryCircuit: Draft["tryCircuit"];
  readonly #graph: FieldGraph;
  readonly #cells: FieldCells;
  readonly #search: Search;
  readonly #varying: boolean[] = [];

  constructor(graph: FieldGraph, cells: FieldCells, search: Search) {
    this.rows = cells.rows;
    this.columns = graph.columns;
    this.fields = graph.fields;
    this.relations = search.relations;
    this.tryCircuit = search.tryCircuit;
    this.#graph = graph;
    this.#cells = cells;
    this.#search = search;
  }

  cellsOf({ index }: Field): Float64Array {
    return this.#cells.of(index);
  }

  flagOf(column: number): Field {
    return this.fields[this.#graph.flagOf(column)];
  }

  readable(): Field[] {
    return this.fields.filter(({ index, source, continuous }) => {
      if (continuous || (this.#graph.isFlag(index) && !this.columns[source].empty)) return false;
      this.#varying[index] ??= varies(this.#cells.of(index));
      return this.#varying[index];
    });
  }

  isFree({ index, continuous }: Field): boolean {
    return !continuous && !this.#graph.explainerOf(index) && !this.#search.reserved.has(index);
  }

  canRead(input: Field, parent: Field): boolean {
    return input.source !== parent.source && !this.#graph.dependsOn(parent.index, input.index);
  }

  claim(fact: Omit<Fact, "number">): boolean {
    return this.#search.facts.claim(fact);
  }

  async add(use: EncodingUse): Promise<Field[]> {
    const link = await this.#graph.add(use);
    this.#cells.encode(link);
    return link.outputs.map((output) => this.fields[output]);
  }
}

/** Adds to the graph an encoding for each fact that the rows bear out. */
export async function findFacts(
  graph: FieldGraph,
  cells: FieldCells,
  search: Search,
  registry: Registry,
  task: Task,
): Promise<void> {
  const draft = new GraphDraft(graph, cells, search);
  const names = registry.names(FactFinder);
  const finders = await Promise.all(
    names.map(async (name) => ({ name, finder: await registry.get(FactFinder, name) })),
  );
  finders.sort((a, b) => a.finder.rank - b.finder.rank);
  for (const [at, { name, finder }] of finders.entries()) {
    task.report("Finding facts", at / finders.length);
    try {
      await finder.find(draft, task.part(at / finders.length, (at + 1) / finders.length));
    } catch (cause) {
      if (cause instanceof TractaError) throw cause;
      const plugin = quote(registry.pluginOf(FactFinder, name) ?? "");
      throw new TractaError(
        "plugin-error",
        `The fact finder ${quote(name)} of plugin ${plugin} failed: ${messageOf(cause)}`,
        { cause },
      );
    }
    await task.pause();
  }
}
