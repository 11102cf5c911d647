import { Case } from "../encodings/case.js";
import { chanceOfEmpty } from "../encodings/chance.js";
import type { Field } from "../encodings/field.js";
import type { FieldGraph, Link } from "../encodings/graph.js";
import type { ModelRules } from "../rules/model-rules.js";
import { type LeftOutColumn, unknownColumn } from "./left-out.js";
import type { ModelColumn } from "./model-column.js";
import { Scale } from "./scale.js";

/** Between a column's values and its points, under any rules. A category has none. */
export function scalesOf(
  { columns, fields }: FieldGraph,
  rules?: ModelRules,
): (Scale | undefined)[] {
  return columns.map((column, index) =>
    column.kind === "category"
      ? undefined
      : (rules?.scales.get(index) ?? new Scale(column, !fields[index].continuous)),
  );
}

/** How a table's columns relate to a circuit's variables. */
export class Layout {
  readonly graph: FieldGraph;
  readonly columns: readonly ModelColumn[];
  readonly fields: readonly Field[];
  /** By column. */
  readonly scales: readonly (Scale | undefined)[];
  /** By variable. */
  readonly variableFields: readonly Field[];
  /** In the order in which a row is drawn. */
  readonly links: readonly Link[];
  /** The columns whose being filled depends on the rest of the row. */
  readonly flagged: readonly number[];
  readonly leftOut: readonly LeftOutColumn[];
  readonly rules?: ModelRules;
  readonly #indexes: ReadonlyMap<string, number>;
  readonly #variables: ReadonlyMap<number, number>;
  readonly #chance: Link;
  readonly #blank: readonly number[];

  /** @param details.rows - How many rows the columns' counts of empty cells are out of. */
  constructor(
    graph: FieldGraph,
    details: { rows: number; leftOut: readonly LeftOutColumn[]; rules?: ModelRules },
  ) {
    const { columns, fields } = graph;
    this.graph = graph;
    this.columns = columns;
    this.fields = fields;
    this.#blank = Array.from(new Float64Array(fields.length).fill(NaN));
    this.leftOut = details.leftOut;
    this.rules = details.rules;
    this.scales = scalesOf(graph, details.rules);
    this.variableFields = graph.variableFields();
    this.flagged = [...columns.keys()].filter((column) => graph.isUsed(graph.flagOf(column)));
    this.#indexes = new Map(columns.map(({ name }, index) => [name, index]));
    this.#variables = new Map(this.variableFields.map(({ index }, variable) => [index, variable]));

    const flags = fields.filter(({ index }) => graph.isFlag(index) && !graph.isUsed(index));
    const rates = flags.map(({ source }) =>
      Math.min(1, (columns[source].empty ?? 0) / details.rows || 0),
    );
    const inputs = flags.map(({ index }) => index);
    this.#chance = { inputs, parents: [], outputs: [], coder: chanceOfEmpty(flags, rates) };
    this.links = [this.#chance, ...graph.drawingOrder()];
  }

  /** Whether each column is one variable, and the circuit alone is the model. */
  get isPlain(): boolean {
    return this.graph.links.length === 0 && !this.rules?.truncates;
  }

  /** A case of which nothing is known yet. */
  newCase(): Case {
    return new Case(this.fields, this.#blank.slice());
  }

  /** The circuit's variable that is this field, if one is. */
  variableOf(field: number): number | undefined {
    return this.#variables.get(field);
  }

  /** The link that gives a field that is no variable. */
  explainerOf(field: number): Link {
    return this.graph.explainerOf(field) ?? this.#chance;
  }

  /** The flag of a column, if its being filled says something about other columns. */
  tellingFlagOf(column: number): number | undefined {
    const flag = this.graph.flagOf(column);
    return this.graph.isUsed(flag) ? flag : undefined;
  }

  find(name: string): number | undefined {
    return this.#indexes.get(name) ?? this.#indexes.get(String(name).trim().normalize());
  }

  indexOf(name: string): number {
    const index = this.find(name);
    if (index !== undefined) return index;
    throw unknownColumn(String(name), [...this.#indexes.keys()], this.leftOut);
  }
}
