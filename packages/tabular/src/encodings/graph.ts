import { messageOf, quote, type Registry, TractaError } from "@tracta/core";
import type { ModelColumn } from "../columns/model-column.js";
import { type Coder, demand, Encoding, type EncodingUse } from "./encoding.js";
import type { Field } from "./field.js";

/** A use of an encoding, ready to compute. */
export interface Link {
  readonly inputs: readonly number[];
  readonly parents: readonly number[];
  readonly outputs: readonly number[];
  readonly coder: Coder;
}

/**
 * The fields of a table and the encodings between them. The columns come first, then for each the
 * flag that says whether it is filled, and then the outputs in the order of their encodings.
 */
export class FieldGraph {
  readonly columns: readonly ModelColumn[];
  readonly fields: Field[];
  readonly uses: EncodingUse[] = [];
  /** In the order in which they were added, which is the one in which rows are encoded. */
  readonly links: Link[] = [];
  readonly #registry: Registry;
  readonly #byInput = new Map<number, Link>();
  readonly #read = new Set<number>();

  /** @param continuous - The columns whose points are their values. */
  constructor(columns: readonly ModelColumn[], continuous: readonly number[], registry: Registry) {
    this.columns = columns;
    this.#registry = registry;
    const reals = new Set(continuous);
    const values = columns.map(
      (column, index): Field => ({
        role: "value",
        index,
        source: index,
        column,
        states: column.kind === "category" ? column.labels.length : undefined,
        measure: column.kind === "category" ? undefined : column,
        continuous: reals.has(index),
      }),
    );
    const flags = columns.map(
      (_, source): Field => ({
        role: "is filled",
        index: columns.length + source,
        source,
        states: 2,
      }),
    );
    this.fields = [...values, ...flags];
  }

  /** The field that is 1 where the column is filled, and 0 where it is empty. */
  flagOf(column: number): number {
    return this.columns.length + column;
  }

  isFlag(field: number): boolean {
    return field >= this.columns.length && field < 2 * this.columns.length;
  }

  /** The link that takes the field as an input. */
  explainerOf(field: number): Link | undefined {
    return this.#byInput.get(field);
  }

  /** Whether any encoding takes or reads the field. */
  isUsed(field: number): boolean {
    return this.#byInput.has(field) || this.#read.has(field);
  }

  /** Whether drawing `field` involves `other`. */
  dependsOn(field: number, other: number): boolean {
    const seen = new Set([field]);
    for (const own of seen) {
      const link = this.#byInput.get(own);
      for (const next of link ? [...link.outputs, ...link.parents] : []) seen.add(next);
    }
    return seen.has(other);
  }

  /** @throws TractaError if the use, which may come from any file, does not fit. */
  async add(use: EncodingUse): Promise<Link> {
    const encoding = await this.#registry.get(Encoding, use.kind);
    const { fields } = this;
    const { inputs, parents } = use;
    let coder: Coder;
    try {
      const wired = [...inputs, ...parents];
      demand(inputs.length > 0 && new Set(wired).size === wired.length);
      demand(wired.every((at) => Number.isInteger(at) && fields[at] && !fields[at].continuous));
      demand(inputs.every((at) => !this.#byInput.has(at)));
      demand(inputs.every((at) => parents.every((parent) => !this.dependsOn(parent, at))));
      coder = encoding.bind(use.settings, {
        inputs: inputs.map((at) => fields[at]),
        parents: parents.map((at) => fields[at]),
        firstOutput: fields.length,
      });
    } catch (cause) {
      const plugin = quote(this.#registry.pluginOf(Encoding, use.kind) ?? "");
      throw new TractaError(
        "invalid-model",
        `The encoding ${quote(use.kind)} of plugin ${plugin} does not fit the model: ${messageOf(cause)}. Fit it again.`,
        { cause },
      );
    }
    const { source } = fields[inputs[0]];
    const outputs = coder.outputs.map(
      (output) => fields.push({ ...output, index: fields.length, source }) - 1,
    );
    const link = { inputs, parents, outputs, coder };
    for (const input of inputs) this.#byInput.set(input, link);
    for (const parent of parents) this.#read.add(parent);
    this.uses.push(use);
    this.links.push(link);
    return link;
  }

  /** The links in an order in which each comes after those that draw its outputs and parents. */
  drawingOrder(): Link[] {
    const order = new Set<Link>();
    const visit = (link: Link | undefined): void => {
      if (!link || order.has(link)) return;
      for (const field of [...link.outputs, ...link.parents]) visit(this.#byInput.get(field));
      order.add(link);
    };
    for (const link of this.links) visit(link);
    return [...order];
  }

  /** The fields that the circuit holds, in the order of their columns. */
  variableFields(): Field[] {
    const isVariable = ({ index }: Field): boolean =>
      !this.#byInput.has(index) && (!this.isFlag(index) || this.#read.has(index));
    return this.fields.filter(isVariable).sort((a, b) => a.source - b.source);
  }
}

/** The graph of saved uses. */
export async function openGraph(
  columns: readonly ModelColumn[],
  continuous: readonly number[],
  uses: readonly EncodingUse[],
  registry: Registry,
): Promise<FieldGraph> {
  const graph = new FieldGraph(columns, continuous, registry);
  for (const use of uses) await graph.add(use);
  return graph;
}
